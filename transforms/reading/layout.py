"""Understanding a grid: where its header is, what kind of rows it has, and what its columns mean."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.language import Message, all_of, wording_of
from contracts.settings.reading import Dialect
from contracts.settings.sources import Source
from transforms.cells.dates import parse_dates
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at
from transforms.descriptions.naming import Misfit, Place
from transforms.descriptions.planning import Plan, plan_route
from transforms.reading.routing import route_rows, what_it_reads, with_routes
from transforms.self_checks.notes import column_notes, route_notes
from transforms.self_checks.remark import Read, Remark
from transforms.self_checks.table import check_table
from transforms.tables import blocks, field_duplicates
from transforms.tables.full_headers import full_headers, units_row
from transforms.tables.grid import Grid, data_rows, text_at
from transforms.tables.headers import count_known, match_headers
from transforms.tables.rows import Checked, TextTable, check_rows, table_decimal_mark

HOW_TO_DESCRIBE = Message(
    "Have `incerta import` work out the layout, or rename the headers, or describe it in [[sources]]"
)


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
    doubts: list[Remark] = field(default_factory=list)
    """What makes the figures from these rows provisional."""
    ignored: list[str] = field(default_factory=list)
    """The headers that no route reads."""
    skipped: dict[str, int] = field(default_factory=dict)
    """What the skipped rows hold in the column that routes them, and how many there are of each."""
    reads: list[tuple[object, ...]] = field(default_factory=list)
    """What each route reads, to tell whether another source would store the same results."""
    title: str | None = None
    """The name of the source or the standard that it was read by."""
    is_standard: bool = False
    plans: list[Plan] = field(default_factory=list)
    """How the rows under its first header were read."""
    partner_rows: list[pl.Series] = field(default_factory=list)
    """For each table, the numbers of the rows that gave a pair's first result, or a spike's native content."""


def plain_source(kind: Kind) -> Source:
    return Source(files="*", kind=kind.name)


def _plans(source: Source, grid: Grid, header_row: int, headers: list[str], file: str) -> list[Plan]:
    headers = full_headers(grid, header_row, headers, source.names_row, source.units_in_headers)
    place = Place(headers, grid.sheet, file, grid)
    plans = [plan_route(source, route, headers, grid.sheet, place) for route in source.all_routes()]
    for plan in plans:
        plan.found.refuse_clashes(headers)
    return plans


def find_header(grid: Grid, source: Source, file: str = "") -> tuple[int, list[str], list[Plan]]:
    """The first row that has all the columns that the source needs."""
    misfits: list[tuple[tuple[int, int], list[str], str]] = []
    is_plain = source.model_fields_set == {"files", "kind"} and source.kind in KINDS
    for number, headers in grid.top_rows(source.header_row):
        if is_plain and misfits and not count_known(headers) and misfits[-1][0] >= (0, sum(map(bool, headers))):
            continue
        try:
            return number, headers, _plans(source, grid, number, headers, file)
        except Misfit as misfit:
            misfits.append(((count_known(headers), sum(map(bool, headers))), headers, misfit.message))
        except Refusal:  # two columns of one name are no trouble if they are equal
            headers = blocks.without_twins(grid, number, headers)
            return number, headers, _plans(source, grid, number, headers, file)
    (n_known, _), headers, missing = max(
        misfits, key=lambda misfit: misfit[0], default=((0, 0), [], Message("the header"))
    )
    raise UnknownLayout(
        Message(
            "no row has the headers needed for {}. Missing: {}. Found: {}. {}",
            source.kind or Message("its source"),
            missing,
            ", ".join(filter(None, headers))[:300] or Message("nothing"),
            HOW_TO_DESCRIBE,
        ),
        looks_like_data=n_known >= 3,
    )


def recognise(grid: Grid, file: str) -> Kind | None:
    """The kind that explains most of a header. Of equals, the one that the sheet or the file is named after."""
    scores = {}
    for kind in KINDS.values():
        try:
            number, _, (plan,) = find_header(grid, plain_source(kind))
        except UnknownLayout:
            continue
        if kind is field_duplicates.KIND and not field_duplicates.looks_sampled(grid.below(number), plan.cells):
            continue
        scores[kind.name] = (len(plan.cells), skeleton(kind.name) in skeleton(f"{grid.sheet} {file}"))
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        advice = Message("Move it to the right folder of the inbox, or use `incerta import`")
        raise Refusal(Message("its header fits both {}. {}", all_of(best), advice))
    if best == ["control_results"]:
        _refuse_pt(find_header(grid, plain_source(KINDS[best[0]]))[1])
    return KINDS[best[0]] if best else None


def _refuse_pt(headers: list[str]) -> None:
    """Organisers call their samples controls too."""
    scores, counts = ([h for h in headers if hints_at(h, role)] for role in ("z_score", "participants"))
    if scores and counts:
        raise Refusal(
            Message(
                'its headers are those of control results, but "{}" and "{}" belong to a proficiency test. '
                "Have `incerta import` work out the layout, or move it to inbox/control_results",
                scores[0],
                counts[0],
            )
        )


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
    kinds = [kind for kind in KINDS.values() if kind is not field_duplicates.KIND]  # its headers say too little
    return max(kinds, key=lambda kind: len(match_headers(kind, headers).positions)), number, headers


class _Block(NamedTuple):
    """The rows under one header."""

    grid: Grid
    headers: list[str]
    plans: list[Plan]
    rows: pl.DataFrame
    tables: list[TextTable]
    n_skipped: int


def understand(grid: Grid, source: Source, dialect: Dialect, file: str = "") -> Understanding:
    if source.header_row == 0 or source.headers:
        grid = blocks.with_header(grid, source.headers)
    header_row, headers, plans = find_header(grid, source, file)
    parts = blocks.split_at_headers(grid, header_row, headers, next(iter(_dates(plans)), None))
    found = [_block(parts[0][1], header_row, headers, plans, source, dialect, file)]
    found += [_later_block(part, number, found[0], source, dialect, file) for number, part in parts[1:]]
    tables = [table for block in found for table in block.tables]
    mark = table_decimal_mark(tables, dialect, semicolons=grid.delimiter == ";")
    if len(tables) > 1 or found[0].n_skipped:  # the rows that are skipped also say how the dates are written
        dialect = _with_date_order(dialect, found)
    sheet = Understanding(grid.sheet, grid.encoding, grid.delimiter, header_row, mark, title=source.name)
    sheet.plans = plans
    for block in found:
        _add_block(sheet, block, source, dialect)
    sheet.notes = sorted(set(sheet.notes))
    return sheet


def _dates(plans: list[Plan]) -> list[pl.Expr]:
    return [plan.cells["measured_at"] for plan in plans if "measured_at" in plan.cells]


def _block(
    grid: Grid, header_row: int, headers: list[str], plans: list[Plan], source: Source, dialect: Dialect, file: str
) -> _Block:
    if with_units := blocks.with_units_below(grid, header_row, headers):
        plans = _plans(source, grid, header_row, with_units, file)
    for plan in plans:
        if "value" in plan.found.positions and not plan.route.pairs:
            plan.across = blocks.numbered_below(grid, header_row, headers, plan.found.positions["value"])
            plan.used |= set(plan.across)
    rows, n_other = data_rows(grid, header_row, headers, next(iter(_dates(plans)), None))
    if with_units or any(plan.across and not source.across for plan in plans):
        rows = rows.filter(pl.col("row_number") > header_row + 1)
    if source.names_row:
        rows = rows.filter(pl.col("row_number") > source.names_row)
    if source.units_in_headers and (units := units_row(grid, header_row)):
        rows = rows.filter(pl.col("row_number") > units[0])
    n_rows, used = rows.height, {at for plan in plans for at in plan.used}
    named = {plan.found.positions["material"] for plan in plans if "material" in plan.found.positions}
    spare = [at for at in range(len(headers)) if at not in used]
    if (is_summary := blocks.dated_summaries(rows, spare, sorted(named))) is not None:
        rows = rows.remove(is_summary)
    concealed = grid.hidden_rows | {number for number, at in grid.struck_cells if at in used}
    if left_out := plans[0].caption_rows.union(concealed if dialect.hidden == "skip" else ()):
        rows = rows.remove(pl.col("row_number").is_in(list(left_out)))
    rows = with_routes(rows, plans) if source.routes else rows
    tables, n_unrouted = route_rows(rows, plans)
    return _Block(grid, headers, plans, rows, tables, n_other + n_rows - rows.height + n_unrouted)


def _later_block(grid: Grid, header_row: int, first: _Block, source: Source, dialect: Dialect, file: str) -> _Block:
    """Under a header that the source does not fit, every row is rejected."""
    ((_, headers),) = grid.top_rows(header_row)
    try:
        return _block(grid, header_row, headers, _plans(source, grid, header_row, headers, file), source, dialect, file)
    except Misfit as misfit:
        rows, n_other = data_rows(grid, header_row, headers, None)
        fault = wording_of(
            Message(
                "its header, on row {}, lacks {}. Add that, or put these rows in a file of their own",
                header_row,
                misfit.message,
            )
        )
    results = rows.filter(pl.sum_horizontal(text_at(at).is_not_null() for at in range(len(headers))) > 1)
    tables = [TextTable(one.kind, results.select("row_number", fault=pl.lit(fault))) for one in first.tables[:1]]
    return _Block(grid, headers, [], rows, tables, n_other + rows.height - results.height)


def _with_date_order(dialect: Dialect, found: list[_Block]) -> Dialect:
    dates = [block.rows.select(date=date).to_series().unique() for block in found for date in _dates(block.plans)]
    try:
        order = parse_dates(pl.concat(dates), dialect)[1] if dates else None
    except Refusal:
        return dialect
    return dialect.model_copy(update={"date_order": order or dialect.date_order})


def _add_block(sheet: Understanding, block: _Block, source: Source, dialect: Dialect) -> None:
    """Parse a block's tables, and check them against the rest of the file."""
    reading = [plan for plan in block.plans if plan.kind]
    tested = {at for plan in block.plans for at in plan.tested}
    sheet.n_skipped += block.n_skipped
    for number, table in enumerate(block.tables):
        checked, shown = check_rows(table, dialect, sheet.decimal_mark), {}
        if reading:
            plan = reading[number]
            spare = {at: header for at, header in enumerate(block.headers) if at not in plan.used | tested}
            read = Read(block.grid, block.rows, plan, table, checked, spare, sheet.decimal_mark)
            sheet.doubts += check_table(read, dialect)
            sheet.notes += column_notes(read)
            sheet.reads.append((plan.route.where, what_it_reads(plan)))
            shown = plan.shown | (
                {"value": f"{len(plan.analytes)} column{'s' * (len(plan.analytes) > 1)}, one an analyte"}
                if plan.analytes
                else {}
            )
            shown |= {"value": f"{len(plan.across)} columns of replicates"} if plan.across else {}
        sheet.tables.append(checked)
        sheet.partner_rows.append(table.cells.get_column("first_row", default=pl.Series(dtype=pl.Int64)))
        sheet.columns.append(shown)
    if block.plans:
        used = tested.union(*(plan.used for plan in block.plans))
        unread = [header for at, header in enumerate(block.headers) if header and at not in used]
        sheet.ignored = list(dict.fromkeys([*sheet.ignored, *unread]))
        notes, skipped = route_notes(block.rows, block.plans, block.tables, source)
        sheet.notes += notes
        sheet.skipped |= {cell: n + sheet.skipped.get(cell, 0) for cell, n in skipped.items()}
