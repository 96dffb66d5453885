"""Understanding a grid: where its header is, and what its columns mean."""

from dataclasses import dataclass, field

import polars as pl

from contracts.errors import Refusal
from contracts.inputs.kind import Kind
from contracts.settings.reading import Dialect
from transforms.tables.grid import Grid, data_rows
from transforms.tables.headers import Mapping, match_headers, near_misses
from transforms.tables.rows import Checked, TextTable, check_rows, table_decimal_mark


@dataclass
class Understanding:
    """How one sheet was read, and what came of it."""

    sheet: str | None
    header_row: int
    columns: dict[str, str]
    decimal_mark: str | None
    tables: list[Checked]
    n_skipped: int
    notes: list[tuple[str, str]] = field(default_factory=list)
    """Findings about the sheet, as code and message."""


def find_header(grid: Grid, kind: Kind) -> tuple[int, list[str], Mapping]:
    """The first row that names all the required columns."""
    candidates = [(number, headers, match_headers(kind, headers)) for number, headers in grid.top_rows()]
    for number, headers, mapping in candidates:
        if not kind.lacking(set(mapping.positions)):
            mapping.refuse_clashes(headers)
            return number, headers, mapping
    _, headers, mapping = max(candidates, key=lambda candidate: len(candidate[2].positions))
    raise Refusal(
        f"no row names the columns that {kind.name} needs. Missing: {'; '.join(kind.lacking(set(mapping.positions)))}. "
        f"Found: {', '.join(filter(None, headers))[:300]}. Rename the headers"
    )


def understand(grid: Grid, kind: Kind, dialect: Dialect) -> Understanding:
    header_row, headers, mapping = find_header(grid, kind)
    dated_by = str(mapping.positions["measured_at"]) if kind.window else None
    rows, n_skipped = data_rows(grid, header_row, headers, dated_by)
    cells = rows.select("row_number", "fault", **{name: pl.col(str(at)) for name, at in mapping.positions.items()})
    table = TextTable(kind, cells, mapping.units)
    mark = table_decimal_mark([table], dialect, semicolons=grid.delimiter == ";")
    notes = [
        ("ignored_column", f'the column "{header}" was ignored. If it means {name}, rename it')
        for header, name in near_misses(kind, headers, mapping)
    ]
    columns = {name: headers[at] for name, at in mapping.positions.items()}
    return Understanding(grid.sheet, header_row, columns, mark, [check_rows(table, dialect, mark)], n_skipped, notes)
