"""Reading one delivered file from its bytes, and knowing when to read it again."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from contracts.errors import Refusal
from contracts.inputs.kind import Kind
from contracts.language import Message
from contracts.settings import Settings
from contracts.settings.reading import Dialect
from contracts.settings.sources import HOW_TO_FETCH, PULL_PREFIX, Source
from transforms.descriptions.matching import (
    base_name,
    comes_with_another,
    dialect_of,
    fits,
    folder_kind,
    layouts_for,
    sources_for,
)
from warehouse.sources import limits

if TYPE_CHECKING:
    from transforms.reading.layout import Understanding
    from transforms.tables.grid import Grid

__all__ = ["folder_kind", "load_grids", "read_file", "recipe", "sources_for"]


def recipe(file: str, settings: Settings, partners: Collection[str] = ()) -> str | None:
    """A checksum of all that decides how a file is read. When it changes, the file is read again.

    `partners` are the checksums of the files that it is joined to. Rows from a database that the settings no longer
    name have none, and stay as they were read.
    """
    kind, sources = folder_kind(file), sources_for(file, settings)
    if file.startswith(PULL_PREFIX) and not sources:
        return None
    described = sources or layouts_for(file, settings)
    parts = [source.model_dump_json(exclude=HOW_TO_FETCH, exclude_defaults=True) for source in described]
    dialect = settings.defaults.model_dump_json(include=set(Dialect.model_fields), exclude_none=True)
    name = base_name(file) if any("{file" in part for part in parts) else ""
    facts = f"{parts or (kind and kind.name)} {dialect}{name}{''.join(partners)}"
    return hashlib.sha256(facts.encode()).hexdigest()[:16]


def load_grids(path: Path | bytes, settings: Settings, sources: list[Source]) -> list["Grid"]:
    from warehouse.sources.formats import read_grids

    def is_wanted(sheet: str) -> bool:
        return not sources or any(not one.sheet or one.join or fits(one.sheet, sheet) for one in sources)

    limits.check_size(len(path) if isinstance(path, bytes) else path.stat().st_size)
    data = path if isinstance(path, bytes) else path.read_bytes()
    return read_grids(data, dialect_of(settings, sources[0] if sources else None).encoding, is_wanted)


def read_file(
    file: str,
    path: Path | bytes,
    settings: Settings,
    kind: Kind | None = None,
    *,
    partners: Mapping[str, Sequence[Path | bytes]] | None = None,
    beside: Collection[str] = (),
) -> list["Understanding"]:
    """`file` is the name that it was delivered under, and `path` is its bytes, or where they are.

    `partners` has the versions of the files that it may be joined to, and `beside` the names of all other files.
    """
    from transforms.reading.sheets import read_sheets

    sources = [] if kind else sources_for(file, settings)
    if any(source.join and fits(source.join.table, base_name(file)) for source in sources):
        return []
    try:
        others = {name: _versions(name, paths, settings, sources) for name, paths in (partners or {}).items()}
        return read_sheets(file, load_grids(path, settings, sources), settings, kind, others)
    except Refusal:
        if comes_with_another(file, settings, beside):
            return []
        raise


def _versions(name: str, paths: Sequence[Path | bytes], settings: Settings, sources: list[Source]) -> list["Grid"]:
    try:
        return [load_grids(path, settings, sources)[0] for path in paths]
    except Refusal as refusal:
        raise refusal.at(Message("in {}, which it is read with, ", base_name(name))) from None
