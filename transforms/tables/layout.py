"""Understanding a grid: where its header is, what kind of rows it has, and what its columns mean."""

import re
from dataclasses import dataclass, field

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings.reading import Dialect
from contracts.settings.sources import Source
from transforms.cells.dates import parse_dates
from transforms.cells.numbers import ORDINARY_FLAGS, flag_sign
from transforms.cells.text import as_text, skeleton
from transforms.cells.units import is_unit
from transforms.tables.grid import Grid, data_rows
from transforms.tables.headers import count_known, match_headers, near_misses
from transforms.tables.routing import Misfit, Plan, plan_route, route_rows
from transforms.tables.rows import Checked, TextTable, check_rows, table_decimal_mark


class UnknownLayout(Refusal):
    """No row of a sheet is a header that we can use."""

    def __init__(self, message: str, *, looks_like_data: bool) -> None:
        super().__init__(message)
        self.looks_like_data = looks_like_data


@dataclass
class Understanding:
    """How one sheet was read, and what came of it."""

    sheet: str | None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    decimal_mark: str | None = None
    columns: list[dict[str, str]] = field(default_factory=list)
    """For each table, where each of our columns came from."""
    tables: list[Checked] = field(default_factory=list)
    n_skipped: int = 0
    notes: list[tuple[str, str]] = field(default_factory=list)
    """Findings about the sheet, as code and message."""


def plain_source(kind: Kind) -> Source:
    return Source(files="*", kind=kind.name)


def find_header(grid: Grid, source: Source) -> tuple[int, list[str], list[Plan]]:
    """The first row that has all the columns that the source needs."""
    candidates = grid.top_rows(source.header_row)
    misfits = []
    for number, headers in candidates:
        try:
            plans = [plan_route(source, route, headers, grid.sheet) for route in source.all_routes()]
        except Misfit as misfit:
            misfits.append(((count_known(headers), sum(map(bool, headers))), headers, str(misfit)))
            continue
        for plan in plans:
            plan.found.refuse_clashes(headers)
        return number, headers, plans
    (n_known, _), headers, missing = max(misfits, key=lambda misfit: misfit[0], default=((0, 0), [], "the header"))
    raise UnknownLayout(
        f"no row has the headers needed for {source.kind or 'its source'}. Missing: {missing}. "
        f"Found: {', '.join(filter(None, headers))[:300] or 'nothing'}. Rename the headers, or describe the layout "
        "in [[sources]]; `incerta check` on the file prints a start",
        looks_like_data=n_known >= 3,
    )


def recognise(grid: Grid, file: str) -> Kind | None:
    """The kind that explains most of a header. Of equals, the one that the sheet or the file is named after."""
    scores = {}
    for kind in KINDS.values():
        try:
            _, _, (plan,) = find_header(grid, plain_source(kind))
        except UnknownLayout:
            continue
        scores[kind.name] = (len(plan.cells), skeleton(kind.name) in skeleton(f"{grid.sheet} {file}"))
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise Refusal(f"its header fits both {' and '.join(best)}. Move it to the right folder of the inbox")
    return KINDS[best[0]] if best else None


def source_for_plain(grid: Grid, kind: Kind | None, file: str) -> Source:
    """For a file that no source describes. A workbook in one kind's folder may have sheets of other kinds."""
    if kind and grid.sheet:
        try:
            find_header(grid, plain_source(kind))
        except UnknownLayout:
            return plain_source(recognise(grid, file) or kind)
    return plain_source(kind or recognise(grid, file) or closest_kind(grid)[0])


def closest_kind(grid: Grid) -> tuple[Kind, int, list[str]]:
    """For a table that we cannot read: the likeliest kind, header row and headers."""

    def wordiness(row: tuple[int, list[str]]) -> tuple[int, int]:
        words = [cell for cell in row[1] if cell[:1].isalpha()]
        return count_known(words), len(words)

    number, headers = max(grid.top_rows(), key=wordiness, default=(1, []))
    return max(KINDS.values(), key=lambda kind: len(match_headers(kind, headers).positions)), number, headers


def understand(grid: Grid, source: Source, dialect: Dialect) -> Understanding:
    header_row, headers, plans = find_header(grid, source)
    if with_units := _with_units_below(grid, header_row, headers):
        plans = [plan_route(source, route, with_units, grid.sheet) for route in source.all_routes()]
    reading = [plan for plan in plans if plan.kind]
    dates = [plan.cells["measured_at"] for plan in reading if "measured_at" in plan.cells]
    rows, n_other = data_rows(grid, header_row, headers, dates[0] if dates else None)
    tables, n_unrouted = route_rows(rows.filter(pl.col("row_number") > header_row + 1) if with_units else rows, plans)
    mark = table_decimal_mark(tables, dialect, semicolons=grid.delimiter == ";")
    if len(tables) > 1 or n_unrouted:  # the rows that are skipped also say how the dates are written
        dialect = _with_date_order(dialect, rows, dates)
    wide = [{"value": f"{len(p.analytes)} columns, one an analyte"} if p.analytes else {} for p in reading]
    return Understanding(
        grid.sheet, grid.encoding, grid.delimiter, header_row, mark,
        [plan.shown | more for plan, more in zip(reading, wide, strict=True)],
        [check_rows(table, dialect, mark) for table in tables],
        n_other + n_unrouted,
        sorted({note for plan, table in zip(reading, tables, strict=True) for note in _notes(plan, table, headers)}),
    )  # fmt: skip


def _with_units_below(grid: Grid, header_row: int, headers: list[str]) -> list[str] | None:
    """The headers with their units, where the row under them has units and no numbers."""
    below = [cell.strip("()[] ") for _, row in grid.top_rows(header_row + 1) for cell in row]
    is_under_unit_column = any(
        is_unit(cell) and skeleton(h).startswith(("unit", "uom")) for h, cell in zip(headers, below, strict=False)
    )
    if is_under_unit_column or any(re.match(r"[<>+-]? ?\d", cell) for cell in below) or not any(map(is_unit, below)):
        return None
    return [
        f"{header} ({unit})" if header and is_unit(unit) else header
        for header, unit in zip(headers, below, strict=True)
    ]


def _with_date_order(dialect: Dialect, rows: pl.DataFrame, dates: list[pl.Expr]) -> Dialect:
    if not dates:
        return dialect
    cells = pl.concat([rows.select(date=date).to_series().unique() for date in dates])
    try:
        return dialect.model_copy(update={"date_order": parse_dates(cells, dialect)[1] or dialect.date_order})
    except Refusal:
        return dialect


def _notes(plan: Plan, table: TextTable, headers: list[str]) -> list[tuple[str, str]]:
    unused = [h for at, h in enumerate(headers) if at not in plan.found.positions.values() and at not in plan.analytes]
    notes = [
        ("ignored_column", f'the column "{header}" was ignored. If it means {name}, rename it')
        for header, name in near_misses(table.kind, unused, set(plan.cells) | set(table.cells.columns))
    ]
    for name in (name for name in table.cells.columns if "qualifier" in name):
        flag = as_text(pl.col(name))
        is_unknown = flag_sign(flag).is_null() & ~flag.str.to_lowercase().is_in(ORDINARY_FLAGS)
        if unknown := table.cells.select(pl.col(name).unique()).filter(is_unknown).select(flag)[name].sort().to_list():
            message = (
                f"results flagged {', '.join(unknown[:5])} count as ordinary. If they should not, skip them by a route"
            )
            notes.append(("unknown_qualifier", message))
    return notes
