"""Reading and importing files in memory, with no lab folder."""

import io
import zipfile

import polars as pl

from contracts.settings import parse_settings
from tests.support.labs import day
from transforms.importing.offers import Offer
from transforms.importing.proposal import propose
from transforms.reading.sheets import read_sheets
from warehouse.sources.formats import read_grids

VALUES = [10.2, 9.7, 10.1, 9.9, 10.4, 9.8, 10.0, 10.3, 9.6, 10.1, 9.9, 10.0]


def grids(content):
    return read_grids(content.encode() if isinstance(content, str) else content, None)


def table(header, row, values=VALUES):
    """A line for each value. `row` is a template of x, n and a weekly date."""
    lines = (row(x, n) if callable(row) else row for n, x in enumerate(values))
    filled = (
        line.format(x=x, n=n, date=day(12 + 7 * n)) for n, (x, line) in enumerate(zip(values, lines, strict=True))
    )
    return "\n".join([*filter(None, [header]), *filled]) + "\n"


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        for name, content in members.items():
            package.writestr(name, content)
    return file.getvalue()


class Reading:
    def __init__(self, sheets):
        self.sheets = sheets
        self.tables = [table for sheet in sheets for table in sheet.tables]

    def frame(self, kind):
        return pl.concat(table.rows for table in self.tables if table.kind.name == kind)

    def rows(self, kind, *names):
        found = self.frame(kind).select(names)
        return found.to_series().to_list() if len(names) == 1 else found.rows()

    @property
    def counts(self):
        kinds = {table.kind.name for table in self.tables if table.rows.height}
        return {kind: self.frame(kind).height for kind in kinds}

    @property
    def rejects(self):
        return [reason for table in self.tables for reason in table.rejects["reason"]]

    @property
    def doubts(self):
        return [f"{doubt.code}: {doubt.message}" for sheet in self.sheets for doubt in sheet.doubts]


def read(content, source=None, name="inbox/export.csv", settings=""):
    """`source` is the body of a [[sources]] block for this file."""
    block = "" if source is None else f'[[sources]]\nfiles = "*"\n{source}'
    return Reading(read_sheets(name, grids(content), parse_settings(f"{settings}\n{block}")))


def proposal(files, settings="", known=(), **answers):
    files = files if isinstance(files, dict) else {"export.csv": files}
    offers = [Offer(name, grids(content)) for name, content in files.items()]
    return propose(offers, parse_settings(settings), answers, known)


def imported(files, **answers):
    """What `import` would store, where it has nothing to ask and refuses nothing. Invented results may look odd."""
    found = proposal(files, **{"accept": "yes"} | answers)
    assert ([question.text for question in found.questions], [one.refusal for one in found.files if one.refusal]) == (
        [],
        [],
    )
    return Reading([sheet for outcome in found.files for sheet in outcome.sheets])
