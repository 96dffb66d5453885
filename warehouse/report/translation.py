"""Findings and reasons in the laboratory's language."""

import polars as pl

from contracts.language import Language
from contracts.published.fields import SERIES_KEY
from transforms.review.values import worded
from warehouse.computation import Results


def translated_findings(results: Results, words: Language) -> pl.DataFrame:
    """`text` is the message without the series' name."""
    names = results.all_series.select("series_id", "title", *SERIES_KEY)
    findings = results.tables["findings"].join(names, on=SERIES_KEY, how="left", maintain_order="left")
    english = pl.col("message").str.strip_prefix(pl.col("title").fill_null("\x00") + ": ")
    return findings.with_columns(text=in_language(english, findings["wording"], words))


def in_language(english: pl.Expr, wordings: pl.Series, words: Language) -> pl.Expr:
    """A text that was stored without its wording stays English."""
    return english if words.code == "en" else pl.coalesce(worded(wordings, words), english)


def translated(texts: pl.Series, words: Language) -> pl.Series:
    """Texts that are, whole, an entry of the catalogue. For a message with values, use `in_language`."""
    return texts.replace(words.phrases)
