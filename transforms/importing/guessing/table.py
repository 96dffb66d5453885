"""Finding the table in a sheet: its header, its rows, and what stands above them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from transforms.cells.keys import name_key
from transforms.cells.text import NOTHING
from transforms.cells.words import hints_at
from transforms.descriptions.captions import IN_ONE_CELL, captions, last_caption
from transforms.descriptions.naming import cell_name
from transforms.importing.analytes import known_as
from transforms.importing.guessing.columns import MOSTLY, SAMPLED_ROWS, Column, is_any_unit, profiles
from transforms.tables import blocks
from transforms.tables.full_headers import full_headers, units_row, with_bracketed_unit
from transforms.tables.grid import Grid, data_rows, text_at
from transforms.tables.headers import count_known, split_unit

_STACK_ENDS_BY, _MOST_OF_A_SHAPE = 30, 1000
_DAY = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_FIGURE = re.compile(r"[<>≤≥+−-]?\s*[.,]?\d[\d\s.,:/eE+%-]*(?:[AP]M)?")


class Label(NamedTuple):
    """A value above the table, with the word that stands over it or on its left."""

    word: str
    value: str
    template: str
    is_beside: bool = False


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
    names_row: int | None = None
    units_in_headers: bool = False
    """These two say how its headers were completed. The description must say the same."""

    @property
    def is_one_of_several(self) -> bool:
        """A sheet of a workbook, beside sheets of other layouts."""
        return "/" in self.file

    def numbers(self, column: Column) -> pl.Series:
        return self.rows.select(column.number).to_series()

    def values(self, column: Column) -> dict[str, int]:
        """All of a column's values, with their counts."""
        return dict(_counted(self.rows, column).rows())

    def telling_values(self, column: Column, rows: pl.DataFrame | None = None, wanted: str = "") -> dict[str, int]:
        """The same, but of thousands that differ only in their numbers, just the first ones.

        One is kept if it comes more often than most, is the stem of another, or stands in the text `wanted`.
        """
        cell, counts = pl.col("cell"), _counted(self.rows if rows is None else rows, column)
        if counts.height > _MOST_OF_A_SHAPE:
            shape = cell.str.replace_all(r"\d+", "0")
            counts = counts.with_columns(is_early=cell.cum_count().over(shape) <= _MOST_OF_A_SHAPE)
            early = cell.filter("is_early")
            stems = pl.concat([early.str.replace(r"(\d)\D+\d?\)?$", "${1}"), early.str.replace(r"^\D+?[\W_]+", "")])
            is_wanted = cell.str.to_lowercase().is_in([part.strip() for part in re.split("[,\n]", wanted.lower())])
            counts = counts.filter(
                pl.col("is_early") | (pl.col("len") > pl.col("len").median()) | cell.is_in(stems.implode()) | is_wanted
            )
        return dict(counts.select("cell", "len").rows())


def _counted(rows: pl.DataFrame, column: Column) -> pl.DataFrame:
    return rows.select(cell=column.text).drop_nulls().group_by("cell", maintain_order=True).len()


def find_header_row(grid: Grid) -> int:
    """The row of words that names most of the filled columns over a stretch of rows with figures; 0 if none does."""
    rows = grid.top_rows()
    kinds = [_kind_of_row(cells) for _, cells in rows]
    if number := _row_of_analytes(rows, kinds):
        return number
    best = (0.0, False, 0, 0)
    for at, (number, cells) in enumerate(rows):
        if kinds[at] != "words":
            continue
        below: list[list[str]] = []
        for (_, other), kind in zip(rows[at + 1 :], kinds[at + 1 :], strict=True):
            is_other_header = kind == "words" and other != cells and 2 * sum(map(bool, other)) > sum(map(bool, cells))
            continues_this_one = not below and not other[list(map(bool, cells)).index(True)]
            if (
                is_other_header
                and not continues_this_one
                and (_is_varied(other) if not below else count_known(other) > 0)
            ):
                break
            below += [other] if kind == "figures" else []
        filled = {position for other in below for position, cell in enumerate(other) if cell}
        named = sum(bool(cells[position]) for position in filled) / max(1, len(filled))
        is_spanning = len(filled) > 2 and sum(map(bool, cells)) >= 2 and kinds[:at].count("words") == 0
        if named >= MOSTLY or (is_spanning and count_known(cells)):
            has_result = any(hints_at(cell, "value") for cell in cells)
            best = max(best, (round(named, 1) * min(len(below), 8), has_result, count_known(cells), -number))
    return -best[-1] if best[0] else 0


def _row_of_analytes(rows: list[tuple[int, list[str]]], kinds: list[str | None]) -> int | None:
    """A certificate heads each column by a stack of rows: method, analyte, unit, limit. The analyte is its header.

    Such a stack has no row that heads the columns of figures as results.
    """
    for at, (number, cells) in enumerate(rows[:_STACK_ENDS_BY]):
        places = [place for place, cell in enumerate(cells) if cell and known_as(cell)]
        if (
            kinds[at] == "words"
            and len(places) > 1
            and 2 * len(places) >= sum(map(bool, cells))
            and any(cells[: places[0]])
        ):
            stack = [other[places[0]] for _, other in rows[max(0, at - 2) : at + 5]]
            has_unit = any(map(is_any_unit, stack))
            return number if has_unit and not any(hints_at(cell, "value") for cell in stack) else None
    return None


def _kind_of_row(cells: list[str]) -> str | None:
    filled = [cell for cell in cells if cell and (cell == "Na" or cell.lower() not in NOTHING)]
    n_figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in filled)
    if len(filled) < 2 or sum(is_any_unit(cell.strip("()[] ")) for cell in filled) > MOSTLY * len(filled):
        return None
    is_header_of_numbered = count_known(filled) >= 2 and n_figures < MOSTLY * len(filled) and _is_varied(filled)
    is_header_of_dates = n_figures > 2 and n_figures == sum(bool(_DAY.fullmatch(cell)) for cell in filled)
    return (
        "words" if not n_figures or is_header_of_numbered or (is_header_of_dates and count_known(filled)) else "figures"
    )


def _is_varied(cells: list[str]) -> bool:
    """A few words over and over are flags, or the classes of the analytes above them."""
    words = [cell for cell in cells if cell and not _FIGURE.fullmatch(cell)]
    return len(words) < 20 or len(set(words)) > 0.3 * len(words) or count_known(words) > 2


def find_table(file: str, grids: list[Grid], said: int | None = None) -> Table:
    """The table of the first grid, with the rows of the others. `said` is the header's row, if a person gave it."""
    header_rows = [find_header_row(grid) if said is None else said for grid in grids]
    header_row, parts = header_rows[0], list(map(_rows, grids, header_rows))
    headers = parts[0][0]
    rows = pl.concat([_aligned(own, headers, rows) for own, rows in parts], how="diagonal_relaxed")
    labels = _labels(grids[0], header_row)
    alone = (IN_ONE_CELL.fullmatch(cells[0]) for number, cells in grids[0].top_rows() if number < header_row)
    starts = [*(label.word for label in labels if label.is_beside), *(match[1] for match in alone if match)]
    repeated = {word: captions(grids[0], word) for word in starts if len(grids) == 1}
    at = max(range(len(headers)), key=lambda at: len(headers[at]))
    n_tables = (grids[0].cells.select(text_at(at)).to_series() == headers[at]).sum() if repeated else 0
    for word, found in repeated.items():
        if 1 < found.height <= n_tables + 1:  # the table comes again and again, each time under this caption
            rows = rows.join(found, on="row_number", how="anti", maintain_order="left")
            rows = rows.with_columns(last_caption(found).alias(str(len(headers))))
            headers, labels = [*headers, f"{{last {word}}}"], [label for label in labels if label.word != word]
    names_row = _names_row(grids[0], header_row, headers)
    units = units_row(grids[0], header_row) if header_row else None
    units_at = units[0] if units else 0
    has_units = bool(units_at) or any(with_bracketed_unit(part) != part for h in headers for part in _stems(h))
    headers = full_headers(grids[0], header_row, headers, names_row, has_units)
    rows = rows.filter(pl.col("row_number") > max(names_row or 0, units_at))
    rows = rows.with_columns(text_at(at).alias(str(at)) for at in range(len(headers)))
    if len(headers) > 3:  # a row with one cell is a heading
        rows = rows.remove(pl.sum_horizontal(pl.col(str(at)).is_not_null() for at in range(len(headers))) == 1)
    return Table(file, grids[0].sheet, header_row, headers, rows, profiles(rows, headers), labels, names_row, has_units)


def _stems(header: str) -> tuple[str, str]:
    """The header, and the same less its last word: `Au_ppm_Dup` has a unit too."""
    return header, re.sub(r"[\W_]+[^\W_]+$", "", header)


def _names_row(grid: Grid, header_row: int, headers: list[str]) -> int | None:
    """Where several columns have the same header of a result: the nearest row that gives each a name of its own."""
    stems = [split_unit(header)[0] if hints_at(header, "value") else "" for header in headers]
    stem = max(filter(None, stems), key=stems.count, default=None)
    places = [at for at, own in enumerate(stems) if own == stem]
    near = [row for row in grid.top_rows() if 0 < abs(row[0] - header_row) <= 3 and len(places) > 1]
    for number, cells in sorted(near, key=lambda row: abs(row[0] - header_row)):
        names = [next(filter(None, cells[at::-1]), "") for at in places if at < len(cells)]
        own = {name for name in names if name and not is_any_unit(name.strip("()[] "))}
        if len(own) == len(places) and not any(map(_FIGURE.fullmatch, cells)):
            return number
    return None


def headers_of(grid: Grid) -> list[str]:
    number = find_header_row(grid)
    return grid.top_rows(number)[0][1] if number or grid.cells["row_number"][0] == 0 else [""] * len(grid.positions)


def _rows(grid: Grid, header_row: int) -> tuple[list[str], pl.DataFrame]:
    grid = grid if header_row else blocks.with_header(grid)
    ((_, headers),) = grid.top_rows(header_row)
    parts = []
    for number, part in blocks.split_at_headers(grid, header_row, headers, None):
        ((_, own),) = part.top_rows(number)
        is_large = part.cells.height > SAMPLED_ROWS  # then a few summary rows mislead nobody
        rows = part.below(number) if is_large else data_rows(part, number, own, None)[0]
        parts.append(_aligned(own, headers, rows.filter(pl.col("fault").is_null())))
    rows = pl.concat(parts, how="diagonal_relaxed").sort("row_number")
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


def _labels(grid: Grid, header_row: int) -> list[Label]:
    above = [(number, cells) for number, cells in grid.top_rows() if number < header_row]
    labels = []
    for (number, cells), (next_number, below) in zip(above, [*above[1:], (0, [])], strict=False):
        is_header = next_number == number + 1 and sum(map(bool, cells)) > 2 and _kind_of_row(cells) == "words"
        for at, word in enumerate(cells):
            if is_header and word and below[at]:
                labels.append(Label(word, below[at], cell_name(next_number, at)))
            elif word[:1].isalpha() and not is_any_unit(word) and cells[at + 1 : at + 2] not in ([], [""]):
                is_beside = not at or not cells[at - 1] or word.endswith(":")
                labels.append(Label(word, cells[at + 1], cell_name(number, at + 1), is_beside))
    return labels
