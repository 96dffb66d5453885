"""The shape of a finding, and the words that messages share."""

from collections.abc import Iterable

import polars as pl

from contracts.findings import CODES, SEVERITIES
from transforms.wording import figure

SCHEMA = pl.Schema({"series_id": pl.Int32, "code": pl.String, "subject": pl.String, "message": pl.String})


def finding(
    frame: pl.DataFrame, code: str, template: str, *values: pl.Expr | str, subject: pl.Expr | str | None = None
) -> pl.DataFrame:
    """One finding a row of `frame`. `values` fill the template's braces."""
    if frame.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    series_id = pl.col("series_id") if "series_id" in frame.columns else pl.lit(None)
    texts = [(pl.col(value) if isinstance(value, str) else value).cast(pl.String).fill_null("?") for value in values]
    message = pl.format(template, *texts) if texts else pl.lit(template)
    made = frame.with_columns(series_id=series_id, code=pl.lit(code), subject=subject, message=message)
    return made.select(SCHEMA.names()).cast(SCHEMA)


def plain_findings(findings: Iterable[tuple[str, str | None, str]]) -> pl.DataFrame:
    """Findings about no series, from their code, subject and message."""
    return pl.DataFrame([(None, *one) for one in findings], schema=SCHEMA, orient="row")


def listed(words: pl.Expr, most: int = 3) -> pl.Expr:
    """The first few of a group's words, as one text."""
    more = pl.when(words.len() > most).then(pl.lit(", …")).otherwise(pl.lit(""))
    return words.head(most).str.join(", ") + more


def origin() -> pl.Expr:
    """Where a row stands, as a person would look for it."""
    sheet = pl.format("sheet {}", pl.col("sheet"))
    return pl.concat_str("file", sheet, pl.format("row {}", "row_number"), separator=", ", ignore_nulls=True)


def place() -> pl.Expr:
    """What a level is called."""
    span = pl.format("the range from {}", figure("range_from"))
    return pl.coalesce("material", span, pl.format("level {}", figure("level")), pl.lit("any level"))


def assemble(findings: Iterable[pl.DataFrame], series: pl.DataFrame) -> pl.DataFrame:
    """Give each finding its severity and its series' name, and put the most serious first."""
    names = series.select("series_id", "analyte", "method", "matrix", "unit", "title")
    severity = pl.col("code").replace_strict(
        {code: about.severity for code, about in CODES.items()}, return_dtype=pl.String
    )
    return (
        pl.concat([pl.DataFrame(schema=SCHEMA), *findings])
        .join(names, on="series_id", how="left")
        .with_columns(severity=severity, message=pl.concat_str("title", "message", separator=": ", ignore_nulls=True))
        .sort(
            pl.col("severity").cast(pl.Enum(SEVERITIES)), pl.col("code").cast(pl.Enum(list(CODES))),
            "series_id", "subject", "message",
        )
    )  # fmt: skip
