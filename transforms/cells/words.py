"""What a cell or a header says, by the words of `contracts/words`."""

import re
from functools import cache, lru_cache

import polars as pl

from contracts.words import words
from transforms.cells.text import TYPED, skeleton

_LONGEST_GLUED = 30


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


@cache
def _parts() -> dict[str, str]:
    """The words that a header can be glued together from, each in full. Most of two letters would fit by chance."""
    single = (word for section in ("hints", "headers") for own in words(section).values() for word in own)
    whole = {skeleton(word) for word in single if " " not in word}
    return {word: word for word in whole if len(word) > 2 or word in ("id", "qc", "no", "nr")} | _meanings("short")


@lru_cache(maxsize=50_000)
def _unglued(token: str) -> tuple[str, ...]:
    """The fewest known words that make up all of a token; none if there are no such."""
    if token in _parts():
        return (_parts()[token],)
    starts = (token[:end] for end in range(2, len(token) - 1) if token[:end] in _parts())
    found = [(_parts()[start], *rest) for start in starts if (rest := _unglued(token[len(start) :]))]
    return min(found, key=len, default=())


def in_full(header: str) -> list[str]:
    """A header's words, parted where they are glued together, and written out where they are shortened.

    >>> in_full("LABSAMPID"), in_full("anl_dt"), in_full("Nitrate")
    (['lab', 'sample', 'id'], ['analysis', 'date'], ['nitrate'])
    """
    return [word for token in tokens(header) for word in (len(token) < _LONGEST_GLUED and _unglued(token)) or (token,)]


def _runs(own: list[str]) -> set[str]:
    return {"".join(own[start : start + length]) for start in range(len(own)) for length in range(1, 5)}


@lru_cache(maxsize=50_000)
def phrases(text: str) -> frozenset[str]:
    """Each run of up to four of a text's words, and the whole, as skeletons."""
    return frozenset((*_runs(tokens(text)), skeleton(text)))


@lru_cache(maxsize=50_000)
def _phrases_in_full(header: str) -> frozenset[str]:
    return phrases(header) | _runs(in_full(header))


@cache
def _hints(role: str) -> tuple[str, ...]:
    return tuple(skeleton(word) for word in words("hints").get(role, ()))


def hints_at(header: str, role: str) -> bool:
    """Whether a header holds one of the words that suggest this role."""
    return not _phrases_in_full(header).isdisjoint(_hints(role))


def has_word(cell: str, role: str) -> bool:
    """The same for a cell, whose words count only as they are written: a code can hold any word by chance."""
    return not phrases(cell).isdisjoint(_hints(role))


def is_just(header: str, role: str) -> bool:
    """Whether a header is one of those words, and no more."""
    return skeleton(header) in _hints(role)
