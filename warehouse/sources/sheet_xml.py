"""The cells of an xlsx sheet. openpyxl says what each means, but is given every different cell only once."""

import io
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from warehouse.sources import limits
from warehouse.sources.cells import cell_text
from warehouse.sources.number_formats import number_text

_CELLS = pl.Schema({"row_number": pl.Int64, "position": pl.Int64, "text": pl.String, "is_struck": pl.Boolean})
_OPENING = b'<c r="'


def filled_cells(sheet: Any, xml: bytes) -> pl.DataFrame:
    """One row a cell that holds something."""
    start, end = xml.find(b"<sheetData>"), xml.rfind(b"</sheetData>")
    head = xml[: max(start, 0)]
    is_usual = (
        0 <= start < end and xml.count(_OPENING) == xml.count(b"<c ") and not (b"<c>" in xml or b"<![CDATA[" in xml)
    )
    if is_usual and not re.search(rb"(?i)encoding=.(?!utf-8)", head[:100]):
        cells = _each_once(sheet, head, str(memoryview(xml)[start:end], "utf-8"))
    else:
        cells = pl.DataFrame(list(_parsed(sheet, xml)), _CELLS, orient="row")
    cells = cells.drop_nulls("text")
    limits.check_rows(cells["row_number"].to_numpy().max(initial=0))
    limits.check_columns(cells["position"].to_numpy().max(initial=0) + 1)
    return cells


def _each_once(sheet: Any, head: bytes, data: str) -> pl.DataFrame:
    from openpyxl.utils import column_index_from_string

    address, content, letters = pl.col("address"), pl.col("content"), pl.col("letters")
    cells = (
        pl.Series("cell", [data]).str.split(_OPENING.decode()).explode().slice(1)
        .str.splitn("</c>", 2).struct.unnest().drop_nulls()["field_0"]  # a cell that only has a format ends in />
        .str.splitn('"', 2).struct.rename_fields(["address", "content"]).struct.unnest()
        .with_columns(
            content.str.replace(r"(?s)<f\b[^>]*/>|<f\b.*</f>", "") if "<f" in data else content,
            letters=address.str.strip_chars_end("0123456789"),
        )
    )  # fmt: skip
    distinct = cells["content"].unique()
    row = "".join(f'<c r="A1"{one}</c>' for one in distinct).encode()
    parsed = _parsed(sheet, head + b'<sheetData><row r="1">' + row + b"</row></sheetData></worksheet>")
    meanings = pl.DataFrame(list(parsed), _CELLS, orient="row").select("text", "is_struck", content=distinct)
    positions = {name: column_index_from_string(name) - 1 for name in cells["letters"].unique()}
    return cells.join(meanings, on="content", maintain_order="left").select(
        address.str.strip_prefix(letters).cast(pl.Int64).alias("row_number"),
        letters.replace_strict(positions, return_dtype=pl.Int64).alias("position"),
        "text",
        "is_struck",
    )


def _parsed(sheet: Any, xml: bytes) -> Iterator[tuple[int, int, str | None, bool]]:
    """The parser gives only the cells that exist. A sheet's own rows are padded out to the last format."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book, styles = sheet.parent, _styles(sheet.parent)
    parser = WorkSheetParser(
        io.BytesIO(xml), sheet._shared_strings, data_only=True, epoch=book.epoch, date_formats=book._date_formats,
        timedelta_formats=book._timedelta_formats,
    )  # fmt: skip
    for number, cells in parser.parse():
        for cell in cells:
            value, (number_format, is_struck) = cell["value"], styles.get(cell["style_id"], (None, False))
            is_number = value is not None and cell["data_type"] == "n"
            yield (
                number,
                cell["column"] - 1,
                number_text(value, number_format) if is_number else cell_text(value),
                is_struck,
            )


def _styles(book: Any) -> dict[int, tuple[str | None, bool]]:
    """Each style's number format, and whether its font is struck out."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE

    formats = BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    struck = {number for number, font in enumerate(book._fonts) if font.strike}
    return {at: (formats.get(style.numFmtId), style.fontId in struck) for at, style in enumerate(book._cell_styles)}
