"""Nordtest's evidence, without counting random error twice: an interval that aims at 95 % and no more.

This is Incerta's own approach, not a standard's. The coverage benchmark measures it.
"""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.bias.at_levels import MINIMUMS, minimum_count
from transforms.critical_values import fisher_f, folded_normal, student_t, variance_ratio
from transforms.formulas import ratio
from transforms.levels import LEVEL
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature

NORMAL_95 = 1.959964
SOURCE_STANDS_OUT = 0.95
PAIRS_SHOW_MORE = 0.8
"""A low bar, as to miss real scatter at a low level would make U too small there."""
_S2, _SCALE = pl.col("s2"), pl.col("scale")
_IS_RELATIVE = pl.col("series_basis") == "relative"


def estimate(work: Groundwork) -> pl.DataFrame:
    """u_c² = s² + the deviations' mean square beyond their own random error + the references' shared uncertainty.

    U is the wider of two 95 % intervals, each allowing for its own degrees of freedom: one from precision alone,
    and one with the excess that the deviations show, which chance can make negative. Taking the wider one already
    allows for the chance in their random error, so only the rest of their variance costs degrees of freedom.
    """
    levels = _precision(work)
    bias = _pooled(_by_source(_with_random_error(work, levels)))
    to_level = pl.when(_IS_RELATIVE).then((_SCALE / 100).pow(2)).otherwise(1.0)
    is_none = pl.col("bias_source") == "none"

    def at_level(name: str, power: int = 1) -> pl.Expr:
        return pl.when(is_none).then(0.0).otherwise(pl.col(name) * to_level.pow(power))

    least, excess, steady = _S2 + at_level("shared"), at_level("excess"), at_level("steady")
    not_cancelled = (1 - at_level("noise") / _S2).clip(0, 1)  # an error in s² also enters the excess, reversed
    beyond_chance = at_level("excess_variance", 2) - at_level("noise_variance", 2)
    total_variance = beyond_chance + pl.col("s2_variance") * not_cancelled.pow(2)
    u_c2, with_excess = least + excess.clip(lower_bound=0), pl.max_horizontal(least + excess, steady)
    dof = _dof(u_c2, pl.max_horizontal(total_variance, "s2_variance"))
    half_width = pl.max_horizontal(
        least.sqrt() * student_t(_dof(least, pl.col("s2_variance"))),
        folded_normal(steady.sqrt(), (with_excess - steady).sqrt()) * student_t(dof) / NORMAL_95,
    )
    u_bias = (u_c2 - _S2).sqrt()
    return levels.join(bias, on="series_id", how="left").select(
        *LEVEL,
        "precision_source",
        u_rw=_S2.sqrt(),
        u_bias=u_bias,
        u_c=u_c2.sqrt(),
        dof=_dof(u_c2, at_level("excess_variance", 2) + pl.col("s2_variance_uncarried")),
        stated_k=half_width / u_c2.sqrt(),
        has_enough=pl.col("has_enough_precision") & (is_none | pl.col("has_enough_bias")),
        calculation=in_quadrature("u_c", {"s": _S2.sqrt(), "u(bias)": u_bias}),
    )


def _dof(variance: pl.Expr, its_variance: pl.Expr) -> pl.Expr:
    return ratio(2 * variance.pow(2), its_variance).clip(lower_bound=1)


def _precision(work: Groundwork) -> pl.DataFrame:
    """`s2` and its variance. Where the control has replicates, duplicates add only what exceeds its repeatability.

    That excess is taken as proportional, from the level where the duplicates say most, unless they show more at a
    level itself (χ²). U's confidence interval does not lean on that assumption.
    """
    own = work.repeatability.select("series_id", "own", level="own_level").unique(["series_id", "level"])
    pairs2, own2, dof_pairs = pl.col("s_rep").pow(2), pl.col("own").pow(2), pl.col("dof_rep")

    error = pairs2 * (2 / dof_pairs).sqrt()

    def carried(value: pl.Expr) -> pl.Expr:
        value = pl.when(_IS_RELATIVE & pl.col("is_clear") & own2.is_not_null()).then(value / _SCALE.pow(2))
        return value.sort_by(error / _SCALE.pow(2), _SCALE).drop_nulls().first().over("series_id") * _SCALE.pow(2)

    from_best = carried((pairs2 - own2).clip(lower_bound=0))
    is_carried = (pairs2 <= (own2 + from_best) * variance_ratio(dof_pairs, PAIRS_SHOW_MORE)).fill_null(False)
    added = pl.when(is_carried).then(from_best).otherwise((pairs2 - own2).clip(lower_bound=0))
    control2, replicates = pl.col("s_control").pow(2), pl.col("replicates")
    is_twice = (pl.col("precision_source") == "control+duplicates") & own2.is_not_null()

    def variance(added_error: pl.Expr) -> pl.Expr:
        of_parts = 2 * control2.pow(2) / pl.col("dof_control") + (added_error / replicates).pow(2)
        return pl.when(is_twice).then(of_parts).otherwise(2 * pl.col("u_rw").pow(4) / pl.col("dof_rw")).fill_null(0)

    return (
        with_settings(work.levels, work.series.rename({"basis": "series_basis"}), "replicates", "series_basis")
        .join(own, on=["series_id", "level"], how="left")
        .with_columns(
            s2=pl.when(is_twice).then(control2 + added / replicates).otherwise(pl.col("u_rw").pow(2)),
            s2_variance=variance(pl.when(is_carried).then(carried(error)).otherwise(error)),
            s2_variance_uncarried=variance(error),
        )
    )


def _with_random_error(work: Groundwork, levels: pl.DataFrame) -> pl.DataFrame:
    """Each deviation `b`, with the variance that precision alone gives one result there (`single`) and it (`noise`).

    Between levels s² is taken as linear in c²; beyond them, by LNE's rule. A spike's is taken at the concentration
    expected, as the one measured would give high results less weight, and in percent of the amount added.
    """
    known = levels.filter(_S2 > 0).sort("scale").select("series_id", "scale", "s2")
    lower, higher = (known.rename({"scale": side, "s2": f"{side}_s2"}) for side in ("low", "high"))
    settings, wanted = work.series.rename({"basis": "series_basis"}), pl.col("bias_source")
    rows = (
        with_settings(work.deviations, settings, "series_basis", "bias_source", *MINIMUMS.values())
        .filter((wanted == "largest") | (wanted == pl.col("source")))
        .join(known.group_by("series_id").agg(top=_SCALE.max()), on="series_id")
        .with_columns(c=pl.coalesce(pl.col("base") + pl.col("native").fill_null(0), "reference", "top").abs())
        .sort("c")
        .join_asof(lower, left_on="c", right_on="low", by="series_id", check_sortedness=False)
        .join_asof(higher, left_on="c", right_on="high", by="series_id", strategy="forward", check_sortedness=False)
    )
    c2, low2, high2 = (pl.col(name).pow(2) for name in ("c", "low", "high"))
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


def _by_source(rows: pl.DataFrame) -> pl.DataFrame:
    """The error of an assigned value differs from round to round, and is taken out. A spike's or a CRM's stays in.

    A deviation at a concentration where results scatter much says little, and gets little weight.
    """
    b, is_pt = pl.col("b"), pl.col("source") == "pt"
    u_ref2, quality = pl.col("u_ref").fill_null(0).pow(2), 1 / pl.col("single")
    values = {"mean": b, "square": b.pow(2), "noise": pl.col("noise") + u_ref2 * is_pt, "shared": u_ref2 * ~is_pt}
    return (
        rows.with_columns(**values, weight=quality.pow(2), quality=quality, minimum=minimum_count())
        .group_by("series_id", "source")
        .agg(*_weighted_means(), has_enough_bias=pl.col("n").sum() >= pl.col("minimum").first())
    )


def _weighted(value: pl.Expr) -> pl.Expr:
    return (pl.col("weight") * value).sum() / pl.col("weight").sum()


def _weighted_means() -> list[pl.Expr]:
    means = (_weighted(pl.col(name)).alias(name) for name in ("mean", "square", "noise", "shared"))
    return [*means, pl.col("weight", "quality").sum()]


def _pooled(sources: pl.DataFrame) -> pl.DataFrame:
    """All sources together, unless one shows significantly more than the others do (F): then that one alone."""
    square, noise, mean2 = pl.col("square"), pl.col("noise"), pl.col("mean").pow(2)
    weight, quality = pl.col("weight"), pl.col("quality")

    def of_others(value: pl.Expr) -> pl.Expr:
        return pl.when(pl.len().over("series_id") > 1).then(value.sum().over("series_id") - value)

    count, others_count = (quality.pow(2) / weight).round(9), ratio(of_others(quality).pow(2), of_others(weight))
    expected = noise + ratio(of_others(weight * (square - noise)), of_others(weight)).clip(lower_bound=0)
    stands_out = (square > expected * fisher_f(count, others_count, pl.lit(SOURCE_STANDS_OUT))).fill_null(False)
    scatter = pl.max_horizontal(ratio((square - mean2) * count, count - 1), noise)
    steady = pl.min_horizontal(mean2 - scatter / count, square - noise).clip(lower_bound=0)
    return (
        sources.with_columns(stands_out=stands_out)
        .filter(pl.col("stands_out") | ~pl.col("stands_out").any().over("series_id"))
        .group_by("series_id")
        .agg(*_weighted_means(), pl.col("has_enough_bias").any())
        .with_columns(
            excess=square - noise,
            steady=steady,
            excess_variance=(2 * scatter.pow(2) + 4 * steady * scatter) / count,
            noise_variance=2 * noise.pow(2) / count,
        )
    )


APPROACH = Approach("calibrated", "evidence on both precision and bias", estimate)
