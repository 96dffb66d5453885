"""By name alone: which sources describe a file, and which other files it is read with."""

import re
from collections.abc import Iterable

from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from contracts.settings.reading import Dialect
from contracts.settings.sources import PULL_PREFIX, Join, Source, glob_regex
from contracts.settings.writing import as_toml
from contracts.standards import standards


def fits(patterns: str | list[str] | None, *names: str) -> bool:
    return bool(patterns) and any(re.match(glob_regex(patterns or ""), name) for name in names)


def base_name(path: str) -> str:
    return path.rpartition("/")[2]


def folder_kind(file: str) -> Kind | None:
    """The kind that a file's folder in the inbox names."""
    parts = file.split("/")
    return KINDS.get(parts[1].lower()) if len(parts) > 2 else None


def sources_for(file: str, settings: Settings) -> list[Source]:
    if file.startswith(PULL_PREFIX):
        return [source for source in settings.sources if source.url_env and PULL_PREFIX + str(source.name) == file]
    return [one for one in settings.sources if fits(one.files, file, file.removeprefix("inbox/"), base_name(file))]


def layouts_for(file: str, settings: Settings) -> list[Source]:
    """The sources that may know a file by its headers: one that no source names, outside the folders of the kinds."""
    is_spoken_for = file.startswith(PULL_PREFIX) or folder_kind(file) or sources_for(file, settings)
    return [] if is_spoken_for else [source for source in settings.sources if source.layout]


def dialect_of(settings: Settings, source: Source | None) -> Dialect:
    names = set(Dialect.model_fields)
    own = source.model_dump(include=names, exclude_none=True) if source else {}
    return Dialect.model_construct(**settings.defaults.model_dump(include=names) | own)


def source_title(source: Source) -> str:
    """How a message names a source, so that a person finds it in the settings."""
    keys = ("name", "sheet") if source.name else ("files", "sheet", "kind", "columns")
    return as_toml({key: getattr(source, key) for key in keys if getattr(source, key)})


def joins_for(file: str, settings: Settings) -> list[Join]:
    known = [one.source for one in standards() if fits(one.source.files, base_name(file))]
    return [source.join for source in sources_for(file, settings) or known if source.join]


def nearest_partner(name: str, join: Join, names: Iterable[str]) -> str | None:
    """Of the tables beside this one that fit the join, the one whose name is most like its own."""
    folder = name.rpartition("/")[0]
    beside = (other for other in names if other != name and other.rpartition("/")[0] == folder)
    fitting = sorted(other for other in beside if fits(join.table, base_name(other)))
    return max(fitting, key=lambda other: _shared(name, other) + _shared(name[::-1], other[::-1]), default=None)


def _shared(one: str, other: str) -> int:
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))


def partners_of(file: str, settings: Settings, names: Iterable[str]) -> list[str]:
    """The files that a file's rows may be joined to."""
    return sorted({found for join in joins_for(file, settings) if (found := nearest_partner(file, join, names))})


def comes_with_another(file: str, settings: Settings, names: Iterable[str]) -> bool:
    """Whether a file only goes with one beside it: as the other side of a join, or as a standard's cover note."""
    folder, name = file.rpartition("/")[0], base_name(file)
    for other in (other for other in names if other != file and other.rpartition("/")[0] == folder):
        notes = [one.passes_over for one in standards() if one.source.join and fits(one.source.files, base_name(other))]
        if any(fits(patterns, name) for patterns in (*notes, *(join.table for join in joins_for(other, settings)))):
            return True
    return False
