"""A sheet of text cells, and the data rows under its header."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from transforms.cells.keys import SPACES
from transforms.cells.text import TYPED, as_text
from transforms.messages import (
    wording,
)

HEADER_SEARCH_ROWS = 100
_MARGINS = SPACES + TYPED
_SUMMARY = (
    r"(?i)^(?:mean|average|avg|moyenne|median|médiane|mittelwert|standardabweichung|promedio|media|gemiddelde"
    r"|sd|s\.d\.|std\.? ?dev\.?|stdev|standard deviation|[ée]cart[- ]type|%? ?(?:rsd|cv) ?\(?%?\)?"
    r"|n|count|nombre|min(?:imum)?|max(?:imum)?|sum|somme|(?:grand |sub|sous-)?total(?: général)?)"
    r"\s*[:=]?$"
)
_FOOTER = (
    r"(?i)^(?:#|[-=_*\s]+$|\(?\d+ (?:rows?|records?|lignes?)\b|(?:end of|fin d[eu]|total|page \d|printed|generated|"
    r"exported|report|imprimé|édité|exporté|généré|notes?\b|source\b|(?:rows?|records?|count|n) ?[:=]))"
)


@dataclass(frozen=True)
class Grid:
    """What a reader saw: `row_number`, then one text column a position, named "0", "1" and so on."""

    cells: pl.DataFrame
    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    widths: pl.Series | None = None
    """In a text file, the number of fields on each row."""
    member: str | None = None
    """In a zip, the file's path."""
    is_hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    struck_cells: frozenset[tuple[int, int]] = frozenset()
    """Row numbers and positions."""
    faults: pl.Series | None = None
    """For each row, what is already known to be wrong with it, as a `wording`."""

    @property
    def positions(self) -> list[str]:
        return self.cells.columns[1:]

    def top_rows(self, only: int | None = None) -> list[tuple[int, list[str]]]:
        """The rows that could be the header, with their numbers."""
        return self._top if only is None else _as_lists(self.cells.filter(row_number=only))

    @cached_property
    def _top(self) -> list[tuple[int, list[str]]]:
        return _as_lists(self.cells.head(HEADER_SEARCH_ROWS))

    def is_empty(self) -> bool:
        return not any(cell for _, row in self.top_rows() for cell in row) and self.cells.height <= HEADER_SEARCH_ROWS

    def below(self, header_row: int) -> pl.DataFrame:
        """The rows under a header, each with its `fault` if it is cut wrongly."""
        start = self.cells["row_number"].search_sorted(header_row, side="right")
        fault = self._fault(header_row) if self.faults is None else self.faults
        return self.cells.with_columns(fault=fault).slice(start)

    def part(self, is_kept: pl.Series) -> "Grid":
        widths, faults = (None if one is None else one.filter(is_kept) for one in (self.widths, self.faults))
        return replace(self, cells=self.cells.filter(is_kept), widths=widths, faults=faults)

    def _fault(self, header_row: int) -> pl.Expr:
        """A row with more fields than its header has slipped, usually on a decimal comma without quotes."""
        if self.widths is None:
            return pl.lit(None, pl.String)
        expected = self.widths.filter(self.cells["row_number"] == header_row).item()
        if self.widths.max() == expected:
            return pl.lit(None, pl.String)
        widths = pl.lit(self.widths)
        slipped = pl.any_horizontal(as_text(pl.col(position)).is_not_null() for position in self.positions[expected:])
        if self.delimiter == ",":
            usual = self.widths.filter((self.cells["row_number"] > header_row) & (self.widths > 1)).mode().min()
            slipped |= (widths > expected) & (widths > usual)
        return pl.when(slipped).then(
            wording(
                "the row has {} fields and the header {}. Put quotes around a value that holds the separator",
                widths,
                pl.lit(expected),
            )
        )


def typed_grid(frame: pl.DataFrame) -> Grid:
    """A typed table. Its header is row 0, so that rows are numbered from 1."""

    def text(column: pl.Series) -> pl.Series:
        if column.dtype.is_numeric():
            return TYPED + column.cast(pl.String).str.strip_suffix(".0")
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Object):
            return pl.repeat(None, len(column), dtype=pl.String, eager=True)
        return column.cast(pl.String)

    columns = {str(at): pl.concat([pl.Series([column.name]), text(column)]) for at, column in enumerate(frame)}
    return Grid(pl.DataFrame(columns).select(pl.int_range(pl.len()).alias("row_number"), pl.all()))


def _as_lists(rows: pl.DataFrame) -> list[tuple[int, list[str]]]:
    return [(number, [(cell or "").strip(_MARGINS) for cell in row]) for number, *row in rows.iter_rows()]


def own_date(date: pl.Expr | None) -> pl.Expr | None:
    """The date, if it comes from a row's own cells."""
    return date if date is not None and any(map(str.isdigit, date.meta.root_names())) else None


def lacks_leading_digit(cell: pl.Expr) -> pl.Expr:
    """A quick way to pass over the rows that plainly have a date."""
    return ~cell.is_between(pl.lit("0"), pl.lit(":")).fill_null(False)


def data_rows(grid: Grid, header_row: int, headers: list[str], date: pl.Expr | None) -> tuple[pl.DataFrame, int]:
    """The rows under the header, with a `fault` for those that are cut wrongly, and how many others were skipped.

    Blank rows, repeated headers and summary rows are not data. `date` is the cell that dates a row.
    """
    rows = grid.below(header_row)
    dated = own_date(date)
    suspects = rows if dated is None else rows.filter(lacks_leading_digit(dated))
    if suspects.is_empty():
        return rows, 0
    cells = [as_text(pl.col(position)) for position in grid.positions]
    named = [(cell, header) for cell, header in zip(cells, headers, strict=True) if header]
    filled = pl.sum_horizontal(cell.is_not_null() for cell in cells)
    is_header = (filled > 0) & pl.all_horizontal(
        True, *(cell.str.to_lowercase().eq_missing(header.lower()) for cell, header in named)
    )
    is_summary = pl.any_horizontal(cell.str.contains(_SUMMARY) for cell in cells).fill_null(False)
    is_footer = (filled == 1) & pl.coalesce(cells).str.contains(_FOOTER)
    if dated is not None:
        is_summary &= ~dated.str.contains(r"\d").fill_null(False)
    else:
        is_summary = pl.coalesce(cells).str.contains(_SUMMARY) & (filled < len(named))
        is_summary &= ~pl.coalesce(cells).is_in(["N", "Sd"])
    others = suspects.filter((filled == 0) | is_header | is_summary | is_footer)
    if others.is_empty():
        return rows, 0
    return rows.filter(~pl.col("row_number").is_in(others["row_number"].implode())), others.filter(filled > 0).height


def text_at(position: int) -> pl.Expr:
    """The cells of the column at that position, as text."""
    return as_text(pl.col(str(position)))
