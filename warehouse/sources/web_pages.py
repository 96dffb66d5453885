"""Tables in HTML, which many LIMS portals deliver under the name of a workbook. Nothing is fetched or run."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser

from contracts.errors import Refusal
from contracts.language import Message
from transforms.tables.grid import Grid
from warehouse.sources import limits
from warehouse.sources.cells import Rows, keep_row, sheet_grid
from warehouse.sources.text_files import as_utf8

_START = re.compile(
    rb"(?i)(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(?:<\?xml[^>]*>\s*)?"
    rb"<(?:!doctype\s+html|!--|(?:html|head|meta|body|style|div|table)[\s>])"
)
_STRUCK = ("s", "strike", "del")
_MARKS = {"sup": "^", "br": "\n", "p": "\n", "div": "\n", "li": "\n"}
"""What stands for a tag inside a cell, so that the digits on either side of it do not run into one number."""
_BREAK_IN_DIGITS = re.compile(r"(?<=\d) *\n\s*(?=\d{3})")
"""It would pass for a space between thousands."""
_Attributes = dict[str, str | None]


def is_web_page(data: bytes) -> bool:
    head = data[:2000].replace(b"\x00", b"")
    return bool(_START.match(head)) and b"<Workbook" not in head


def read_web_page(data: bytes, code_page: str | None) -> Grid:
    """Its tables stand one under the other, as a spreadsheet shows them. Text outside them is not read."""
    limits.check_page_size(len(data))
    declared = re.search(rb"(?i)charset=[\"']?(windows-125[0-8]|iso-8859-[2-9]\b)", data[:2000])
    data, encoding = as_utf8(data, code_page or (declared[1].decode() if declared else None))
    page = _Page()
    try:
        page.feed(data.decode())
    except AssertionError:  # how the parser refuses a malformed declaration
        raise Refusal(Message("it is a web page that is damaged or cut short. Download it again")) from None
    if page.tables:
        raise Refusal(Message("it is a web page that is damaged or cut short. Download it again"))
    if not page.rows:
        raise Refusal(Message("it is a web page with no table in it. Save the results as CSV or xlsx"))
    limits.check_cells(len(page.rows) * max(map(len, page.rows.values())), limits.PAGE_CELLS)
    grid = sheet_grid("", dict(sorted(page.rows.items())))
    return replace(
        grid, sheet=None, encoding=encoding, hidden_rows=frozenset(page.hidden), struck_cells=frozenset(page.struck)
    )


@dataclass
class _Table:
    """One that is open. A cell is the list of its pieces of text."""

    is_hidden: bool
    number: int = 0
    """Of the open row, or 0."""
    row: list[list[str]] = field(default_factory=list)
    cell: list[str] | None = None
    position: int = 0
    spans: dict[int, tuple[int, list[str]]] = field(default_factory=dict)
    """For each position that a cell covers downwards: how many rows are left, and that cell."""


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Rows = {}
        self.hidden: set[int] = set()
        self.struck: set[tuple[int, int]] = set()
        self.tables: list[_Table] = []
        self.unseen: Counter[str] = Counter()
        """The open tags in a cell whose text a browser would not show."""
        self.n_rows = self.n_cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag == "table":
            self.tables.append(_Table(_is_hidden(attributes)))
        if not self.tables:
            return
        table = self.tables[-1]
        if tag == "tr" or (tag in ("td", "th") and not table.number):
            self._start_row(table, is_hidden=tag == "tr" and _is_hidden(attributes))
        if tag in ("td", "th"):
            self._start_cell(table, attributes)
        elif tag in ("script", "style") or self.unseen[tag] or (tag in ("span", "div") and _is_hidden(attributes)):
            self.unseen[tag] += 1
        if table.cell is not None:
            table.cell.append(_MARKS.get(tag, ""))
            if tag in _STRUCK or "line-through" in (attributes.get("style") or ""):
                self.struck.add((table.number, table.position))

    def handle_endtag(self, tag: str) -> None:
        if not self.tables:
            return
        table = self.tables[-1]
        if self.unseen[tag]:
            self.unseen[tag] -= 1
        elif tag in ("td", "th"):
            table.cell = None
        elif tag == "tr":
            self._end_row(table)
        elif tag in ("thead", "tbody", "tfoot"):
            self._end_row(table)
            table.spans.clear()
        elif tag == "table":
            self._end_row(self.tables.pop())
        elif tag in ("p", "div") and table.cell is not None:
            table.cell.append("\n")

    def handle_data(self, data: str) -> None:
        if self.tables and (cell := self.tables[-1].cell) is not None and not self.unseen.total():
            cell.append(re.sub(r"\s+", " ", data))

    def _start_row(self, table: _Table, *, is_hidden: bool) -> None:
        self._end_row(table)
        self.n_rows += 1
        limits.check_rows(self.n_rows)
        table.number = self.n_rows
        if is_hidden or table.is_hidden:
            self.hidden.add(table.number)

    def _start_cell(self, table: _Table, attributes: _Attributes) -> None:
        """As in a workbook, a merged cell holds for every row that it spans, and stands in its first column."""
        self.unseen.clear()
        while len(table.row) in table.spans:
            table.row.append(table.spans[len(table.row)][1])
        table.position, table.cell = len(table.row), [""]
        width, height = _span(attributes, "colspan"), _span(attributes, "rowspan")
        limits.check_columns(table.position + width)
        table.row += [table.cell, *([] for _ in range(width - 1))]
        if height > 1:
            table.spans |= {at: (height, table.row[at]) for at in range(table.position, len(table.row))}

    def _end_row(self, table: _Table) -> None:
        if not table.number:
            return
        rest = range(len(table.row), max(table.spans, default=-1) + 1)
        row = [*table.row, *(table.spans[at][1] if at in table.spans else [] for at in rest)]
        self.n_cells += len(row)
        limits.check_cells(self.n_cells, limits.PAGE_CELLS)
        for cell in (cell for cell in row if len(cell) != 1):  # joined once, however many rows it spans
            cell[:] = [_BREAK_IN_DIGITS.sub("; ", "".join(cell)).strip()]
        keep_row(self.rows, table.number, (cell[0] or None for cell in row))
        table.spans = {at: (left - 1, cell) for at, (left, cell) in table.spans.items() if left > 1}
        table.number, table.row, table.cell = 0, [], None


def _span(attributes: _Attributes, name: str) -> int:
    digits = re.match(r"\s*([0-9]{1,7})", attributes.get(name) or "")
    return max(1, int(digits[1])) if digits else 1


def _is_hidden(attributes: _Attributes) -> bool:
    return "hidden" in attributes or bool(re.search(r"(?i)display\s*:\s*none", attributes.get("style") or ""))
