"""Findings about the log basis."""

from collections.abc import Iterator

import polars as pl

from transforms.frame_types import Doubts, LabSeries
from transforms.qc_data.evidence import Evidence
from transforms.qc_data.log_screening import NOT_ABOVE_ZERO
from transforms.review.finding import finding, origin, percent, word


def review_scale(doubts: Doubts, evidence: Evidence, series: LabSeries, files: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Findings for series that need a log basis, and for what one leaves out. `files` names each reading's file."""
    needing = doubts.filter(code="needs_log_basis").sort("value").unique("series_id", keep="last")
    yield finding(
        needing.filter(cause="counts"), "needs_log_basis",
        'its results are counts, which scatter by a factor, so ± U misleads. Set basis = "log" for this series.',
    )  # fmt: skip
    yield finding(
        needing.filter(cause="scatter"), "needs_log_basis",
        'U is {} of the result, so ± U reaches zero. If the results do scatter that widely, set basis = "log" for this '
        "series: the interval then runs from result/factor to result×factor.", percent("value", 3),
    )  # fmt: skip
    logs = series.filter(basis="log")
    if logs.is_empty():
        return
    for kind, rows in evidence.items():
        zeros = rows.filter(unused_reason=NOT_ABOVE_ZERO).join(files.select("reading_id", "file"), on="reading_id")
        yield finding(
            zeros.sort("row_id").group_by("series_id").agg(n=pl.len(), first=origin().first(), kind=pl.lit(kind)),
            "not_above_zero",
            "{} of the {} are zero or less, have no logarithm and were left out, so U may be too small (first: {}). "
            "Write a count without colonies as censored, such as <10, and use samples that give more.",
            "n", word("kind"), "first", subject="kind",
        )  # fmt: skip
    is_absolute = pl.col("extra_components").list.eval(pl.element().struct.field("u").is_not_null()).list.any()
    for setting, is_set in (("extra_components", is_absolute), ("trueness_limit", pl.col("trueness_limit") > 0)):
        yield finding(
            logs.filter(is_set), "not_on_log_basis",
            "the setting {} gives a figure in the series' unit, which cannot be used on a log basis. Give it in "
            "percent.", pl.lit(setting), subject=pl.lit(setting),
        )  # fmt: skip
