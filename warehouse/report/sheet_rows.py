"""Putting many rows into a workbook at once. A library writes cell by cell, which takes ten times as long."""

import zipfile
from collections.abc import Sequence
from io import BytesIO

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from warehouse.report.cell_styles import row_height

Styles = Sequence[int | pl.Expr]
"""For each column, the number of its style in the workbook, or of each cell's."""
_END = b"</sheetData>"
_DAY_OF_1970, _SECONDS_A_DAY = 25_569, 86_400
"""A spreadsheet's date is a count of days."""


def rows_as_xml(rows: pl.DataFrame, styles: Styles) -> bytes:
    """The rows under a header, each column in its style. Text is an inline string, which is never a formula."""
    number = (pl.int_range(pl.len()) + 2).cast(pl.String)

    def cell(position: int, style: int | pl.Expr) -> pl.Expr:
        value, start = pl.nth(position), f'<c r="{xl_col_to_name(position)}{{}}" s="{{}}"'
        if rows.dtypes[position].is_temporal():
            value = value.dt.epoch("s") / _SECONDS_A_DAY + _DAY_OF_1970
        if rows.dtypes[position] != pl.String:
            return pl.format(start + "><v>{}</v></c>", number, style, value)
        text = value.str.slice(0, 32_767).str.replace_all(r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]", "\ufffd")
        text = text.str.replace_all(r"_(x[0-9A-Fa-f]{4}_)", "_x005F_${1}").str.replace_many(
            ["&", "<", ">"], ["&amp;", "&lt;", "&gt;"]
        )
        return pl.when(value != "").then(
            pl.format(start + ' t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', number, style, text)
        )

    cells = pl.concat_str(map(cell, range(rows.width), styles), ignore_nulls=True)
    height = pl.format(' ht="{}" customHeight="1"', row_height(rows)).fill_null("")
    return "".join(rows.select(pl.format('<row r="{}"{}>{}</row>', number, height, cells)).to_series()).encode()


def with_rows(source: BytesIO, sheets: Sequence[tuple[pl.DataFrame, Styles]], positions: Sequence[int] = ()) -> bytes:
    """Copy a workbook, with these rows and styles added to sheets that hold only their header.

    `positions` says which sheets, counting from 1. Without it they are the first ones.
    """
    numbered = zip(positions or range(1, len(sheets) + 1), sheets, strict=True)
    own = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in numbered}
    target = BytesIO()
    with zipfile.ZipFile(source) as empty, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full:
        for name in empty.namelist():
            part = empty.read(name)
            if name in own:
                rows, styles = own[name]
                size = f'<dimension ref="A1:{xl_col_to_name(rows.width - 1)}'
                part = part.replace(f'{size}1"'.encode(), f'{size}{rows.height + 1}"'.encode())
                part = part.replace(_END, rows_as_xml(rows, styles) + _END)
            full.writestr(name, part)
    return target.getvalue()
