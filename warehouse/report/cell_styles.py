"""How the workbook shows a value. One rule holds on every sheet, and a cell keeps all its digits."""

from typing import Any

import polars as pl

DIGITS = 4
"""The significant digits of a quantity. Percentages and factors have two decimals."""
_MOST_DECIMALS = 9
_TEXT, _WHOLE, _TWO_DECIMALS, _TINY = "@", "0", "0.00", "0.000E+00"
_DAY, _MINUTE = "yyyy-mm-dd", "yyyy-mm-dd hh:mm"
_BY_DECIMALS = (_WHOLE, *(f"0.{'0' * decimals}" for decimals in range(1, _MOST_DECIMALS + 1)), _TINY)
_WIDEST = 70
LINE_HEIGHT = 15
"""In points."""
_MOST_LINES = 27


class CellStyles:
    def __init__(self, book: Any) -> None:
        formats = {
            form: book.add_format({"num_format": form, "valign": "top"} | _of_text(form))
            for form in (_TEXT, _DAY, _MINUTE, *_BY_DECIMALS)
        }
        # A format gets its number when it is first used, and the library never sees these cells.
        self._numbers: dict[str, int] = {form: style._get_xf_index() for form, style in formats.items()}

    def of(self, column: pl.Series) -> int | pl.Expr:
        """The number of the column's style, or of each cell's where that follows from its size."""
        if form := _fixed_form(column):
            return self._numbers[form]
        size = pl.col(column.name).abs().round_sig_figs(DIGITS) * (1 + 1e-9)  # log10(1000) comes out just under 3
        decimals = pl.when(size > 0).then(DIGITS - 1 - size.log10().floor()).otherwise(0).clip(0, _MOST_DECIMALS + 1)
        return pl.lit(pl.Series([self._numbers[form] for form in _BY_DECIMALS])).gather(decimals.cast(pl.Int32))


def width(column: pl.Series) -> int:
    """In characters. Longer text wraps."""
    if column.dtype == pl.String:
        return min(max(column.drop_nulls().str.len_chars().unique(), default=0) + 3, _WIDEST)
    return max(len(_fixed_form(column) or _BY_DECIMALS[-2]) + 1, 9)


def row_height(rows: pl.DataFrame) -> pl.Expr:
    """Null for a row of one line. Not every spreadsheet program makes room for wrapped text by itself."""
    lengths = (pl.col(name).str.len_chars() for name, dtype in rows.schema.items() if dtype == pl.String)
    longest = pl.max_horizontal(0, *lengths)
    return pl.when(longest > _WIDEST - 3).then(
        (longest // (_WIDEST - 3) + 1).clip(upper_bound=_MOST_LINES) * LINE_HEIGHT
    )


def _of_text(form: str) -> dict[str, object]:
    """The indent keeps it apart from a number in the column before."""
    return {"text_wrap": True, "align": "left", "indent": 1} if form == _TEXT else {}


def _fixed_form(column: pl.Series) -> str | None:
    if column.dtype == pl.String:
        return _TEXT
    if column.dtype.is_integer():
        return _WHOLE
    if column.dtype.is_temporal():
        return _DAY if column.dtype == pl.Date else _MINUTE
    return _TWO_DECIMALS if column.name.endswith(("_pct", "factor")) else None
