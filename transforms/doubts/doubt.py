"""The shape of a doubt, and what the checks work from. Its wording is in transforms/review/doubts.py."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from transforms.qc_data.evidence import Evidence

BY_HALF = 1.5
ON_PRECISION = ("nordtest", "calibrated", "control_chart", "recovery_corrected", "iso_19036")
ON_BIAS = ("nordtest", "calibrated")
"""The approaches whose figure rests on the QC data's precision, and on its u(bias)."""

SCHEMA: dict[str, Any] = {
    "series_id": pl.Int32,
    "code": pl.String,
    "cause": pl.String,
    "low": pl.Float64,  # the levels in doubt; null for no end
    "high": pl.Float64,
    "kind": pl.String,  # the kind of input that `rows` are of
    "rows": pl.List(pl.Int64),
    "name": pl.String,  # a material, or another series
    "n": pl.Int64,
    "n_of": pl.Int64,
    "value": pl.Float64,
    "day": pl.Date,
    "factor": pl.Float64,  # how many times as large U could be
    "wording": pl.String,  # of a doubt from the deliveries: its remark, or its first row's place
}
AT_LEVEL = {"low": pl.col("level"), "high": pl.col("level")}


@dataclass
class Case:
    """The estimates of all series, before any doubt."""

    series: pl.DataFrame
    evidence: Evidence
    stated: pl.DataFrame
    """The published approach's figure at each of its levels."""
    curves: pl.DataFrame
    qc_levels: pl.DataFrame
    materials: pl.DataFrame
    pairs: pl.DataFrame
    deviations: pl.DataFrame
    censored: pl.DataFrame
    at_levels: pl.DataFrame
    bias: pl.DataFrame
    runs: pl.DataFrame
    lots: pl.DataFrame
    charts: pl.DataFrame
    chart_points: pl.DataFrame
    without_sampling: "Case | None" = None
    """Where some U includes sampling: the figures without it. QC results are never sampled, and are held to these."""

    @cached_property
    def levels(self) -> pl.DataFrame:
        """The QC levels whose published figure rests on them. `u_c2` is Nordtest's u_c², the yardstick for a change."""
        stated = self.stated.filter(pl.col("approach").is_in(ON_PRECISION), pl.col("u_c").is_not_null()).select(
            "level_id", on_bias=pl.col("approach").is_in(ON_BIAS), stated_u_c="u_c", u_extra="u_extra"
        )
        levels = self.qc_levels.join(stated, on="level_id")
        extra = pl.coalesce("u_extra", pl.lit(0.0))
        of_nordtest = pl.sum_horizontal(pl.col("u_rw", "u_bias").pow(2)) + extra.pow(2)
        return levels.with_columns(
            u_c2=pl.when("on_bias").then(of_nordtest).otherwise(pl.coalesce(pl.col("stated_u_c").pow(2), of_nordtest))
        )


def doubts(frame: pl.DataFrame, code: str, **columns: pl.Expr | str) -> pl.DataFrame:
    """One doubt a row. It keeps the frame's columns of `SCHEMA`; a text in `columns` is taken as it stands."""
    if frame.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    given = {name: pl.lit(value) if isinstance(value, str) else value for name, value in columns.items()}
    frame = frame.with_columns(code=pl.lit(code), **given)
    return frame.select(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SCHEMA.items()
    )


def factor_with(more_variance: pl.Expr) -> pl.Expr:
    """How many times as large U becomes when u_c² grows by this much."""
    return (1 + more_variance / pl.col("u_c2")).clip(lower_bound=1e-12).sqrt()
