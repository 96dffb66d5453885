"""How much data each series has, and how old it is."""

from datetime import date

import polars as pl

from contracts.inputs import KINDS
from transforms.frame_types import LabSeries
from transforms.qc_data.evidence import IS_USED, Evidence, Moment
from transforms.qc_data.series import with_settings
from transforms.review.finding import finding

_REASON = pl.col("unused_reason")


def summarise_data(evidence: Evidence, files: pl.DataFrame) -> pl.DataFrame:
    """Count the rows of each series and kind that are used, and those left out for each reason."""
    group = ["series_id", "unused_reason"]
    parts: list[pl.LazyFrame] = []
    for name, rows in evidence.items():
        moment = pl.col("measured_at") if KINDS[name].window else pl.lit(None, pl.Datetime("us"))
        if rows.height or not parts:
            is_aged = _REASON == "outside_window"
            if name == "control_results":
                is_aged |= IS_USED & ~pl.col("for_precision")
            by_file = (
                rows.lazy()
                .group_by(*group, "reading_id")
                .agg(n=pl.len(), n_aged=is_aged.sum(), first=moment.min(), last=moment.max())
            )
            parts.append(by_file.with_columns(kind=pl.lit(name)))
    return (
        pl.concat(parts)
        .join(files.lazy().select("reading_id", "delivery_id", "file"), on="reading_id")
        .group_by(*group, "kind")
        .agg(
            n_rows=pl.col("n").sum(),
            n_aged=pl.col("n_aged").sum(),
            first_measured_at=pl.col("first").min(),
            last_measured_at=pl.col("last").max(),
            n_files=pl.len(),
            newest_files=pl.col("file").sort_by("delivery_id").tail(3).unique(maintain_order=True).str.join("\n"),
        )
        .with_columns(pl.col("unused_reason").cast(pl.String))
        .collect()
    )


def _freshness(summary: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """The day of each series' newest control result, and the last day on which it is not stale."""
    counted = summary.filter(IS_USED | (_REASON == "censored"), kind="control_results")
    newest = counted.group_by("series_id").agg(day=pl.col("last_measured_at").max().dt.date())
    return with_settings(newest, series, "stale_after_days").with_columns(
        fresh_until=pl.col("day") + pl.duration(days="stale_after_days")
    )


def review_staleness(summary: pl.DataFrame, series: LabSeries, moment: Moment) -> pl.DataFrame:
    return finding(
        _freshness(summary, series).filter(pl.col("fresh_until") < moment.day), "stale_data",
        "the newest control result is from {}, over {} days ago. Check that the exports still arrive.",
        "day", "stale_after_days",
    )  # fmt: skip


def holds_until(summary: pl.DataFrame, series: LabSeries, moment: Moment) -> date:
    """The last day before a series turns stale, or a result dated in the future comes due."""
    days: list[date] = last_days(summary, series, moment)["holds_until"].to_list()
    return min(days, default=date(9999, 1, 1))


def last_days(summary: pl.DataFrame, series: LabSeries, moment: Moment) -> pl.DataFrame:
    """For each series, `holds_until`: the last day before it turns stale, or a result dated in the future may count."""
    days = pl.concat(
        [
            series.select("series_id").with_columns(day=date(9999, 1, 1)),
            summary.filter(unused_reason="future_date").select("series_id").with_columns(day=moment.today),
            _freshness(summary, series).select("series_id", day="fresh_until").filter(pl.col("day") >= moment.today),
        ]
    )
    return days.group_by("series_id").agg(holds_until=pl.col("day").min())
