"""Finding the table in a sheet, and what each of its columns holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from transforms.cells.dates import SERIALS, look_like_dates
from transforms.cells.keys import name_key
from transforms.cells.numbers import parse_numbers
from transforms.cells.text import NOTHING, as_text
from transforms.cells.units import is_recovery_unit, is_unit
from transforms.cells.words import hints_at
from transforms.tables import blocks
from transforms.tables.grid import Grid, data_rows
from transforms.tables.headers import count_known
from transforms.tables.naming import cell_name, text_at

SAMPLED_ROWS = 2000
MOSTLY = 0.5
_FIGURE = re.compile(r"[<>≤≥+−-]?\s*[.,]?\d[\d\s.,:/eE+%-]*(?:[AP]M)?")
_CLOCK = r"(?i)\d[:h]\d\d"
_OTHER_UNITS = ("ntu", "fnu", "ph", "s.u.", "ph unit", "ph units", "°c", "deg c", "°f", "deg f", "sec", "sec.")


@dataclass(eq=False)
class Column:
    position: int
    header: str
    name: str
    """How a description names it."""
    counts: dict[str, int]
    """Its values in a sample of the rows, the commonest first."""
    number_share: float = 0
    date_share: float = 0
    time_share: float = 0
    has_clock: bool = False
    is_counter: bool = False

    @property
    def n(self) -> int:
        return sum(self.counts.values())

    @property
    def is_number(self) -> bool:
        return self.number_share >= MOSTLY and not self.is_date

    @property
    def is_date(self) -> bool:
        return self.date_share >= MOSTLY

    @property
    def is_text(self) -> bool:
        return bool(self.counts) and not (self.is_number or self.is_date or self.time_share >= MOSTLY)

    @property
    def text(self) -> pl.Expr:
        return text_at(self.position)

    def share(self, holds: Callable[[str], object]) -> float:
        """Of its filled cells, judged by the commonest values."""
        common = list(self.counts.items())[:200]
        return sum(n for cell, n in common if holds(cell)) / max(1, sum(n for _, n in common))


class Label(NamedTuple):
    """A value above the table, with the word that stands over it or on its left."""

    word: str
    value: str
    template: str


@dataclass
class Table:
    file: str
    sheet: str | None
    header_row: int
    """0 where there is none."""
    headers: list[str]
    rows: pl.DataFrame
    columns: list[Column]
    labels: list[Label]

    def numbers(self, column: Column) -> pl.Series:
        """Good enough to compare columns by: a comma is taken for a decimal mark, and censored results are empty."""
        text = self.rows.select(column.text).to_series()
        return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)

    def values(self, column: Column) -> dict[str, int]:
        """All of a column's values, with their counts."""
        cells = self.rows.select(column.text.alias("cell")).drop_nulls()
        return dict(cells.group_by("cell", maintain_order=True).len().rows())


def is_any_unit(cell: str) -> bool:
    return (is_unit(cell) and len(cell) > 1) or cell == "%" or is_recovery_unit(cell) or cell.lower() in _OTHER_UNITS


def find_header_row(grid: Grid) -> int:
    """The row of words that names most of the filled columns over a stretch of rows with figures; 0 if none does."""
    rows = grid.top_rows()
    kinds = [_kind_of_row(cells) for _, cells in rows]
    best = (0.0, 0, 0)
    for at, (number, cells) in enumerate(rows):
        if kinds[at] != "words":
            continue
        below = []
        for (_, other), kind in zip(rows[at + 1 :], kinds[at + 1 :], strict=True):
            is_other_header = kind == "words" and other != cells and 2 * sum(map(bool, other)) > sum(map(bool, cells))
            if is_other_header and (not below or count_known(other) > 0) and below[3:] == []:
                break
            below += [other] if kind == "figures" else []
        filled = {position for other in below for position, cell in enumerate(other) if cell}
        named = sum(bool(cells[position]) for position in filled) / max(1, len(filled))
        is_spanning = len(filled) > 2 and sum(map(bool, cells)) >= 2 and kinds[:at].count("words") == 0
        if named >= MOSTLY or (is_spanning and count_known(cells)):
            best = max(best, (round(named, 1) * min(len(below), 8), count_known(cells), -number))
    return -best[2] if best[0] else 0


def _kind_of_row(cells: list[str]) -> str | None:
    filled = [cell for cell in cells if cell]
    n_figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in filled)
    if len(filled) < 2 or sum(is_any_unit(cell.strip("()[] ")) for cell in filled) > MOSTLY * len(filled):
        return None
    is_header_of_numbered = count_known(filled) >= 2 and n_figures < MOSTLY * len(filled)
    return "words" if not n_figures or is_header_of_numbered else "figures"


def find_table(file: str, grids: list[Grid]) -> Table:
    """The table of the first grid, with the rows of the others, which have the same headers."""
    header_row = find_header_row(grids[0])
    parts = [_rows(grid, find_header_row(grid)) for grid in grids]
    headers = parts[0][0]
    rows = pl.concat([_aligned(own, headers, rows) for own, rows in parts], how="diagonal_relaxed")
    columns = _profiles(rows, headers)
    return Table(file, grids[0].sheet, header_row, headers, rows, columns, _labels(grids[0], header_row))


def headers_of(grid: Grid) -> list[str]:
    number = find_header_row(grid)
    return grid.top_rows(number)[0][1] if number or grid.cells["row_number"][0] == 0 else [""] * len(grid.positions)


def _rows(grid: Grid, header_row: int) -> tuple[list[str], pl.DataFrame]:
    grid = grid if header_row else blocks.with_header(grid)
    ((_, headers),) = grid.top_rows(header_row)
    parts = []
    for number, part in blocks.split_at_headers(grid, header_row, headers, None):
        ((_, own),) = part.top_rows(number)
        is_large = part.cells.height * len(own) > 10 * SAMPLED_ROWS  # then a few summary rows mislead nobody
        rows = part.below(number) if is_large else data_rows(part, number, own, None)[0]
        parts.append(_aligned(own, headers, rows.filter(pl.col("fault").is_null())))
    rows = pl.concat(parts, how="diagonal_relaxed")
    if with_units := blocks.with_units_below(grid, header_row, headers):
        return with_units, rows.filter(pl.col("row_number") > header_row + 1)
    return headers, rows


def _aligned(own: list[str], headers: list[str], rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their cells at the positions of other headers."""
    if own == headers:
        return rows
    places = {name_key(header): at for at, header in enumerate(own) if header}
    return rows.select(
        "row_number", **{str(at): str(places[key]) for at, h in enumerate(headers) if (key := name_key(h)) in places}
    )


def _profiles(rows: pl.DataFrame, headers: list[str]) -> list[Column]:
    positions = [str(at) for at in range(len(headers))]
    sample = rows.gather_every(max(1, rows.height // SAMPLED_ROWS)) if rows.height < 2 * SAMPLED_ROWS else _spread(rows)
    cell, n = pl.col("cell"), pl.col("n")
    cells = (
        sample.select(positions).unpivot(variable_name="position", value_name="cell")
        .with_columns(as_text(cell)).filter(~cell.str.to_lowercase().is_in(NOTHING))
        .group_by("position", "cell", maintain_order=True).len("n")
    )  # fmt: skip
    parsed = parse_numbers(cells["cell"], ".")
    could_be_date = cells.filter(cell.str.contains(r"\d[\W\w]*[-/. ].*\d|^\d{8}$|\d[A-Za-z]{3}\d"))["cell"].unique()
    is_dated = cell.is_in(could_be_date.filter(look_like_dates(could_be_date)).implode())
    number = pl.col("number")
    shares = cells.with_columns(parsed["number"], parsed["sign"]).group_by("position").agg(
        number=n.filter(number.is_not_null() | pl.col("sign").is_not_null()).sum() / n.sum(),
        date=n.filter(is_dated & number.is_null()).sum() / n.sum(),
        serial=n.filter(number.is_between(*SERIALS) | is_dated).sum() / n.sum(),
        time=n.filter(cell.str.contains(r"(?i)^\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)?$")).sum() / n.sum(),
        has_clock=cell.str.contains(_CLOCK).any(),
        is_counter=(number % 1 == 0).all() & (number.count() > 3) & (number.diff().drop_nulls() > 0).all(),
        cells=cell.sort_by(n, descending=True, maintain_order=True), ns=n.sort(descending=True),
    )  # fmt: skip
    found = {row["position"]: row for row in shares.iter_rows(named=True)}
    return [_column(at, headers, found.get(str(at))) for at in range(len(headers))]


def _spread(rows: pl.DataFrame) -> pl.DataFrame:
    """Stretches from all over the table. Every n-th row could always be the same analyte."""
    step = rows.height // 20
    return pl.concat(rows.slice(start, SAMPLED_ROWS // 20) for start in range(0, rows.height, step))


def _column(at: int, headers: list[str], row: dict[str, Any] | None) -> Column:
    header = headers[at]
    namesakes = [other for other, text in enumerate(headers) if name_key(text) == name_key(header)]
    name = f"#{at + 1}" if not header else f"{header} #{namesakes.index(at) + 1}" if namesakes[1:] else header
    header = "" if re.fullmatch(r"#\d+", header) else header
    if row is None:
        return Column(at, header, name, {})
    date_share = row["serial"] if hints_at(header, "date") else row["date"]
    counts = dict(zip(row["cells"], row["ns"], strict=True))
    return Column(at, header, name, counts, row["number"], date_share, row["time"], row["has_clock"], row["is_counter"])


def _labels(grid: Grid, header_row: int) -> list[Label]:
    above = [(number, cells) for number, cells in grid.top_rows() if number < header_row]
    labels = []
    for (number, cells), (next_number, below) in zip(above, [*above[1:], (0, [])], strict=False):
        is_header = next_number == number + 1 and sum(map(bool, cells)) > 2 and _kind_of_row(cells) == "words"
        for at, word in enumerate(cells):
            if is_header and word and below[at]:
                labels.append(Label(word, below[at], cell_name(next_number, at)))
            elif word and cells[at + 1 : at + 2] not in ([], [""]):
                labels.append(Label(word, cells[at + 1], cell_name(number, at + 1)))
    return labels
