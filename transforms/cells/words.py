"""What a cell or a header says, by the words of `contracts/words`."""

import re
from functools import cache, lru_cache

import polars as pl

from contracts.words import words
from transforms.cells.text import TYPED, skeleton


@cache
def _meanings(section: str) -> dict[str, str]:
    """A word with two meanings keeps the first."""
    return {skeleton(word): meaning for meaning, own in reversed(words(section).items()) for word in own}


def says(cell: str | None) -> str | None:
    """`rejected`, `kept`, `total`, `dissolved`, `mean` or `spread`."""
    return _meanings("cells").get(skeleton(cell or ""))


def type_of(cell: str | None) -> str | None:
    """The kind of QC row that a cell names as a whole, such as `control` for LCS2."""
    word = skeleton(cell or "")
    return _meanings("types").get(word) or _meanings("types").get(word.rstrip("0123456789"))


def cells_that_say(cells: pl.Series, *meanings: str) -> list[str]:
    return [cell for cell in cells.drop_nulls().unique(maintain_order=True) if says(cell) in meanings]


def tokens(text: str) -> list[str]:
    """`RunDate_2` as run, date and 2."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])", " ", text.replace(TYPED, ""))
    return [skeleton(token) for token in re.findall(r"[^\W_]+|%", spaced)]


@lru_cache(maxsize=50_000)
def phrases(text: str) -> frozenset[str]:
    """Each run of up to four of a text's words, and the whole, as skeletons."""
    own = tokens(text)
    runs = ("".join(own[start : start + length]) for start in range(len(own)) for length in range(1, 5))
    return frozenset((*runs, skeleton(text)))


@cache
def _hints(role: str) -> tuple[str, ...]:
    return tuple(skeleton(word) for word in words("hints").get(role, ()))


def hints_at(header: str, role: str) -> bool:
    """Whether a header holds one of the words that suggest this role."""
    return not phrases(header).isdisjoint(_hints(role))


def is_just(header: str, role: str) -> bool:
    """Whether a header is one of those words, and no more."""
    return skeleton(header) in _hints(role)
