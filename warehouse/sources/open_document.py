"""OpenDocument spreadsheets. The libraries for them drop error cells or percent cells, or expand blank ranges."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from transforms.tables.grid import Grid
from warehouse.sources import limits
from warehouse.sources.cells import Merge, Rows, cell_text, sheet_grid
from warehouse.sources.number_formats import is_censoring

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def read_ods(data: bytes, is_wanted: Callable[[str], bool]) -> Iterator[Grid]:
    from defusedxml.ElementTree import iterparse

    sheet, concealing = _Sheet(), set()
    with zipfile.ZipFile(io.BytesIO(data)) as package, package.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_STYLE}style" and any(map(_conceals, element)):
                concealing.add(element.get(f"{_STYLE}name", ""))
            elif element.tag == f"{_TABLE}table-row":
                sheet.add(element, concealing)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                if is_wanted(name := element.get(f"{_TABLE}name", "")):
                    yield replace(
                        sheet_grid(name, sheet.rows, sheet.merges),
                        is_hidden=element.get(f"{_TABLE}style-name") in concealing,
                        hidden_rows=frozenset(sheet.hidden), struck_cells=frozenset(sheet.struck),
                    )  # fmt: skip
                sheet = _Sheet()


def _conceals(properties: Element) -> bool:
    """A style that hides a sheet, or strikes a cell out."""
    is_struck = properties.get(f"{_STYLE}text-line-through-style", "none") != "none"
    return is_struck or properties.get(f"{_TABLE}display") == "false"


@dataclass
class _Sheet:
    number: int = 1
    """Of the next row."""
    rows: Rows = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)

    def add(self, row: Element, concealing: set[str]) -> None:
        numbers = range(self.number, self.number + int(row.get(f"{_TABLE}number-rows-repeated", 1)))
        cells, struck = self._cells(row, concealing)
        if cells:
            limits.check_rows(numbers.stop - 1)
            limits.check_cells((len(self.rows) + len(numbers)) * len(cells))
            self.rows |= {number: list(cells) for number in numbers}
            self.struck |= {(number, position) for position in struck for number in numbers}
            self.hidden |= set(numbers if row.get(f"{_TABLE}visibility", "visible") != "visible" else ())
        self.number = numbers.stop

    def _cells(self, row: Element, concealing: set[str]) -> tuple[list[str | None], list[int]]:
        cells: list[str | None] = []
        struck: list[int] = []
        position = 0
        for cell in row:
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (text := _cell(cell)) is not None:
                limits.check_columns(position + repeats)
                cells += [None] * (position - len(cells)) + [text] * repeats
                struck += [position] * (cell.get(f"{_TABLE}style-name") in concealing)
                if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    self.merges.append((position, self.number, self.number + spanned - 1))
            position += repeats
        return cells, struck


def _cell(cell: Element) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(_paragraph(paragraph) for paragraph in cell.findall(f"{_TEXT}p"))
    if cell.get(_CALC_TYPE) == "error" or shown.startswith(("#", "Err:")):
        return shown
    if kind == "float" and is_censoring(shown):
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
