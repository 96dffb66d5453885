"""Findings and reasons in the laboratory's language."""

import polars as pl

from contracts.published.fields import SERIES_KEY
from warehouse.computation import Results
from warehouse.report.language import Language


def translated_findings(results: Results, words: Language) -> pl.DataFrame:
    """`text` is the message without the series' name."""
    names = results.all_series.select("series_id", "title", *SERIES_KEY)
    findings = results.tables["findings"].join(names, on=SERIES_KEY, how="left", maintain_order="left")
    findings = findings.with_columns(text=pl.col("message").str.strip_prefix(pl.col("title").fill_null("\x00") + ": "))
    return findings.with_columns(translated(findings["text"], words))


def translated(texts: pl.Series, words: Language) -> pl.Series:
    return (
        texts.replace({text: words.message(text) for text in texts.drop_nulls().unique()}) if words.messages else texts
    )
