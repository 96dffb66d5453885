"""OpenDocument spreadsheets. The libraries for them drop error cells or percent cells, or expand blank ranges."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from xml.etree.ElementTree import Element

from transforms.tables.grid import Grid
from warehouse.sources import limits
from warehouse.sources.cells import Merge, Rows, cell_text, sheet_grid

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def read_ods(data: bytes, is_wanted: Callable[[str], bool]) -> Iterator[Grid]:
    from defusedxml.ElementTree import iterparse

    rows: Rows = {}
    merges: list[Merge] = []
    number = 1
    with zipfile.ZipFile(io.BytesIO(data)) as package, package.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if cells := _row(element, number, merges):
                    limits.check_rows(number + repeats - 1)
                    limits.check_cells((len(rows) + repeats) * len(cells))
                    rows |= {number + offset: list(cells) for offset in range(repeats)}
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                if is_wanted(name := element.get(f"{_TABLE}name", "")):
                    yield sheet_grid(name, rows, merges)
                rows, merges, number = {}, [], 1


def _row(row: Element, number: int, merges: list[Merge]) -> list[str | None]:
    cells: list[str | None] = []
    position = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (text := _cell(cell)) is not None:
            limits.check_columns(position + repeats)
            cells += [None] * (position - len(cells)) + [text] * repeats
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merges.append((position, number, number + spanned - 1))
        position += repeats
    return cells


def _cell(cell: Element) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(_paragraph(paragraph) for paragraph in cell.findall(f"{_TEXT}p"))
    if cell.get(_CALC_TYPE) == "error" or shown.startswith(("#", "Err:")):
        return shown
    if kind in ("float", "percentage", "currency"):
        return cell_text(Decimal(cell.get(f"{_OFFICE}value", "nan")), is_percent=kind == "percentage")
    if kind == "time":
        return re.sub(r"PT(\d+)H(\d+)M([\d.]+)S", r"\1:\2:\3", cell.get(f"{_OFFICE}time-value", ""))
    return cell.get(f"{_OFFICE}{kind}-value", shown).removesuffix("T00:00:00") or None


def _paragraph(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_paragraph(child) + (child.tail or "") for child in element)
