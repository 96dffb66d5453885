"""Reading one delivered file: which description holds for each sheet, and what the sheet holds."""

import hashlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from contracts.settings.reading import Dialect
from contracts.settings.sources import HOW_TO_FETCH, PULL_PREFIX, Source, glob_regex
from warehouse.sources import limits

if TYPE_CHECKING:
    from transforms.tables.grid import Grid
    from transforms.tables.layout import Understanding


def folder_kind(file: str) -> Kind | None:
    """The kind that a file's folder in the inbox names."""
    parts = file.split("/")
    return KINDS.get(parts[1].lower()) if len(parts) > 2 else None


def sources_for(file: str, settings: Settings) -> list[Source]:
    if file.startswith(PULL_PREFIX):
        return [source for source in settings.sources if source.url_env and PULL_PREFIX + str(source.name) == file]
    names = (file, file.removeprefix("inbox/"), file.rpartition("/")[2])
    return [
        source
        for source in settings.sources
        if source.files and any(re.match(glob_regex(source.files), name) for name in names)
    ]


def recipe(file: str, settings: Settings) -> str | None:
    """A checksum of all that decides how a file is read. When it changes, the file is read again.

    Rows from a database that the settings no longer name have none, and stay as they were read.
    """
    kind, sources = folder_kind(file), sources_for(file, settings)
    if file.startswith(PULL_PREFIX) and not sources:
        return None
    parts = [source.model_dump_json(exclude=HOW_TO_FETCH, exclude_defaults=True) for source in sources]
    dialect = settings.defaults.model_dump_json(include=set(Dialect.model_fields), exclude_none=True)
    return hashlib.sha256(f"{parts or (kind and kind.name)} {dialect}".encode()).hexdigest()[:16]


def _dialect(settings: Settings, source: Source | None) -> Dialect:
    names = set(Dialect.model_fields)
    own = source.model_dump(include=names, exclude_none=True) if source else {}
    return Dialect.model_construct(**settings.defaults.model_dump(include=names) | own)


def _source_of(sheet: str | None, sources: list[Source]) -> Source | None:
    return next(
        (one for one in sources if None in (sheet, one.sheet) or re.match(glob_regex(one.sheet or ""), sheet or "")),
        None,
    )


def load_grids(path: Path, settings: Settings, sources: list[Source]) -> list["Grid"]:
    from warehouse.sources.formats import read_grids

    limits.check_size(path.stat().st_size)
    code_page = _dialect(settings, sources[0] if sources else None).encoding
    return read_grids(path.read_bytes(), code_page, lambda sheet: not sources or _source_of(sheet, sources) is not None)


def read_file(file: str, path: Path, settings: Settings, kind: Kind | None = None) -> list["Understanding"]:
    """`file` is the name that it was delivered under, and `path` is where its bytes are.

    A sheet of notes or charts is passed over. One that looks like data, and cannot be read, refuses the file.
    """
    from transforms.tables.layout import Understanding, UnknownLayout, source_for_plain, understand

    sources = [] if kind else sources_for(file, settings)
    sheets, unknown = [], []
    for grid in load_grids(path, settings, sources):
        if grid.is_empty():
            continue
        where = f'in the sheet "{grid.sheet}", ' if grid.sheet else ""
        source = _source_of(grid.sheet, sources)
        try:
            layout = source or source_for_plain(grid, kind or folder_kind(file), file)
            sheets.append(understand(grid, layout, _dialect(settings, source)))
        except Refusal as refusal:
            if not isinstance(refusal, UnknownLayout) or refusal.looks_like_data or (source and source.sheet):
                raise Refusal(f"{where}{refusal}") from None
            unknown.append(f"{where}{refusal}")
            sheets.append(
                Understanding(
                    grid.sheet,
                    notes=[("sheet_skipped", f'the sheet "{grid.sheet}" has no known header, and was not read')],
                )
            )
    if len(unknown) == len(sheets):
        raise Refusal(unknown[0] if unknown else "it is empty, or has no sheet of the name that its source gives")
    return sheets
