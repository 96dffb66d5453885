"""What the page shows of a reading, and the answers that its form can give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from contracts.language import Language, Message, translatable
from flows.app.reading import Reading
from transforms.importing.account import account_of, parts_of
from transforms.importing.beside import PARTNER, Beside, RowType, beside
from transforms.importing.guessing.roles import HOLDS, NO_COLUMN
from transforms.importing.offers import Outcome
from transforms.importing.questions import Question

STORED_SHOWN, REJECTS_SHOWN, SHEETS_SHOWN, COLUMNS_SHOWN = 3, 10, 12, 120
_LEADING = ("type", "analyte", "value", "value_1", "value_2", "unit", "measured_at", "material", "sample")
HOW = {
    "new": translatable("This layout is new. Incerta has guessed how to read it, so check that against your file."),
    "described": translatable("It is read like the earlier files of this layout."),
    "standard": translatable("It is a standard deliverable."),
    "headers": translatable("It has the headers that Incerta knows."),
    "companion": translatable("It goes with another of these files."),
}
COLUMNS = {
    "analyte": translatable("Analyte"), "method": translatable("Method"), "matrix": translatable("Matrix"),
    "unit": translatable("Unit"), "measured_at": translatable("Date"), "type": translatable("QC type"),
    "material": translatable("Material"), "sample": translatable("Sample"), "value": translatable("Result"),
    "value_1": translatable("First result"), "value_2": translatable("Second result"),
    "qualifier": translatable("Flag"), "target_value": translatable("Target"), "added": translatable("Amount added"),
    "native": translatable("Content before spiking"), "recovery_pct": translatable("Recovery (%)"),
    "run": translatable("Analytical run"), "level": translatable("Level"), "lot": translatable("Lot"),
    "round": translatable("Round"), "assigned_value": translatable("Assigned value"),
    "sd_pt": translatable("SD between laboratories"), "participants": translatable("Participants"),
    "certified_value": translatable("Certified value"), "expanded_uncertainty": translatable("Expanded uncertainty"),
    "reporting_limit": translatable("Reporting limit"), "detection_limit": translatable("Detection limit"),
    "operator": translatable("Operator"), "instrument": translatable("Instrument"), "parent": PARTNER,
    "excluded": translatable("Reason to exclude"), "result_id": translatable("Result's identifier"),
    "quantification_limit": translatable("Limit of quantification"), "conditions": translatable("Conditions"),
    "fraction": translatable("Fraction"), "status": translatable("Status"),
}  # fmt: skip
_ROLES = {
    "value": (COLUMNS["value"], "value", "value_1", "value_2"),
    "measured_at": (COLUMNS["measured_at"], "measured_at"),
    "analyte": (COLUMNS["analyte"], "analyte"),
    "unit": (COLUMNS["unit"], "unit"),
    "name": (translatable("Sample or material"), "material", "sample"),
    "type": (COLUMNS["type"], "type"),
    "method": (COLUMNS["method"], "method"),
    "matrix": (COLUMNS["matrix"], "matrix"),
    "target_value": (translatable("Target, or amount added"), "target_value", "added"),
    "native": (COLUMNS["native"], "native"),
    "assigned_value": (COLUMNS["assigned_value"], "assigned_value"),
    "qualifier": (COLUMNS["qualifier"], "qualifier"),
    "second": (COLUMNS["value_2"], "value_2"),
    "parent": (PARTNER, "parent"),
}
"""What a person can give to a column: its label, and our columns that it fills."""
ROW_TYPES = {
    "control": translatable("Control"), "blank": translatable("Blank"), "spike": translatable("Spike"),
    "duplicate": translatable("Duplicate"), "skip": translatable("Skip these rows"),
}  # fmt: skip
CHOICES = {
    "dmy": translatable("Day, month, year"), "mdy": translatable("Month, day, year"),
    "ymd": translatable("Year, month, day"), ".": translatable("A point: 1.5 is one and a half"),
    ",": translatable("A comma: 1,5 is one and a half"), "yes": translatable("Yes"), "no": translatable("No"),
    "cp1250": translatable("Central European"), "cp1251": translatable("Cyrillic"), "cp1252": translatable("Western"),
    "cp1253": translatable("Greek"), "cp1254": translatable("Turkish"), "cp1257": translatable("Baltic"),
    "cp932": translatable("Japanese"), "gbk": translatable("Chinese"), "cp949": translatable("Korean"),
    NO_COLUMN: translatable("No such column"), "controls": translatable("Control results"),
    "duplicates": translatable("Duplicate pairs"), "spikes": translatable("Spikes"), "pt": translatable("PT results"),
    "some": translatable("Only some rows are QC"),
}  # fmt: skip
_CODE_PAGES = tuple(code for code in CHOICES if code.startswith("cp") or code == "gbk")


class Correction(NamedTuple):
    key: str
    label: str
    choices: Sequence[str]
    taken: list[str]
    """The columns that have this role now."""


@dataclass
class SheetView:
    own: Beside
    table: str | None
    """What answers about it are given under. None if it cannot be corrected here."""
    corrections: list[Correction]
    has_hidden: bool

    @property
    def positions(self) -> list[int]:
        """What matters most stands first, to be seen without scrolling. Many columns of results stand last."""
        uses = self.own.uses
        is_wide = len(self.own.headers_of("value", "value_1")) > 3
        leading = [name for name in _LEADING if not (is_wide and name.startswith("value"))]
        first = [at for name in leading for at in uses if name in uses[at]]
        return list(dict.fromkeys([*first, *uses, *range(len(self.own.headers))]))[:COLUMNS_SHOWN]


def questions_of(reading: Reading) -> list[Question]:
    return [one._replace(choices=_CODE_PAGES) if key == "encoding" else one for key, one in reading.questions.items()]


def file_view(reading: Reading, outcome: Outcome, words: Language) -> dict[str, Any]:
    """While the reading is only a sketch, the file's rows are shown, and nothing made of them."""
    sheets = [] if reading.proposal.is_sketch else outcome.sheets
    account, grids = account_of(sheets), [grid for grid in outcome.offer.grids if not grid.is_empty()]
    views: list[SheetView] = []
    for grid in grids[:SHEETS_SHOWN]:
        table = _table_of(reading, outcome, grid.sheet)
        table = None if table in (view.table for view in views) else table
        own = beside(grid, [one for one in sheets if one.sheet == grid.sheet], _type_header(reading, table))
        own.types += _answered_types(reading, table, own)
        has_hidden = bool(grid.is_hidden or grid.hidden_rows or grid.struck_cells)
        views.append(SheetView(own, table, list(_corrections(reading, table, own)), has_hidden))
    rejects = [
        (sheet.sheet, number, Message.from_wording(wording))
        for sheet in sheets
        for table in sheet.tables
        for number, wording in table.rejects.select("row_number", "wording").head(REJECTS_SHOWN).rows()
    ]
    return {
        "outcome": outcome,
        "account": account,
        "sheets": views,
        "n_other_sheets": len(grids) - len(views),
        "remarks": [*(outcome.remarks if sheets else ()), *account["doubts"], *account["notes"]],
        "rejects": rejects[:REJECTS_SHOWN],
        "stored": _first_stored(outcome, words) if sheets else {},
    }


def _table_of(reading: Reading, outcome: Outcome, sheet: str | None) -> str | None:
    """Files of one layout are corrected on the first. One with the usual headers gets a description if it is."""
    name = outcome.offer.name
    for table in (f"{name}/{sheet}", name):
        if {f"{table}:column.value", f"{table}:skip"} & reading.proposal.offered.keys():
            return table
    return name if outcome.how == "headers" and len(outcome.sheets) == 1 else None


def _type_header(reading: Reading, table: str | None) -> str | None:
    return reading.answers.get(f"{table}:column.type") or reading.answers.get(f"{table}:column.name")


def _answered_types(reading: Reading, table: str | None, own: Beside) -> list[RowType]:
    """An answer keeps its field, even while its rows are not listed."""
    cells = [key.removeprefix(f"{table}:type.") for key in reading.answers if key.startswith(f"{table}:type.")]
    return [RowType(cell, {}) for cell in cells if cell not in (one.cell for one in own.types)]


def _corrections(reading: Reading, table: str | None, own: Beside) -> Iterator[Correction]:
    for role, (label, *columns) in _ROLES.items() if table else ():
        key = f"{table}:column.{role}"
        choices = reading.proposal.offered.get(key) or list(filter(None, own.headers))
        yield Correction(key, label, choices, own.headers_of(*columns))
    if table:
        yield Correction(f"{table}:holds", translatable("What the table holds"), HOLDS, [])


def _first_stored(outcome: Outcome, words: Language) -> dict[str, tuple[list[str], list[list[str]]]]:
    """For each type of result: the columns that its first rows fill, and those rows."""
    found: dict[str, tuple[list[str], list[list[str]]]] = {}
    for table in (table for sheet in outcome.sheets for table in sheet.tables):
        for what, rows in parts_of(table):
            if rows.height and what not in found:
                first = rows.head(STORED_SHOWN)
                texts = {one.name: _texts(first, one.name, one.censoring, words) for one in table.kind.columns}
                names = [name for name, own in texts.items() if any(own)]
                cells = zip(map(str, first["row_number"]), *(texts[name] for name in names), strict=True)
                found[what] = names, list(map(list, cells))
    return found


def _texts(rows: pl.DataFrame, name: str, censoring: tuple[str, str] | None, words: Language) -> list[str]:
    def text(value: Any) -> str:
        return "" if value is None or isinstance(value, bool) else words.message(value)

    if name == "conditions":
        return [words.word(code) for code in rows[name]]
    if name == "measured_at":
        return [text(moment).removesuffix(" 00:00") for moment in rows[name]]
    return [" ".join(filter(None, map(text, row))) for row in rows.select(name, *(censoring or ())).rows()]
