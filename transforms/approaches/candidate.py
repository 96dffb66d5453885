"""What an approach works from, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from transforms.budget.evaluation import Budgets
from transforms.frame_types import (
    Biases,
    Deviations,
    LabSeries,
    LevelsWithBias,
    MethodPrecision,
    References,
    Repeatability,
    ZScores,
)
from transforms.levels import NEAR_FACTOR
from transforms.qc_data.evidence import Evidence
from transforms.qc_data.series import with_settings


@dataclass
class Groundwork:
    """What every approach may work from, for all series at once."""

    series: LabSeries
    evidence: Evidence
    levels: LevelsWithBias
    bias: Biases
    deviations: Deviations
    references: References
    repeatability: Repeatability
    reproducibility: MethodPrecision
    pt_scores: ZScores
    budgets: Budgets


@dataclass(frozen=True)
class Approach:
    name: str
    needs: str
    """The evidence that it needs, in words, for the message that says why it gives no figure."""
    estimate: Callable[[Groundwork], pl.DataFrame | None]
    """Gives one row a level, with columns of `Candidates`; None when the lab has no such evidence at all.

    The rows need their level, `u_c` and `has_enough`. Columns that `Candidates` does not describe are dropped.
    """


def own_levels(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Make levels of rows that have a `level` of their own, rather than one of the QC data's."""
    level = pl.col("level")
    return with_settings(rows, series, "basis").with_columns(
        origin=pl.lit("own"), scale=level.abs(), is_clear=level > 0
    )


def with_band(rows: pl.DataFrame, concentration: str, series: LabSeries) -> pl.DataFrame:
    """Number the bands of a factor of 3 up from the series' lowest concentration. An absolute series has one band."""
    c = pl.col(concentration)
    band = pl.when(pl.col("basis") == "relative").then(
        (c / c.min().over("series_id")).log(NEAR_FACTOR).round(9).floor()
    )
    return with_settings(rows, series, "basis").with_columns(band=band)
