"""The account of what was delivered: rejected rows, row counts and refusals."""

import polars as pl

from contracts.language import recalled
from transforms.frame_types import LabSeries
from transforms.messages import from_json, in_english, wording
from transforms.qc_data.series import with_settings

COUNTS = ("rows_read", "rows_stored", "rows_known", "rows_rejected", "rows_skipped")


def unit_rejections(kind: str, misfits: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Rows whose unit cannot be converted. They are judged afresh at each run, as the series' unit can change."""
    why = wording(
        'unit "{}" cannot be converted to "{}", the unit of {}. If this is another matrix, fill in the matrix '
        "column; if the series' unit is the wrong one, set unit in incerta.toml", "given_unit", "unit", "title",
    )  # fmt: skip
    return with_settings(misfits, series, "unit", "title").select(
        "reading_id", "sheet", "row_number", kind=pl.lit(kind), column_name=pl.lit("unit"), value="given_unit",
        reason=in_english(from_json(why)), wording=why,
    )  # fmt: skip


def account(deliveries: pl.DataFrame, misfits: pl.DataFrame) -> pl.DataFrame:
    """Each delivery's status and counts, so that rows read = stored + known + rejected."""
    rejected = pl.col("rows_rejected") + pl.col("n").fill_null(0)
    status = (
        pl.when("is_retracted").then(pl.lit("retracted"))
        .when(pl.col("refusal").is_not_null()).then(pl.lit("refused"))
        .otherwise(pl.lit("read"))
    )  # fmt: skip
    return deliveries.join(
        misfits.group_by("reading_id").len("n"), on="reading_id", how="left", maintain_order="left"
    ).with_columns(
        status=status, rows_rejected=rejected, rows_stored=pl.col("rows_read") - pl.col("rows_known") - rejected
    )


def rejected_rows(rejections: pl.DataFrame, misfits: pl.DataFrame, deliveries: pl.DataFrame) -> pl.DataFrame:
    """The rejected rows of the newest deliveries. A file that was delivered under two names is listed once."""
    listed = deliveries.filter("is_newest").unique(["sha256", "recipe"], keep="first", maintain_order=True)
    return (
        pl.concat([rejections.join(listed, on="reading_id", how="semi"), misfits], how="diagonal_relaxed")
        .join(deliveries.select("reading_id", "file"), on="reading_id")
        .sort("file", "reading_id", "sheet", "row_number", "column_name", "reason")
    )


def refusals(deliveries: pl.DataFrame, present: set[str]) -> dict[str, str]:
    """Why each file was refused, while it is in the inbox or while rows that were once read from it are missing."""
    is_there = pl.col("is_newest") & pl.col("file").is_in(list(present))
    refused = deliveries.filter(is_there | pl.col("was_read")).drop_nulls("refusal")
    return {row["file"]: recalled(row["refusal"], row.get("wording")) for row in refused.iter_rows(named=True)}
