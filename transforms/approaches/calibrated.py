"""Nordtest's evidence, without counting random error twice: an interval that aims at 95 % and no more.

This is Incerta's own approach, not a standard's. The coverage benchmark measures it.
"""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.bias.choice import are_enough
from transforms.bias.trend import PLAIN_T, along_the_trend, fit_trends, recovery
from transforms.critical_values import fisher_f, folded_normal, student_t, variance_ratio
from transforms.formulas import ratio
from transforms.levels import LEVEL, MINIMUMS, minimum_count
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature

NORMAL_95 = 1.959964
SOURCE_STANDS_OUT = 0.95
STEADY_SDS = 3
SHOWS_A_TREND = 0.9
"""The confidence at which a trend counts. It is low, as a line tilted by chance does little harm in its range."""
PAIRS_SHOW_MORE = 0.95
_S2, _SCALE = pl.col("s2"), pl.col("scale")
_IS_RELATIVE = pl.col("series_basis") == "relative"


def estimate(work: Groundwork) -> pl.DataFrame:
    """u_c² = s² + the deviations' mean square beyond their own random error + the references' shared uncertainty.

    U is the wider of two 95 % intervals, each with its own degrees of freedom. One is from precision alone. The other
    adds the excess that the deviations show, which chance can make negative. Taking the wider one already allows for
    chance in their random error, so only the rest of their variance lowers the degrees of freedom.

    U is quoted with a result, so a bias in percent of the reference is applied to the true value that gives a result at
    this level. Where results read low, one that is lower by chance has both a larger error and a smaller U. The factor
    `gain` allows for that.
    """
    levels = _precision(work)
    rows = _with_parts(_with_random_error(work, levels))
    sources = _counted(_by_source(rows))
    bias = _pooled(sources)
    spread = bias.select("series_id", spread=(pl.col("excess") - pl.col("steady")).clip(lower_bound=0))
    counted = (
        rows.filter(_IS_RELATIVE).join(sources, on=["series_id", "source"], how="semi").join(spread, on="series_id")
    )
    trends = fit_trends(counted.with_columns(variance=pl.sum_horizontal("noise", "shared", "spread")), SHOWS_A_TREND)
    levels = levels.drop("has_enough_bias").join(bias, on="series_id", how="left")
    levels = _at_true_value(levels.join(trends, on="series_id", how="left"))
    is_none = pl.col("bias_source") == "none"

    def at_level(name: str) -> pl.Expr:
        return pl.when(is_none).then(0.0).otherwise(name)

    least, excess, steady = _S2 + at_level("shared"), at_level("excess"), at_level("steady")
    not_cancelled = (1 - at_level("noise") / _S2).clip(0, 1)  # an error in s² also enters the excess, reversed
    beyond_chance = at_level("excess_variance") - at_level("noise_variance")
    total_variance = beyond_chance + pl.col("s2_variance") * not_cancelled.pow(2)
    u_c2, with_excess = least + excess.clip(lower_bound=0), pl.max_horizontal(least + excess, steady)
    dof = _dof(u_c2, pl.max_horizontal(total_variance, "s2_variance"))
    half_width = pl.max_horizontal(
        least.sqrt() * student_t(_dof(least, pl.col("s2_variance"))),
        folded_normal(steady.sqrt(), pl.col("gain") * (with_excess - steady).sqrt()) * student_t(dof) / NORMAL_95,
    )
    u_bias = (u_c2 - _S2).sqrt()
    return levels.select(
        *LEVEL,
        "precision_source",
        u_rw=_S2.sqrt(),
        u_bias=u_bias,
        u_c=u_c2.sqrt(),
        dof=_dof(u_c2, at_level("excess_variance") + pl.col("s2_variance_uncarried")),
        stated_k=half_width / u_c2.sqrt(),
        has_enough=pl.col("has_enough_precision") & (is_none | pl.col("has_enough_bias")),
        calculation=in_quadrature("u_c", {"s": _S2.sqrt(), "u(bias)": u_bias}),
    )


def _at_true_value(levels: pl.DataFrame) -> pl.DataFrame:
    """Convert the series' mean squares to amounts at each level. With a trend, its line gives the steady bias.

    The variance of the line is added only for a clear trend, as a weak trend's steady bias is mostly that error
    already.
    """
    is_relative, has_trend = _IS_RELATIVE & (pl.col("bias_source") != "none"), pl.col("slope").is_not_null()
    levels = levels.with_columns(true=_SCALE)
    on_line, line_variance = along_the_trend(pl.col("true"))
    recovered = recovery(pl.coalesce(on_line, pl.col("mean").sign() * pl.col("steady").sqrt()))
    for _ in range(3):  # the line's bias depends a little on the true value that it gives
        levels = levels.with_columns(true=_SCALE / recovered)
    to_amount = pl.when(is_relative).then((pl.col("true") / 100).pow(2)).otherwise(1.0)
    steady, line_variance = (_SCALE - pl.col("true")).pow(2), line_variance * to_amount
    with_trend = {
        "steady": steady,
        "excess": steady + line_variance * (pl.col("t") > PLAIN_T) + pl.col("unexplained") * to_amount,
        "excess_variance": pl.col("noise_variance") * to_amount.pow(2) + 4 * steady * line_variance,
    }
    powers = {"shared": 1, "noise": 1, "steady": 1, "excess": 1, "excess_variance": 2, "noise_variance": 2}
    amounts = {name: pl.col(name) * to_amount.pow(power) for name, power in powers.items()}
    amounts |= {name: pl.when(has_trend).then(value).otherwise(amounts[name]) for name, value in with_trend.items()}
    return levels.with_columns(
        **amounts, gain=pl.when(is_relative).then(1 / recovered.clip(upper_bound=1)).fill_null(1)
    )


def _dof(variance: pl.Expr, its_variance: pl.Expr) -> pl.Expr:
    """The degrees of freedom of an estimated variance, 2·variance²/Var(variance) (Satterthwaite)."""
    return ratio(2 * variance.pow(2), its_variance).clip(lower_bound=1)


def _precision(work: Groundwork) -> pl.DataFrame:
    """Add `s2`, the variance from precision at each level, and the variance of that estimate.

    Where the control has replicates, duplicates add only what exceeds its repeatability. That excess is taken from the
    level where the duplicates know it best, and scaled to the others, unless they show significantly more at a level
    (χ²). U's confidence interval does not rely on this scaling.
    """
    own = work.repeatability.select("series_id", "own", level="own_level").unique(["series_id", "level"])
    pairs2, own2, dof_pairs = pl.col("s_rep").pow(2), pl.col("own").pow(2), pl.col("dof_rep")

    error = pairs2 * (2 / dof_pairs).sqrt()

    def carried(value: pl.Expr) -> pl.Expr:
        value = pl.when(_IS_RELATIVE & pl.col("is_clear") & own2.is_not_null()).then(value / _SCALE.pow(2))
        return value.sort_by(error / _SCALE.pow(2), _SCALE).drop_nulls().first().over("series_id") * _SCALE.pow(2)

    excess, from_best = (pairs2 - own2).clip(lower_bound=0), pl.col("from_best")
    is_carried = (pairs2 <= (own2 + from_best) * variance_ratio(dof_pairs, PAIRS_SHOW_MORE)).fill_null(False)
    added = pl.when("is_carried").then(from_best).otherwise(excess)
    control2, replicates = pl.col("s_control").pow(2), pl.col("replicates")
    is_twice = (pl.col("precision_source") == "control+duplicates") & own2.is_not_null()

    def variance(added_error: pl.Expr) -> pl.Expr:
        of_parts = 2 * control2.pow(2) / pl.col("dof_control") + (added_error / replicates).pow(2)
        return pl.when(is_twice).then(of_parts).otherwise(2 * pl.col("u_rw").pow(4) / pl.col("dof_rw")).fill_null(0)

    return (
        with_settings(work.levels, work.series.rename({"basis": "series_basis"}), "replicates", "series_basis")
        .join(own, on=["series_id", "level"], how="left")
        .with_columns(own=pl.coalesce("own", "carried_repeatability"))
        .with_columns(from_best=carried(excess))
        .with_columns(is_carried=is_carried)
        .with_columns(
            s2=pl.when(is_twice).then(control2 + added / replicates).otherwise(pl.col("u_rw").pow(2)),
            s2_variance=variance(pl.when("is_carried").then(carried(error)).otherwise(error)),
            s2_variance_uncarried=variance(error),
        )
    )


def _with_random_error(work: Groundwork, levels: pl.DataFrame) -> pl.DataFrame:
    """Each deviation `b`, with the variance that precision alone gives it (`noise`) and gives one result (`single`).

    Between levels s² is taken as linear in c²; beyond them, by LNE's rule. A spike's variance is taken at the
    concentration expected, as the one measured would give high results less weight, and is in percent of the amount
    added. Where a source has a clear bias, the concentration expected allows for it.
    """
    known = levels.filter(_S2 > 0).sort("scale").select("series_id", "scale", "s2")
    lower, higher = (known.rename({"scale": side, "s2": f"{side}_s2"}) for side in ("low", "high"))
    settings, wanted = work.series.rename({"basis": "series_basis"}), pl.col("bias_source")
    b_pct = pl.col("b_pct")
    plain_bias = pl.when(b_pct.mean().abs() > STEADY_SDS * b_pct.std() / pl.len().sqrt()).then(b_pct.mean())
    recovered = pl.when(_IS_RELATIVE).then(recovery(plain_bias.over("series_id", "source"))).fill_null(1)
    rows = (
        with_settings(work.deviations, settings, "series_basis", "bias_source", *set(MINIMUMS.values()))
        .filter((wanted == "largest") | (wanted == pl.col("source")))
        .join(known.group_by("series_id").agg(top=_SCALE.max()), on="series_id")
        .with_columns(c=pl.coalesce(pl.col("base") + pl.col("native").fill_null(0), "reference", "top").abs())
        .with_columns(expected=pl.col("c") * recovered)
        .sort("expected")
        .join_asof(lower, left_on="expected", right_on="low", by="series_id", check_sortedness=False)
        .join_asof(
            higher, left_on="expected", right_on="high", by="series_id", strategy="forward", check_sortedness=False
        )
    )
    c2, low2, high2 = (pl.col(name).pow(2) for name in ("expected", "low", "high"))
    low_s2, high_s2 = pl.col("low_s2"), pl.col("high_s2")
    above = pl.when(_IS_RELATIVE).then(low_s2 * ratio(c2, low2)).otherwise(low_s2)
    s2 = pl.coalesce(low_s2 + (high_s2 - low_s2) * ratio(c2 - low2, high2 - low2), high_s2, above)

    def in_terms(name: str) -> pl.Expr:
        percent = pl.col(f"{name}_pct")
        return pl.when(_IS_RELATIVE).then(percent).otherwise(pl.coalesce(name, percent * pl.col("c") / 100))

    return (
        rows.with_columns(
            single=pl.when(_IS_RELATIVE).then(ratio(1e4 * s2, pl.coalesce("base", "c").pow(2))).otherwise(s2)
        )
        .with_columns(b=in_terms("b"), u_ref=in_terms("u_ref"), noise=pl.coalesce(in_terms("s_mean").pow(2), "single"))
        .drop_nulls(["b", "single"])
    )


def _with_parts(rows: pl.DataFrame) -> pl.DataFrame:
    """Split each deviation's variance into `noise`, which is subtracted, and `shared`, which stays in u_c.

    The error of an assigned value differs from round to round, so it is noise. That of a spike or a CRM is shared. A
    deviation at a concentration where results scatter much says little, and gets little `weight`.
    """
    b, is_pt = pl.col("b"), pl.col("source") == "pt"
    u_ref2, quality = pl.col("u_ref").fill_null(0).pow(2), 1 / pl.col("single")
    values = {"mean": b, "square": b.pow(2), "noise": pl.col("noise") + u_ref2 * is_pt, "shared": u_ref2 * ~is_pt}
    return rows.with_columns(**values, weight=quality.pow(2), quality=quality, minimum=minimum_count())


def _by_source(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("series_id", "source").agg(*_weighted_means(), has_enough_bias=are_enough())


def _weighted(value: pl.Expr) -> pl.Expr:
    return (pl.col("weight") * value).sum() / pl.col("weight").sum()


def _weighted_means() -> list[pl.Expr]:
    means = (_weighted(pl.col(name)).alias(name) for name in ("mean", "square", "noise", "shared"))
    return [*means, pl.col("weight", "quality").sum()]


def _count() -> pl.Expr:
    """How many equal deviations these weighted ones are worth."""
    return (pl.col("quality").pow(2) / pl.col("weight")).round(9)


def _counted(sources: pl.DataFrame) -> pl.DataFrame:
    """The sources that count: all of a series' sources, or only those that show significantly more bias (F test)."""
    square, noise, weight = pl.col("square"), pl.col("noise"), pl.col("weight")

    def of_others(value: pl.Expr) -> pl.Expr:
        return pl.when(pl.len().over("series_id") > 1).then(value.sum().over("series_id") - value)

    others_count = ratio(of_others(pl.col("quality")).pow(2), of_others(weight))
    expected = noise + ratio(of_others(weight * (square - noise)), of_others(weight)).clip(lower_bound=0)
    stands_out = (square > expected * fisher_f(_count(), others_count, pl.lit(SOURCE_STANDS_OUT))).fill_null(False)
    return sources.with_columns(stands_out=stands_out).filter(
        pl.col("stands_out") | ~pl.col("stands_out").any().over("series_id")
    )


def _pooled(sources: pl.DataFrame) -> pl.DataFrame:
    """One row a series: the `excess` of the mean square over the noise, its `steady` part, and their variances."""
    square, noise, mean2, count = pl.col("square"), pl.col("noise"), pl.col("mean").pow(2), _count()
    scatter = pl.max_horizontal(ratio((square - mean2) * count, count - 1), noise)
    steady = pl.min_horizontal(mean2 - scatter / count, square - noise).clip(lower_bound=0)
    return (
        sources.group_by("series_id")
        .agg(*_weighted_means(), pl.col("has_enough_bias").any())
        .with_columns(
            excess=square - noise,
            steady=steady,
            excess_variance=(2 * scatter.pow(2) + 4 * steady * scatter) / count,
            noise_variance=2 * noise.pow(2) / count,
        )
    )


APPROACH = Approach("calibrated", "evidence on both precision and bias", estimate)
