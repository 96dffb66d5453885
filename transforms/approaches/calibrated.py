"""Nordtest's evidence, without counting random error twice: an interval that aims at 95 % and no more.

This is Incerta's own approach, not a standard's. The coverage benchmark measures it.
"""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.critical_values import folded_normal, student_t, variance_ratio
from transforms.formulas import effective_dof, ratio
from transforms.levels import LEVEL
from transforms.series import with_settings
from transforms.wording import in_quadrature

NORMAL_95 = 1.959964
_S2, _SCALE = pl.col("s2"), pl.col("scale")


def estimate(work: Groundwork) -> pl.DataFrame:
    """u_c² = s² + the deviations' mean square beyond their own random error + the references' shared uncertainty.

    k is the 95 % point of an error with a steady part and a random one, widened by t/1.96 for the degrees of freedom.
    """
    levels = _precision(work)
    bias = _pooled(_by_source(_with_random_error(work, levels)))
    weight = pl.when(pl.col("basis_of_series") == "relative").then((_SCALE / 100).pow(2)).otherwise(1.0)
    is_none = pl.col("bias_source") == "none"

    def at_level(name: str, power: int = 1) -> pl.Expr:
        return pl.when(is_none).then(0.0).otherwise(pl.col(name) * weight.pow(power))

    u_bias2 = at_level("excess") + at_level("shared")
    total, steady = _S2 + u_bias2, at_level("steady")
    dof = ratio(2 * total.pow(2), at_level("excess_variance", 2) + (2 * _S2.pow(2) / pl.col("dof_s")).fill_null(0))
    half_width = folded_normal(steady.sqrt(), (total - steady).sqrt()) * student_t(dof.clip(lower_bound=1)) / NORMAL_95
    return levels.join(bias, on="series_id", how="left").select(
        *LEVEL, "precision_source",
        u_rw=_S2.sqrt(), u_bias=u_bias2.sqrt(), u_c=total.sqrt(), dof=dof.clip(lower_bound=1),
        stated_k=half_width / total.sqrt(),
        has_enough=pl.col("has_enough_precision") & (is_none | pl.col("has_enough_bias")),
        calculation=in_quadrature("u_c", {"s": _S2.sqrt(), "u(bias)": u_bias2.sqrt()}),
    )  # fmt: skip


def _precision(work: Groundwork) -> pl.DataFrame:
    """Where the control has replicates, the duplicates' repeatability takes the place of its own, if larger."""
    own = work.repeatability.select("series_id", "own", level="own_level").unique(["series_id", "level"])
    duplicates2 = pl.col("s_rep").pow(2) / pl.col("replicates")
    twice = pl.min_horizontal(duplicates2, pl.col("own").pow(2).fill_null(0) / pl.col("replicates"))
    s2 = pl.col("u_rw").pow(2) - pl.when(pl.col("precision_source") == "control+duplicates").then(twice).otherwise(0)
    dof = effective_dof((pl.col("s_control"), pl.col("dof_control")), (duplicates2.sqrt(), pl.col("dof_rep")))
    return (
        with_settings(work.levels, work.series.rename({"basis": "basis_of_series"}), "replicates", "basis_of_series")
        .join(own, on=["series_id", "level"], how="left")
        .with_columns(s2=s2, dof_s=pl.coalesce(dof * (s2 / pl.col("u_rw").pow(2)).pow(2), "dof_rw"))
    )


def _with_random_error(work: Groundwork, levels: pl.DataFrame) -> pl.DataFrame:
    """Each deviation `b`, with the variance `noise` that precision alone gives it.

    Between levels s² is taken as linear in c²; beyond them, by LNE's rule.
    """
    known = levels.drop_nulls("s2").sort("scale").select("series_id", "scale", "s2")
    wanted = pl.col("bias_source")
    rows = (
        with_settings(
            work.deviations, work.series, "basis", "bias_source", "min_crm_runs", "min_pt_results", "min_recoveries"
        )
        .filter((wanted == "largest") | (wanted == pl.col("source")))
        .join(known.group_by("series_id").agg(top=_SCALE.max()), on="series_id")
        .with_columns(c=pl.coalesce(pl.col("reference").abs(), "top"))
        .sort("c")
    )
    lower, higher = (known.rename({"scale": side, "s2": f"{side}_s2"}) for side in ("low", "high"))
    rows = rows.join_asof(lower, left_on="c", right_on="low", by="series_id", check_sortedness=False).join_asof(
        higher, left_on="c", right_on="high", by="series_id", strategy="forward", check_sortedness=False
    )
    c2, low2, high2 = (pl.col(name).pow(2) for name in ("c", "low", "high"))
    low_s2, high_s2, is_relative = pl.col("low_s2"), pl.col("high_s2"), pl.col("basis") == "relative"
    above = pl.when(is_relative).then(low_s2 * ratio(c2, low2)).otherwise(low_s2)
    s2 = pl.coalesce(low_s2 + (high_s2 - low_s2) * ratio(c2 - low2, high2 - low2), high_s2, above)

    def in_terms(name: str) -> pl.Expr:
        return (
            pl.when(is_relative)
            .then(f"{name}_pct")
            .otherwise(pl.coalesce(name, pl.col(f"{name}_pct") * pl.col("c") / 100))
        )

    return rows.with_columns(
        b=in_terms("b"),
        u_ref=in_terms("u_ref"),
        noise=pl.coalesce(in_terms("s_mean").pow(2), pl.when(is_relative).then(ratio(1e4 * s2, c2)).otherwise(s2)),
    ).drop_nulls(["b", "noise"])


def _by_source(rows: pl.DataFrame) -> pl.DataFrame:
    """The error of an assigned value differs from round to round, and is taken out. A spike's or a CRM's stays in."""
    b, is_pt = pl.col("b"), pl.col("source") == "pt"
    minimum = (
        pl.when(is_pt)
        .then("min_pt_results")
        .when(pl.col("source") == "crm")
        .then("min_crm_runs")
        .otherwise("min_recoveries")
    )
    u_ref2 = pl.col("u_ref").fill_null(0).pow(2)
    return (
        rows.with_columns(noise=pl.col("noise") + u_ref2 * is_pt, shared=u_ref2 * ~is_pt, minimum=minimum)
        .group_by("series_id", "source")
        .agg(
            count=pl.len().cast(pl.Float64), mean=b.mean(), square=b.pow(2).mean(), noise=pl.col("noise").mean(),
            shared=pl.col("shared").mean(), has_enough_bias=pl.col("n").sum() >= pl.col("minimum").first(),
        )
    )  # fmt: skip


def _pooled(sources: pl.DataFrame) -> pl.DataFrame:
    """All sources together, unless one shows significantly more than they do (χ², 5 %): then that one alone."""
    count, square, noise = pl.col("count"), pl.col("square"), pl.col("noise")

    def weighted(value: pl.Expr) -> pl.Expr:
        return (count * value).sum() / count.sum()

    expected = noise + weighted(square - noise).over("series_id").clip(lower_bound=0)
    stands_out = (square > expected * variance_ratio(count, 0.95)).fill_null(False)
    pooled = (
        sources.with_columns(stands_out=stands_out)
        .filter(pl.col("stands_out") | ~pl.col("stands_out").any().over("series_id"))
        .group_by("series_id")
        .agg(
            *(weighted(pl.col(name)).alias(name) for name in ("mean", "square", "noise", "shared")),
            count.sum(),
            pl.col("has_enough_bias").any(),
        )
    )
    excess = (square - noise).clip(lower_bound=0)
    scatter = pl.max_horizontal(ratio((square - pl.col("mean").pow(2)) * count, count - 1), noise)
    steady = (pl.col("mean").pow(2) - scatter / count).clip(0, excess)
    return pooled.select(
        "series_id", "shared", "has_enough_bias", excess=excess, steady=steady,
        excess_variance=(2 * scatter.pow(2) + 4 * steady * scatter) / count,
    )  # fmt: skip


APPROACH = Approach("calibrated", "evidence on both precision and bias", estimate)
