"""Sampling duplicates: which results belong to one target and one sample, and which of them are slips."""

import polars as pl

from transforms.cells.text import key_of
from transforms.qc_data.outliers import GROSS_FACTOR, MAD_TO_SD, SLIP_SDS, is_code

NEW_VISIT_DAYS = 7
"""A target's name that comes back after this many days is a new visit to the same place, and so another target."""
PLAIN_SLIP_FACTOR = 30
"""Results that differ by this factor are a gross error even if their difference is small, as it is at a low level."""

_VALUE = pl.col("value")


def with_targets(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `target_id` and `sample_id`. Names are matched ignoring case, and the ids do not follow the rows' order."""
    name, day = key_of(pl.col("target")), pl.col("measured_at").dt.date()
    visit = (day.diff().dt.total_days() >= NEW_VISIT_DAYS).fill_null(False).cum_sum()
    return (
        rows.with_columns(target_key=name)
        .with_columns(visit=visit.over("series_id", "target_key", order_by="measured_at"))
        .with_columns(target_id=pl.struct("series_id", "target_key", "visit").rank("dense"))
        .with_columns(sample_id=pl.struct("target_id", key_of(pl.col("sample"))).rank("dense"))
        .drop("target_key", "visit")
    )


def with_slips(rows: pl.DataFrame, is_used: pl.Expr) -> pl.DataFrame:
    """Add `is_gross`.

    Of a sample's analyses that lie far apart, the slip is the one farthest from the target's median. Where a target's
    samples lie far apart, nothing says which is wrong, so all its results are marked.
    """
    used = rows.filter(is_used, ~is_code(_VALUE))
    distance = (_VALUE.abs().log() - _VALUE.median().over("target_id").abs().log()).abs().fill_nan(0)
    analyses = used.with_columns(distance=distance).filter(
        _is_far_apart(used, "sample_id"), pl.col("distance") == pl.col("distance").max().over("sample_id")
    )["row_id"]
    is_slip = pl.col("row_id").is_in(analyses.implode())
    samples = used.remove(is_slip).group_by("series_id", "target_id", "sample_id").agg(_VALUE.mean())
    is_gross = is_code(_VALUE) | is_slip | _is_far_apart(samples, "target_id")
    return rows.with_columns(is_gross=is_used & is_gross)


def _is_far_apart(rows: pl.DataFrame, group: str) -> pl.Expr:
    """Whether a group's values differ by over a factor of 3, and by far more than those of the series' other groups."""
    low, high, gap, log_gap = pl.col("low"), pl.col("high"), pl.col("gap"), pl.col("log_gap")

    def is_far(difference: pl.Expr) -> pl.Expr:
        return difference > SLIP_SDS * MAD_TO_SD * difference.median().over("series_id")

    groups = (
        rows.group_by("series_id", group)
        .agg(low=_VALUE.min(), high=_VALUE.max(), n=pl.len())
        .filter(pl.col("n") > 1)
        .with_columns(gap=high - low, log_gap=pl.when(low > 0).then((high / low).log()))
    )
    by_ratio = (high > GROSS_FACTOR * low) & is_far(log_gap) & (is_far(gap) | (high > PLAIN_SLIP_FACTOR * low))
    is_clear = low.median().over("series_id") > gap.median().over("series_id")
    by_zero = (low == 0) & is_clear & is_far(gap) & (gap.median().over("series_id") > 0)
    return pl.col(group).is_in(groups.filter(by_ratio | by_zero)[group].implode())
