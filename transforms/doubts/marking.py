"""Raising the doubts, and putting each on the figures that it holds for."""

import polars as pl

from contracts.findings import CODES
from transforms.doubts.copies import copied_results
from transforms.doubts.doubt import AT_LEVEL, Case, doubts
from transforms.doubts.known_faults import known_faults
from transforms.doubts.one_row import one_row_decides
from transforms.doubts.own_evidence import not_covered
from transforms.doubts.scale import scale_doubts
from transforms.doubts.set_aside import set_aside
from transforms.frame_types import Doubts, RangeModels


def find_doubts(case: Case, models: RangeModels) -> Doubts:
    """Run every check on the estimates."""
    thin = case.stated.filter(status="provisional")
    unsound = models.filter("is_selected", ~(pl.col("is_accepted") & pl.col("is_within_intervals")))
    found = [
        doubts(thin, "too_few_results", **AT_LEVEL),
        doubts(unsound, "pinned_model_rejected"),
        not_covered(case.without_sampling or case),
        set_aside(case),
        one_row_decides(case),
        copied_results(case),
        *known_faults(case),
        *scale_doubts(case),
    ]
    return pl.concat(found)


def with_doubts(rows: pl.DataFrame, found: Doubts, *levels: str, own: pl.Expr | None = None) -> pl.DataFrame:
    """Add `doubts` to the rows, and make those provisional that have any.

    `levels` names the columns with the levels that a row rests on. `own` gives a further code for each row, or null.
    """
    rows = rows.with_row_index("position_")

    def holds_at(level: pl.Expr) -> pl.Expr:
        return (level >= pl.col("low")).fill_null(True) & (level <= pl.col("high")).fill_null(True)

    codes = [
        rows.select("position_", "series_id", *levels)
        .join(found.select("series_id", "code", "low", "high"), on="series_id")
        .filter(pl.any_horizontal(holds_at(pl.col(name)) for name in levels))
        .select("position_", "code")
    ]
    if own is not None:
        codes.append(rows.select("position_", code=own).drop_nulls())
    listed = (
        pl.concat(codes)
        .unique()
        .sort(pl.col("code").cast(pl.Enum(list(CODES))))
        .group_by("position_")
        .agg(doubts=pl.col("code").str.join(", "))
    )
    has_figure = pl.col("status") != "incomplete"
    is_doubted = has_figure & pl.col("doubts").is_not_null()
    return (
        rows.join(listed, on="position_", how="left", maintain_order="left")
        .with_columns(
            doubts=pl.when(has_figure).then("doubts"),
            status=pl.when(is_doubted).then(pl.lit("provisional")).otherwise("status"),
        )
        .drop("position_")
    )
