"""Findings and reasons in the laboratory's language."""

import polars as pl

from contracts.language import Language
from contracts.published.fields import SERIES_KEY
from transforms.messages import worded
from warehouse.computation import Results


def translated_findings(results: Results, words: Language) -> pl.DataFrame:
    """`text` is the message without the series' name."""
    names = results.all_series.select("series_id", "title", *SERIES_KEY)
    findings = results.tables["findings"].join(names, on=SERIES_KEY, how="left", maintain_order="left")
    english = pl.col("message").str.strip_prefix(pl.col("title").fill_null("\x00") + ": ")
    return findings.with_columns(text=in_language(english, findings["wording"], words))


def with_translated(rows: pl.DataFrame, column: str, words: Language) -> pl.DataFrame:
    """Rejected rows with their `reason`, or deliveries with their `refusal`, worded from their `wording`."""
    return rows.with_columns(in_language(pl.col(column), rows["wording"], words).alias(column)).drop("wording")


def in_language(english: pl.Expr, wordings: pl.Series, words: Language) -> pl.Expr:
    """A text that was stored without its wording stays English."""
    return english if words.code == "en" else pl.coalesce(worded(wordings, words), english)


def translated(texts: pl.Series, words: Language) -> pl.Series:
    """Texts that are, whole, an entry of the catalogue. For a message with values, use `with_translated`."""
    return texts.replace(words.phrases)
