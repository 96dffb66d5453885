"""A group of findings with one cause, as plain text for the console and the notices."""

import polars as pl

from contracts.language import ENGLISH, Language, Word
from contracts.published.fields import SERIES_KEY
from transforms.review.agenda import Item

MOST_NAMED = 8


def paragraphs(item: Item, in_full: int = 1, words: Language = ENGLISH) -> list[str]:
    """For each of its codes, up to `in_full` findings. The rest are named after the last of those."""
    texts = []
    for own in item.findings.partition_by("code"):
        told = own.head(in_full)
        texts += [words.say("{}: {}", Word(row["severity"]), _message(row, words)) for row in told.to_dicts()]
        if own.height > told.height:
            texts[-1] += " " + words.say("Likewise {} more: {}.", own.height - in_full, _names(own.slice(in_full)))
    return texts


def _message(finding: dict[str, str], words: Language) -> str:
    if words.code == ENGLISH.code or not finding.get("wording"):
        return finding["message"]
    text, title = words.worded(finding["wording"]), " / ".join(filter(None, (finding[name] for name in SERIES_KEY)))
    return words.say("{}: {}", title, text) if title else text


def _names(findings: pl.DataFrame) -> list[str]:
    names = findings.select(pl.coalesce("analyte", "subject").drop_nulls().unique(maintain_order=True)).to_series()
    return [*names.head(MOST_NAMED), *(["…"] if names.len() > MOST_NAMED else [])]
