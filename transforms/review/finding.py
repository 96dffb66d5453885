"""The shape of a finding, and the words that messages share.

A finding is its code, its template and its values, which `wording` holds as JSON. `message` is the English of that.
The values are plain columns, or are made by `number`, `quantity`, `percent`, `word`, `phrase` and `listed`.
"""

from collections.abc import Iterable

import polars as pl

from contracts.findings import CODES, SEVERITIES
from contracts.language import wording_of
from transforms.messages import (
    SERIES_UNIT,
    TYPED,
    as_json,
    listed,
    number,
    percent,
    phrase,
    phrase_json,
    quantity,
    verbatim,
    word,
    worded,
)
from transforms.series_keys import published_names

__all__ = [
    "SCHEMA", "assemble", "finding", "how_to_exclude", "how_to_keep", "listed", "number", "origin", "percent", "phrase",
    "place", "plain_findings", "quantity", "verbatim", "word",
]  # fmt: skip

SCHEMA = pl.Schema(
    {"series_id": pl.Int32, "code": pl.String, "subject": pl.String, "message": pl.String, "wording": pl.String}
)
_NO_FINDINGS = pl.DataFrame(schema=SCHEMA)


def finding(
    frame: pl.DataFrame, code: str, template: str, *values: pl.Expr | str, subject: pl.Expr | str | None = None
) -> pl.DataFrame:
    """One finding a row of `frame`. `values` fill the template's braces. `subject` is always in English."""
    if frame.is_empty():
        return _NO_FINDINGS.clone()
    series_id = pl.col("series_id") if "series_id" in frame.columns else pl.lit(None)
    wording = phrase_json(template, [as_json(value).fill_null("null") for value in values])
    made = frame.with_columns(series_id=series_id, code=pl.lit(code), subject=subject, wording=wording)
    if made.schema["subject"] == TYPED:
        made = made.with_columns(subject=worded(made["subject"].struct.field("json")))
    return made.with_columns(message=worded(made["wording"])).select(SCHEMA.names()).cast(SCHEMA)


def plain_findings(findings: Iterable[tuple[str, str | None, str]]) -> pl.DataFrame:
    """Findings about no series, from their code, subject and Message."""
    rows = [(None, code, subject, str(message), wording_of(message)) for code, subject, message in findings]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def origin() -> pl.Expr:
    """A row's file, sheet and row number, as a person would look for it."""
    return pl.coalesce(
        phrase("{}, sheet {}, row {}", "file", "sheet", "row_number"),
        phrase("{}, row {}", "file", "row_number"),
        verbatim("file"),
    )


def place() -> pl.Expr:
    """What a level is called."""
    return pl.coalesce(
        verbatim("material"),
        phrase("the range from {}", quantity("range_from")),
        phrase("level {}", quantity("level")),
        phrase("any level"),
    )


def how_to_exclude(day: pl.Expr | str) -> pl.Expr:
    """How to exclude a result: by a decision, which needs its date, or else in its file."""
    return pl.coalesce(
        phrase("`incerta decide exclude` (--date {}) or its excluded column", day), phrase("its excluded column")
    )


def how_to_keep(day: pl.Expr | str) -> pl.Expr:
    return pl.coalesce(
        phrase("`incerta decide keep` (--date {}) or kept_results", day), phrase("`incerta decide acknowledge`")
    )


def assemble(findings: Iterable[pl.DataFrame], series: pl.DataFrame) -> pl.DataFrame:
    """Give each finding its severity and its series' name and unit, and put the most serious first."""
    names = published_names(series).with_columns(series["title"])
    severity = pl.col("code").replace_strict(
        {code: about.severity for code, about in CODES.items()}, return_dtype=pl.String
    )
    return (
        pl.concat([pl.DataFrame(schema=SCHEMA), *findings])
        .join(names, on="series_id", how="left")
        .pipe(_with_units)
        .with_columns(severity=severity, message=pl.concat_str("title", "message", separator=": ", ignore_nulls=True))
        .sort(
            pl.col("severity").cast(pl.Enum(SEVERITIES)), pl.col("code").cast(pl.Enum(list(CODES))),
            "series_id", "subject", "message",
        )
    )  # fmt: skip


def _with_units(findings: pl.DataFrame) -> pl.DataFrame:
    parts, unit = pl.col("wording").str.split(SERIES_UNIT), '"unit":' + as_json(pl.col("unit").fill_null(""))
    filled = findings.select(pl.when(parts.list.len() > 1).then(parts.list.join(unit))).to_series()
    return findings.with_columns(wording=pl.coalesce(filled, "wording"), message=pl.coalesce(worded(filled), "message"))
