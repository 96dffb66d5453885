"""What an approach works from, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from transforms.budget.evaluation import Budgets
from transforms.levels import NEAR_FACTOR
from transforms.qc_data.evidence import Evidence
from transforms.qc_data.series import with_settings


@dataclass
class Groundwork:
    series: pl.DataFrame
    evidence: Evidence
    levels: pl.DataFrame
    """The QC levels, with u(Rw) and u(bias)."""
    bias: pl.DataFrame
    deviations: pl.DataFrame
    references: pl.DataFrame
    repeatability: pl.DataFrame
    """The laboratory's own s_r, by material or from duplicates."""
    reproducibility: pl.DataFrame
    """The method's s_R and s_r, by level."""
    pt_scores: pl.DataFrame
    budgets: Budgets


@dataclass(frozen=True)
class Approach:
    name: str
    needs: str
    estimate: Callable[[Groundwork], pl.DataFrame | None]
    """One row a level, with `u_c`, `dof` and `has_enough`; None when the lab has no such evidence at all.

    `u_tested` asks for the trueness test, with that uncertainty. `failure` says that a test of its own failed, as
    a `wording`.
    """


def own_levels(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Make levels of rows that have a `level` of their own, rather than one of the QC data's."""
    level = pl.col("level")
    return with_settings(rows, series, "basis").with_columns(
        origin=pl.lit("own"), scale=level.abs(), is_clear=level > 0
    )


def with_band(rows: pl.DataFrame, concentration: str, series: pl.DataFrame) -> pl.DataFrame:
    """Number the bands of a factor of 3 up from the series' lowest concentration. An absolute series has one band."""
    c = pl.col(concentration)
    band = pl.when(pl.col("basis") == "relative").then(
        (c / c.min().over("series_id")).log(NEAR_FACTOR).round(9).floor()
    )
    return with_settings(rows, series, "basis").with_columns(band=band)
