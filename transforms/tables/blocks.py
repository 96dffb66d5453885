"""Tables whose header is missing, doubled, spread over two rows, or changes on the way down."""

import hashlib
import re
from dataclasses import replace

import polars as pl

from contracts.errors import Refusal
from contracts.language import Message
from transforms.cells.keys import name_key
from transforms.cells.text import skeleton
from transforms.cells.units import is_unit
from transforms.cells.words import cells_that_say, says
from transforms.tables.grid import Grid, lacks_leading_digit, own_date, text_at

_MOST_DISTINCT = 50


def layout_key(headers: list[str]) -> str:
    """A checksum of a row of headers, whatever their order and case."""
    return hashlib.sha256(" ".join(sorted({skeleton(header) for header in headers} - {""})).encode()).hexdigest()[:12]


def header_among(grid: Grid, names: list[str], share: float = 1) -> tuple[int, list[str]] | None:
    """The first row that has this share of the names. `A|B` is either."""
    wanted = [set(map(skeleton, name.split("|"))) for name in names]
    for number, row in grid.top_rows()[:20]:
        cells = set(map(skeleton, row))
        if sum(not cells.isdisjoint(either) for either in wanted) >= share * len(wanted):
            return number, row
    return None


def with_header(grid: Grid, names: list[str] | None = None) -> Grid:
    """Put these headers, or else `#1`, `#2` and so on, over a table that has none, as its row 0."""
    if grid.cells["row_number"][0] == 0 or (names and header_among(grid, names, 0.5)):
        return grid
    width = len(grid.positions) if grid.widths is None else grid.widths.filter(grid.widths > 0).mode().to_numpy().max()
    if names and not (width == len(names) or (width < len(names) and grid.delimiter is None)):
        raise Refusal(
            Message(
                "it has no header row, and {} columns where {} are expected. Add the header row", int(width), len(names)
            )
        )
    names = names or [f"#{number}" for number in range(1, width + 1)]
    row = pl.DataFrame([{"row_number": 0} | {str(at): name for at, name in enumerate(names)}])
    cells = pl.concat([row, grid.cells], how="diagonal_relaxed").cast({"row_number": pl.Int64})
    widths = None if grid.widths is None else pl.concat([pl.Series([width], dtype=grid.widths.dtype), grid.widths])
    return replace(grid, cells=cells, widths=widths)


def without_twins(grid: Grid, header_row: int, headers: list[str]) -> list[str]:
    """The headers, less those of columns that only repeat an earlier one, header and cells."""
    rows, kept = grid.cells.filter(pl.col("row_number") > header_row), []
    firsts: dict[str, int] = {}
    for at, header in enumerate(headers):
        first = firsts.setdefault(name_key(header), at)
        kept.append("" if first != at and rows[str(at)].equals(rows[str(first)]) else header)
    return kept


def with_units_below(grid: Grid, header_row: int, headers: list[str]) -> list[str] | None:
    """The headers with their units, where the row under them has units and no numbers."""
    below = [cell.strip("()[] ") for _, row in grid.top_rows(header_row + 1) for cell in row]
    is_under_unit_column = any(
        is_unit(cell) and skeleton(h).startswith(("unit", "uom")) for h, cell in zip(headers, below, strict=False)
    )
    has_numbers = any(re.match(r"[<>+-]? ?\d", cell) and not is_unit(cell) for cell in below)
    if is_under_unit_column or has_numbers or not any(map(is_unit, below)):
        return None
    return [
        f"{header} ({unit})" if header and is_unit(unit) else header
        for header, unit in zip(headers, below, strict=True)
    ]


def numbered_below(grid: Grid, header_row: int, headers: list[str], position: int) -> list[int]:
    """The positions under one header that spans several columns, which the next row numbers 1, 2, 3."""
    below = [cell for _, row in grid.top_rows(header_row + 1) for cell in row]
    n = 0
    while below[position + n : position + n + 1] == [str(n + 1)] and (n == 0 or not headers[position + n]):
        n += 1
    return list(range(position, position + n)) if n > 1 else []


def split_at_headers(grid: Grid, header_row: int, headers: list[str], date: pl.Expr | None) -> list[tuple[int, Grid]]:
    """For each different header: its row, and a grid of all that stands under it and its repeats.

    A later header is a row without numbers that shares a third of its cells with the first.
    """
    rows = grid.cells.slice(grid.cells["row_number"].search_sorted(header_row, side="right"))
    if (date := own_date(date)) is not None:
        rows = rows.filter(lacks_leading_digit(date))
    names = [header.lower() for header in headers if header]
    for name in grid.positions:
        rows = rows.filter(~pl.col(name).str.contains(r"^\W*\d[\d.,/:\s-]*$").fill_null(False)) if rows.height else rows
    if rows.is_empty():
        return [(header_row, grid)]
    cells = [text_at(at).str.to_lowercase() for at in range(len(headers))]
    shared = pl.sum_horizontal(cell.is_in(names) for cell in cells)
    later = rows.filter(shared >= 2, 3 * shared >= pl.sum_horizontal(cell.is_not_null() for cell in cells))
    firsts = {tuple(header.lower() for header in headers): header_row}
    owners = {header_row: header_row}
    for number, *row in later.select(
        "row_number", *(c.fill_null("").alias(str(n)) for n, c in enumerate(cells))
    ).rows():
        is_repeat = all(cell == header.lower() for cell, header in zip(row, headers, strict=True) if header)
        owners[number] = header_row if is_repeat else firsts.setdefault(tuple(row), number)
    if len(firsts) == 1:
        return [(header_row, grid)]
    starts = grid.cells["row_number"].replace_strict(owners, default=None, return_dtype=pl.Int64)
    owner = starts.forward_fill().fill_null(header_row)
    return [(number, grid.part(owner == number)) for number in firsts.values()]


def dated_summaries(rows: pl.DataFrame, spare: list[int], named: list[int]) -> pl.Expr | None:
    """Which rows are the Mean or SD of those above, and have a date as they do.

    Such a word counts in a `named` column, where it stands for the material; and in a `spare` one that otherwise
    numbers replicates, or holds both words.
    """
    tests = []
    for name in map(str, (*spare, *named)):
        if rows[name].head(1000).n_unique() > _MOST_DISTINCT and int(name) in spare:
            continue
        distinct = rows[name].drop_nulls().unique()
        found = cells_that_say(distinct, "mean", "spread") if len(distinct) < 10_000 else []
        has_both = len(set(map(says, found))) == 2
        others = distinct.filter(~distinct.is_in(found))
        numbers_replicates = others.str.contains(r"^\W*\d{1,2}$").all() and int(name) in spare
        if (
            found
            and len(others)
            and (has_both or numbers_replicates or (int(name) in named and says(found[0]) == "mean"))
        ):
            tests.append(pl.col(name).is_in(found).fill_null(False))
    return pl.any_horizontal(tests) if tests else None
