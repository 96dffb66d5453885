"""Knowing an analyte by its name, and finding names that mean the same."""

import re
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from contracts.words import analyte_names
from transforms.cells.keys import name_key
from transforms.cells.text import skeleton
from transforms.cells.units import conversion_factor
from transforms.cells.words import tokens

_LINE = re.compile(r"([A-Z][a-z]?)[ _-]?\d{2,3}(?:[.,]\d+)?(?: ?nm)?|\d{1,3} ?([A-Z][a-z]?)")
"""An element with its wavelength or its mass."""
SAME_LEVEL = 3


class Name(NamedTuple):
    """An analyte as one table, or the lab so far, has it."""

    text: str
    table: object
    unit: str | None
    median: float | None = None


def _key(name: str) -> str:
    return name.strip(" .") if len(name.strip(" .")) <= 2 else skeleton(name)


@cache
def _groups() -> dict[str, str]:
    return {_key(name): group[0] for group in analyte_names() for name in group}


def known_as(name: str) -> str | None:
    """The first name of its group, if it has one."""
    line = _LINE.fullmatch(re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name.strip()))
    return _groups().get(_key(name)) or (line and _groups().get(line[1] or line[2]))


def looks_like_analyte(name: str) -> bool:
    return bool(known_as(name) or any(_key(word) in _groups() for word in re.findall(r"[^\W_]{3,}", name)[:3]))


def aliases_among(names: list[Name]) -> dict[str, str]:
    """Each probable other name, and the one to keep: the first. Names that share a table are two analytes."""
    groups: dict[str, list[Name]] = defaultdict(list)
    for name in names:
        groups[known_as(name.text) or _spelled_out(name, names) or _close_key(name.text)].append(name)
    aliases = {}
    for group in groups.values():
        tables = {(name.table, name_key(name.text)) for name in group}
        if len(tables) > len({table for table, _ in tables}):
            continue
        first = group[0]
        is_new_line = first.table is not None and _LINE.fullmatch(first.text)
        final = (is_new_line and known_as(first.text)) or first.text
        for name in group:
            is_convertible = not (name.unit and first.unit) or conversion_factor(name.unit, first.unit)
            if name_key(name.text) != name_key(final) and is_convertible and name.table is not None:
                aliases[name.text] = final
    return aliases


def _close_key(text: str) -> str:
    """Spellings that differ only in spacing or accents. `NEUT#` is not `NEUT`, nor `1,2-` `12-`."""
    return "".join(skeleton(letter) or letter for letter in re.sub(r"[\s_]", "", text))


def _spelled_out(name: Name, names: list[Name]) -> str | None:
    """For initials such as VA: the one name in another table that has them, at about the same level."""
    if not (re.fullmatch(r"[A-Z]{2,4}", name.text) and name.median):
        return None
    fitting = {
        known_as(other.text) or _close_key(other.text)
        for other in names
        if "".join(word[:1] for word in tokens(other.text)) == name.text.lower()
        and other.median
        and 1 / SAME_LEVEL < other.median / name.median < SAME_LEVEL
    }
    return fitting.pop() if len(fitting) == 1 else None
