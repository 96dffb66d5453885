"""Aliases, and names so alike that they may be one."""

import re
from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from contracts.settings.sources import Aliases
from transforms.cells.keys import name_key
from transforms.cells.text import skeleton


def renamed(name: str | None, aliases: dict[str, str]) -> str | None:
    key = name_key(name)
    return next((final.strip() for other, final in aliases.items() if name_key(other) == key), name)


def with_aliases(frame: pl.DataFrame, aliases: Aliases) -> pl.DataFrame:
    """Give the analytes, methods, matrices and materials of a frame their final names."""
    for column, known in aliases:
        if known and column in frame.columns:
            names = {name: renamed(name, known) for name in frame[column].drop_nulls().unique()}
            frame = frame.with_columns(frame[column].cast(pl.String).replace(names).cast(frame[column].dtype))
    return frame


def near_twins(names: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in punctuation, spacing or accents. `QC 0.5` and `QC 05` are not twins."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in sorted(set(names)):
        groups[skeleton(re.sub(r"(?<=\d)[.,](?=\d)", "point", name).replace("+", "plus"))].setdefault(
            name_key(name), name
        )
    return [list(group.values()) for group in groups.values() if len(group) > 1]
