"""Telling a file's format from its bytes, since names lie."""

import io
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl

from contracts.errors import Refusal
from contracts.language import Message
from transforms.tables.grid import Grid
from warehouse.sources import limits, zips
from warehouse.sources.cells import frame_grid
from warehouse.sources.excel import read_xls, read_xlsx
from warehouse.sources.open_document import read_ods
from warehouse.sources.text_files import read_text_file
from warehouse.sources.web_pages import is_web_page, read_web_page

Reader = Callable[[bytes, Callable[[str], bool]], Iterator[Grid]]

_OTHER_FORMATS = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\x1f\x8b")
_NOT_TABLES = (".htm", ".html", ".xml", ".pdf", ".doc", ".docx", ".png", ".jpg", ".jpeg")
_NO_TABLE = Message("it is not a table in a format that Incerta reads. Save it as CSV, xlsx, xls, ods or Parquet")


def read_grids(data: bytes, code_page: str | None, is_wanted: Callable[[str], bool] = lambda _: True) -> list[Grid]:
    """A grid for each wanted sheet, or each table in a zip; one grid for a file without sheets."""
    if is_web_page(data):
        grids = [read_web_page(data, code_page)]
    elif data.startswith(_OTHER_FORMATS) or data[:200].lstrip().startswith((b"<?xml", b"<!DOCTYPE")):
        raise Refusal(_NO_TABLE)
    elif not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        grids = [read_text_file(data, code_page)]
    else:
        try:
            grids = _read_zip(data, code_page) if zips.is_archive(data) else list(_reader(data)(data, is_wanted))
        except (Refusal, MemoryError):
            raise
        except (Exception, pl.exceptions.PanicException) as error:  # each library has its own ways to fail
            raise Refusal(
                Message("it is damaged, cut short or protected by a password ({}). Save it again", type(error).__name__)
            ) from None
    for grid in grids:
        limits.check_cell_lengths(grid.cells)
    return grids


def _read_zip(data: bytes, code_page: str | None) -> list[Grid]:
    """A member's path stands as its sheet's name. Documents and pictures are passed over."""
    grids = []
    for path, content in zips.members(data):
        if content.strip() and not path.lower().endswith(_NOT_TABLES):
            try:
                inner = read_grids(content, code_page)
            except Refusal as refusal:
                raise refusal.at(Message('in "{}", ', path)) from None
            grids += [replace(one, member=path, sheet=": ".join(filter(None, (path, one.sheet)))) for one in inner]
    if not grids:
        raise Refusal(
            Message("it is an archive with no table in it, and not an xlsx or ods workbook. Deliver the tables")
        )
    return grids


def _reader(data: bytes) -> Reader:
    if data.startswith(b"PAR1"):
        return _read_parquet
    if not data.startswith(b"PK"):
        return read_xls
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        limits.check_unpacked(sum(member.file_size for member in package.infolist()))
        names = package.namelist()
    if "content.xml" in names:
        return read_ods
    if not any(name.endswith("workbook.xml") for name in names):
        raise Refusal(Message("it is a document, and not an xlsx or ods workbook. Save its table as one"))
    return read_xlsx


def _read_parquet(data: bytes, _: Callable[[str], bool]) -> Iterator[Grid]:
    table = pl.scan_parquet(io.BytesIO(data))
    width = len(table.collect_schema())
    limits.check_columns(width)
    limits.check_cells(width * table.select(pl.len()).collect().item())
    yield frame_grid(table.collect())
