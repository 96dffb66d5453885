"""What the checks for doubts work from, and how they make a doubt. The messages are in transforms/review/doubts.py."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from transforms.frame_types import (
    Biases,
    CensoredDeviations,
    ChartPoints,
    Charts,
    Curves,
    Deviations,
    DeviationsAtLevels,
    Doubts,
    LabSeries,
    LevelsToCheck,
    LevelsWithBias,
    Lots,
    Materials,
    Pairs,
    RunMeans,
    StatedUncertainty,
)
from transforms.frame_types.doubts import DOUBTS
from transforms.qc_data.evidence import Evidence

BY_HALF = 1.5
ON_PRECISION = ("nordtest", "calibrated", "control_chart", "recovery_corrected", "iso_19036")
ON_BIAS = ("nordtest", "calibrated")
"""The approaches whose figure rests on the QC data's precision, and on its u(bias)."""

SCHEMA = DOUBTS.schema
_NO_DOUBTS = pl.DataFrame(schema=SCHEMA)
AT_LEVEL = {"low": pl.col("level"), "high": pl.col("level")}


@dataclass
class Case:
    """The estimates of all series, before any doubt."""

    series: LabSeries
    evidence: Evidence
    stated: StatedUncertainty
    curves: Curves
    qc_levels: LevelsWithBias
    materials: Materials
    """Each material's selected estimator."""
    pairs: Pairs
    deviations: Deviations
    censored: CensoredDeviations
    at_levels: DeviationsAtLevels
    bias: Biases
    runs: RunMeans
    """The runs of CRMs within the bias window, and the runs that have a name."""
    lots: Lots
    charts: Charts
    chart_points: ChartPoints
    without_sampling: "Case | None" = None
    """Where some U includes sampling: the same case without it, to compare the QC results with."""

    @cached_property
    def levels(self) -> LevelsToCheck:
        """The levels of the QC data that a published figure rests on."""
        stated = self.stated.filter(pl.col("approach").is_in(ON_PRECISION), pl.col("u_c").is_not_null()).select(
            "level_id", on_bias=pl.col("approach").is_in(ON_BIAS), stated_u_c="u_c", u_extra="u_extra"
        )
        levels = self.qc_levels.join(stated, on="level_id")
        extra = pl.coalesce("u_extra", pl.lit(0.0))
        of_nordtest = pl.sum_horizontal(pl.col("u_rw", "u_bias").pow(2)) + extra.pow(2)
        return levels.with_columns(
            u_c2=pl.when("on_bias").then(of_nordtest).otherwise(pl.coalesce(pl.col("stated_u_c").pow(2), of_nordtest))
        ).drop("stated_u_c", "u_extra")


def doubts(frame: pl.DataFrame, code: str, **columns: pl.Expr | str) -> Doubts:
    """Make a doubt of each row, from the frame's columns and `columns`. A text there is a value, not a name."""
    if frame.is_empty():
        return _NO_DOUBTS.clone()
    given = {name: pl.lit(value) if isinstance(value, str) else value for name, value in columns.items()}
    frame = frame.with_columns(code=pl.lit(code), **given)
    return frame.select(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SCHEMA.items()
    )


def factor_with(more_variance: pl.Expr) -> pl.Expr:
    """How many times as large U becomes when u_c² grows by this much."""
    return (1 + more_variance / pl.col("u_c2")).clip(lower_bound=1e-12).sqrt()
