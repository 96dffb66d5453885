"""Reading a file's sheets, each by the description, the standard or the usual headers that hold for it."""

from collections.abc import Mapping
from typing import NamedTuple

from contracts.errors import Refusal
from contracts.findings import UNUSED, USED
from contracts.inputs.kind import Kind
from contracts.language import Message, any_of
from contracts.settings import Settings
from contracts.settings.sources import Source, as_list
from contracts.standards import Standard, standards
from transforms.descriptions import matching
from transforms.descriptions.joining import joined
from transforms.descriptions.matching import base_name, dialect_of, fits
from transforms.reading.layout import Understanding, UnknownLayout, source_for_plain, understand
from transforms.tables.blocks import header_among, layout_key, with_header
from transforms.tables.grid import Grid
from transforms.tables.headers import count_known

Partners = Mapping[str, list[Grid]]
"""Files beside the one that is read, by name: a grid for each of their versions."""


class _Choice(NamedTuple):
    grid: Grid
    sources: list[Source]
    """None of them means the usual headers."""
    standard: Standard | None = None


def read_sheets(
    file: str, grids: list[Grid], settings: Settings, kind: Kind | None = None, partners: Partners | None = None
) -> list[Understanding]:
    """A sheet of notes or charts is passed over. One that looks like data, and cannot be read, refuses the file."""
    named = [] if kind else matching.sources_for(file, settings)
    grids = [grid for grid in grids if not grid.is_empty()]
    choices = [_choose(grid, file, named, settings, kind) for grid in grids]
    sheets: list[Understanding] = []
    unknown: list[Refusal] = []
    for choice in choices:
        grid, source = choice.grid, next(iter(choice.sources), None)
        is_left_out = grid.is_hidden and dialect_of(settings, source).hidden == "skip"
        if is_left_out or (named and not source) or _only_goes_with(choice, choices):
            continue
        try:
            sheets += _read(choice, file, settings, kind, {**(partners or {}), **{g.sheet or "": [g] for g in grids}})
        except Refusal as refusal:
            refusal.at(Message('in the sheet "{}", ', grid.sheet) if grid.sheet else "")
            if not isinstance(refusal, UnknownLayout) or refusal.looks_like_data or (source and source.sheet):
                raise
            unknown.append(refusal)
            note = ("sheet_skipped", Message('the sheet "{}" has no known header, and was not read', grid.sheet))
            sheets.append(Understanding(grid.sheet, notes=[note]))
    if len(unknown) == len(sheets):
        raise (
            unknown[0]
            if unknown
            else Refusal(Message("it is empty, or has no sheet of the name that its source gives"))
        )
    sheets[0].notes += [(UNUSED, _title(source)) for source in named if source.files]
    return sheets


def _title(source: Source) -> str:
    return Message("the source {}", matching.source_title(source))


def sources_of(sheet: str | None, sources: list[Source]) -> list[Source]:
    """The first that fits a sheet, and the later ones that ask for the same files and sheets."""
    fitting = [one for one in sources if sheet is None or one.sheet is None or fits(one.sheet, sheet, base_name(sheet))]
    return [one for one in fitting if (one.files, one.sheet) == (fitting[0].files, fitting[0].sheet)]


def _choose(grid: Grid, file: str, named: list[Source], settings: Settings, kind: Kind | None) -> _Choice:
    if named or kind:
        return _Choice(grid, sources_of(grid.sheet, named))
    if layouts := matching.layouts_for(file, settings):
        keys = {layout_key(headers) for _, headers in grid.top_rows()}
        if known := [source for source in layouts if source.layout in keys]:
            return _Choice(grid, known[:1])
    standard = standard_of(grid, file)
    return _Choice(grid, [standard.source] if standard else [], standard)


def standard_of(grid: Grid, file: str) -> Standard | None:
    for standard in standards():
        source = standard.source
        if header_among(grid, standard.has):
            return standard
        is_named = source.headers and fits(source.files, base_name(grid.member or file))
        if is_named and len(grid.positions) == len(source.headers) and count_known(grid.top_rows()[0][1]) < 2:
            return standard
    return None


def _only_goes_with(choice: _Choice, choices: list[_Choice]) -> bool:
    """A sheet that another is joined to, or that comes with a standard."""
    others = [other for other in choices if other is not choice]
    patterns = [name for other in others for one in other.sources if one.join for name in as_list(one.join.table)]
    patterns += [name for other in others if other.standard for name in other.standard.passes_over]
    return not choice.standard and fits(patterns, base_name(choice.grid.sheet or ""))


def _read(choice: _Choice, file: str, settings: Settings, kind: Kind | None, tables: Partners) -> list[Understanding]:
    """Read a sheet by each source that fits it and reads other results than the earlier ones. One must fit."""
    grid = choice.grid
    if not choice.sources:
        plain = source_for_plain(grid, kind or matching.folder_kind(file), file)
        return [understand(grid, plain, dialect_of(settings, None), file)]
    sheets: list[Understanding] = []
    misfits = []
    for source in choice.sources:
        try:
            whole = grid if choice.standard and _is_flat(grid, source) else _whole(grid, source, file, tables)
            sheet = understand(whole, source, dialect_of(settings, source), file)
        except UnknownLayout as misfit:
            misfits.append(misfit)
            continue
        if sheets and (not sheets[0].reads or any(one in other.reads for other in sheets for one in sheet.reads)):
            continue
        sheet.n_skipped *= not sheets
        sheet.notes += [(USED, _title(source))]
        sheet.notes = [note for note in sheet.notes if not choice.standard or note[0] not in (USED, UNUSED)]
        sheet.is_standard = choice.standard is not None
        sheets.append(sheet)
    if not sheets:
        raise misfits[0]
    return sheets


def _is_flat(grid: Grid, source: Source) -> bool:
    """Some laboratories deliver a standard's two tables as one, which then has all that the routes ask about."""
    asked = {header for route in source.routes for header in route.where if "{" not in header}
    return bool(asked and header_among(grid, sorted(asked)))


def _whole(grid: Grid, source: Source, file: str, tables: Partners) -> Grid:
    """With the columns of the table that it is joined to: one in the same file, or else a file beside it."""
    if not source.join:
        return grid
    inside = matching.nearest_partner(grid.sheet, source.join, tables) if grid.sheet else None
    partner = inside or matching.nearest_partner(file, source.join, tables)
    if partner is None:
        wanted = any_of(as_list(source.join.table))
        raise Refusal(
            Message("it is read together with a table named like {}, and there is none. Put that beside it", wanted)
        )
    own = with_header(grid, source.headers) if source.headers else grid
    return joined(own, tables[partner], source.join, base_name(partner))
