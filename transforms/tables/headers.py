"""Which header means which column."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, lru_cache

from contracts.columns import Column
from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.language import Message, all_of
from contracts.words import header_words
from transforms.cells.text import skeleton
from transforms.cells.units import is_unit


@dataclass
class Mapping:
    """Where each of our columns stands in a table."""

    positions: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """Units that stand in the headers of quantities."""
    clashes: dict[str, list[int]] = field(default_factory=dict)

    def refuse_clashes(self, headers: list[str]) -> None:
        for name, positions in self.clashes.items():
            both = all_of([Message('"{}" (column {})', headers[position], position + 1) for position in positions])
            raise Refusal(Message("{} could each be the column {}. Rename or remove one", both, name))


@lru_cache(maxsize=10_000)
def split_unit(header: str) -> tuple[str, str | None]:
    """`Pb (µg/L)` as `Pb` and `µg/L`. What stands in the brackets may turn out not to be a unit."""
    match = re.fullmatch(r"(?s)(.+?)\s*[(\[]\s*(?:en |in )?([^()\[\]]+?)\s*[)\]]", header)
    if match:
        return match[1], match[2]
    match = re.fullmatch(r"(?s)(.+?)[\s,_]+(?:en |in )?(\S+/\S+)", header)
    return (match[1], match[2]) if match and is_unit(match[2]) else (header, None)


@cache
def vocabulary(columns: tuple[Column, ...]) -> dict[str, tuple[str, int]]:
    """For each known header: its column, and its rank among that column's names."""
    words: dict[str, tuple[str, int]] = {}
    for column in columns:
        for rank, word in enumerate((column.name, *column.other_headers)):
            words.setdefault(skeleton(word), (column.name, rank))
            if column.name.endswith("_pct"):
                words.setdefault(skeleton(word) + "pct", (column.name, rank))
        if column.censoring:
            qualifier = column.censoring[0]
            words[skeleton(qualifier)] = (qualifier, 0)
            if column.name.startswith("value"):
                for rank, word in enumerate(header_words("qualifier")):
                    words.setdefault(skeleton(word + column.name.removeprefix("value")), (qualifier, rank))
    return words


@cache
def _all_words() -> frozenset[str]:
    return frozenset(word for kind in KINDS.values() for word in vocabulary(kind.columns))


def count_known(headers: list[str]) -> int:
    """How many of these would be a header of some kind."""
    return _count_known(tuple(headers))


@lru_cache(maxsize=256)
def _count_known(headers: tuple[str, ...]) -> int:
    return len(_all_words().intersection(skeleton(split_unit(header.strip())[0]) for header in set(headers)))


def match_headers(kind: Kind, headers: list[str], without: Collection[str] = ()) -> Mapping:
    """Our own name for a column beats a synonym, and an earlier synonym a later one."""
    words = vocabulary(kind.columns)
    quantities = {column.name for column in kind.columns if column.in_unit}
    found: dict[str, list[tuple[float, int, str | None]]] = {}
    for position, header in enumerate(headers):
        stem, unit = (header, None) if skeleton(header) in words else split_unit(header)
        if skeleton(stem) in words and words[skeleton(stem)][0] not in without:
            name, rank = words[skeleton(stem)]
            found.setdefault(name, []).append((rank + (0.5 if unit else 0), position, unit))
    mapping = Mapping()
    for name, candidates in found.items():
        best, position, unit = min(candidates)
        mapping.positions[name] = position
        if len(equals := [place for rank, place, _ in candidates if rank == best]) > 1:
            mapping.clashes[name] = equals
        if unit and name in quantities and (is_unit(unit) or "unit" not in found):
            mapping.units[name] = unit
    return mapping


def near_misses(kind: Kind, ignored: list[str], present: set[str]) -> list[tuple[str, str]]:
    """Ignored headers that look like a slip of the pen for a column that the table lacks."""
    absent = {skeleton(column.name): column.name for column in kind.columns if column.name not in present}
    return [
        (header, absent[close[0]])
        for header in ignored
        if (close := get_close_matches(skeleton(header), absent, n=1, cutoff=0.85)) and close[0] != skeleton(header)
    ]
