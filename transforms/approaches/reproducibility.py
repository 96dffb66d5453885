"""The method's reproducibility as the laboratory's uncertainty (LNE; Codex types I and II; CECALAIT's second way)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels
from transforms.bias.trueness import with_reference_uncertainty
from transforms.critical_values import variance_ratio
from transforms.formulas import NO_DOF, effective_dof, quadrature
from transforms.frame_types import Duplicates, LabSeries, Materials, MethodPrecision, Repeatability, Trials
from transforms.levels import absolute
from transforms.messages import wording
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature

SPREADS = ("s_reproducibility", "s_repeatability")
MIN_LABORATORIES = 8


def method_precision(stated: pl.DataFrame, trials: Trials | None, series: LabSeries) -> MethodPrecision:
    """s_R and s_r by level: as published; else from interlaboratory results by the series' own technique."""
    published = stated.filter(IS_USED).select(
        "series_id", "level", *(pl.coalesce(name, pl.col(f"{name}_pct") * pl.col("level") / 100) for name in SPREADS),
        dof=NO_DOF, has_enough=True,
    )  # fmt: skip
    if trials is None:
        return published
    technique = pl.col("technique").str.to_lowercase()
    wanted = pl.coalesce("own_technique", "method").str.to_lowercase()
    is_unsplit = pl.len().over("series_id", "study", "sample") == 1
    own = (
        with_settings(trials, series.rename({"technique": "own_technique"}), "own_technique", "method")
        .filter((is_unsplit | ((technique == wanted) & (technique != ""))) & (pl.col("s_reproducibility") > 0))
        .join(published, on="series_id", how="anti")
        .select("series_id", "level", *SPREADS, "dof", has_enough=pl.col("n_laboratories") >= MIN_LABORATORIES)
    )
    return pl.concat([published, own.sort("s_reproducibility").unique(["series_id", "level"], keep="last")])


def combined_uncertainty(s_reproducibility: pl.Expr, u_reference: pl.Expr) -> pl.Expr:
    """u_c = √(s_R² + u_ref²). LNE's example of lead, in percent:

    >>> from transforms.example import calculate
    >>> calculate(combined_uncertainty, s_reproducibility=6.1, u_reference=2.5, digits=2)
    6.6
    """
    return quadrature(s_reproducibility, u_reference)


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """Each level at which the method's precision is known gives one figure."""
    if work.reproducibility.is_empty():
        return None
    levels = with_reference_uncertainty(own_levels(work.reproducibility, work.series), work.references, work.series)
    s, u_ref = pl.col("s_reproducibility"), pl.col("u_trueness")
    return _with_nearest_repeatability(levels, work.repeatability).with_columns(
        u_bias=u_ref,
        u_tested=s,
        calculation=in_quadrature("u_c", {"s_R": s, "u_ref": u_ref}),
        u_c=combined_uncertainty(s, u_ref),
        dof=effective_dof((s, pl.col("dof")), (u_ref, NO_DOF)),
        failure=_failure(),
    )


def _with_nearest_repeatability(levels: pl.DataFrame, repeatability: Repeatability) -> pl.DataFrame:
    scale, own_level = pl.col("scale"), pl.col("own_level").abs()
    return (
        levels.join(repeatability, on="series_id", how="left")
        .sort((scale - own_level).abs() / (scale + own_level), "own")
        .unique(["series_id", "level"], keep="first")
    )


def _failure() -> pl.Expr:
    """The laboratory's s_r must not significantly exceed the method's (χ², 5 %)."""
    own = pl.coalesce(pl.when(pl.col("basis") == "relative").then(absolute(pl.col("own_pct"))), "own")
    is_worse = (own / pl.col("s_repeatability")).pow(2) > variance_ratio(pl.col("own_dof"), 0.95)
    return pl.when(is_worse).then(wording("the laboratory's repeatability is significantly worse than the method's"))


def own_repeatability(materials: Materials, duplicates: Duplicates) -> Repeatability:
    both = pl.concat([materials.with_columns(dof="df_within"), duplicates], how="diagonal_relaxed").drop_nulls(
        "s_repeatability"
    )
    return both.select(
        "series_id",
        own_level="level",
        own="s_repeatability",
        own_pct="s_repeatability_pct",
        own_dof="dof",
        own_source="source",
    )


APPROACH = Approach(
    "reproducibility",
    "the method's s_R (method_precision or interlab_results), and a reference to test trueness against",
    estimate,
)
