"""Delimited text: CSV, TSV and TXT, in any usual encoding, delimiter and line ending."""

import codecs
import csv
import io
import re

import polars as pl

from contracts.errors import Ambiguity, Refusal
from contracts.language import Message
from transforms.tables.grid import HEADER_SEARCH_ROWS, Grid
from transforms.tables.headers import count_known
from warehouse.sources import limits

DELIMITERS = ("\t", ";", "|", ",")
"""A comma comes last: it also stands in decimals and in the names of compounds."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_QUOTED = r'"(?:[^"]|"")*"'


def read_text_file(data: bytes, code_page: str | None) -> Grid:
    data, encoding = as_utf8(data, code_page)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a") if data.endswith(b"\x1a") else data
    if b"\x00" in data:
        raise Refusal(Message("it is not a text file, or it is damaged. Export it again as CSV"))
    if not data or data.isspace():
        raise Refusal(Message("it is empty. Export it again, or remove it"))
    declared = re.match(rb'"?sep=([,;\t|])"?[,;\t|]*\n', data, re.IGNORECASE)
    delimiter = declared[1].decode() if declared else _sniff(data)
    cells, widths = (
        _split_regular(data, delimiter) or _split_quickly(data, delimiter) or _split_carefully(data, delimiter)
    )
    return Grid(cells, delimiter=delimiter, encoding=encoding, widths=widths)


def as_utf8(data: bytes, code_page: str | None) -> tuple[bytes, str]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if encoding:
            return data.decode(encoding).encode(), encoding.removesuffix("-sig")
        if not data.isascii():
            data.decode()
        return data, "utf-8"
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if encoding or (not code_page and re.search(rb"[\xc2\xc3\xce][\xa1-\xbf]", data)):
        raise Refusal(Message("line {} is not in the encoding of the rest of the file. Save it again as UTF-8", line))
    if not code_page and re.search(rb"[\x81-\x9f\xa1-\xff]{4}", data):  # no Western word has four accents in a row
        cause = Message("it is not UTF-8, and its code page is not Western")
        raise Ambiguity(Message("{}. Save it as UTF-8, or set encoding in incerta.toml", cause), "encoding", cause)
    encoding = code_page or "cp1252"
    try:
        return data.decode(encoding).encode(), encoding
    except UnicodeError:
        raise Refusal(
            Message("it is neither UTF-8 nor {} text. Save it as UTF-8, or set encoding in incerta.toml", encoding)
        ) from None


def _sniff(data: bytes) -> str:
    """The delimiter that brings out most known headers; else the first that splits most lines."""
    lines = [line for line in data[:200_000].decode(errors="ignore").split("\n")[:HEADER_SEARCH_ROWS] if line.strip()]
    bare = [re.sub(_QUOTED, "", line) for line in lines]

    def score(delimiter: str) -> tuple[int, bool]:
        wordy = [line for line in lines if delimiter in line and len(re.findall(r"\d", line)) * 8 < len(line)][:20]
        known = max((count_known(line.split(delimiter)[: limits.COLUMNS]) for line in wordy), default=0)
        return known * (known > 1), 2 * sum(delimiter in line for line in bare) > len(bare)

    present = [delimiter for delimiter in DELIMITERS if any(delimiter in line for line in bare)]
    return present[0] if len(present) == 1 else max(present, key=score, default=",")


def _read(data: bytes, delimiter: str, width: int) -> pl.DataFrame:
    limits.check_columns(width)
    if width > 50:
        limits.check_cells(width * data.count(b"\n"))
    schema = {str(position): pl.String for position in range(width)}
    cells = pl.read_csv(data, has_header=False, separator=delimiter, schema=schema, missing_columns="insert")
    return cells.select(pl.int_range(1, pl.len() + 1).alias("row_number"), pl.all())


def _split_regular(data: bytes, delimiter: str) -> tuple[pl.DataFrame, None] | None:
    """The fast path: no quotes, and the same number of fields on every line."""
    if b'"' in data:
        return None
    width = data[: max(data.find(b"\n"), 0) or None].count(delimiter.encode()) + 1
    try:
        cells = _read(data, delimiter, width)
    except pl.exceptions.PolarsError:
        return None
    return (cells, None) if data.count(delimiter.encode()) == cells.height * (width - 1) else None


def _split_quickly(data: bytes, delimiter: str) -> tuple[pl.DataFrame, pl.Series] | None:
    """Lines of any length, as long as each is a whole row with well-formed quotes."""
    lines = pl.read_lines(data).to_series()
    if b'"' in data:
        escaped = re.escape(delimiter).replace("\\\t", "\t")
        field = rf'(?:{_QUOTED}|[^"{escaped}]*)'
        if not lines.str.contains(rf"^{field}(?:{escaped}{field})*$").all():
            return None
        lines = lines.str.replace_all(r'"[^"]*"', "")
    widths = lines.str.count_matches(delimiter, literal=True) + 1
    width = widths.to_numpy().max()
    cells = _read((delimiter * (width - 1) + "\n").encode() + data, delimiter, width)
    cells = cells.slice(1).with_columns(pl.col("row_number") - 1)
    return (cells, widths) if cells.height == len(widths) else None


def _split_carefully(data: bytes, delimiter: str) -> tuple[pl.DataFrame, pl.Series]:
    """Cells that span lines, and stray quotes. A row's number is the line that it starts on."""
    text = re.sub(rf'(?m)(?<=") +(?={re.escape(delimiter)}|$)', "", data.decode())
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, starts = [], [1]
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num + 1)
    except csv.Error:
        raise Refusal(
            Message(
                "a quote on line {} is not closed properly, or a cell there is far too long. Correct that line",
                starts[-1],
            )
        ) from None
    fields = pl.Series("fields", rows, pl.List(pl.String))
    widths = fields.list.len()
    width = widths.to_numpy().max()
    limits.check_columns(width)
    limits.check_cells(width * len(rows))
    cells = fields.list.to_struct(fields=[str(position) for position in range(width)]).struct.unnest()
    return cells.insert_column(0, pl.Series("row_number", starts[:-1])), widths
