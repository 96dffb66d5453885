"""The stepped table in the layout of SENAITE's import sheet."""

import csv
from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from warehouse.durable import drafted
from warehouse.publication.reader import records
from warehouse.publication.spreadsheet import as_csv_text, new_workbook

SHEET = "Analysis Service Uncertainties"
HEADERS = ["Service_title", "Range Min", "Range Max", "Uncertainty Value"]
DOUBTS_SHEET, APPROVALS_SHEET = "Incerta doubts", "Incerta approvals"
LOG_SHEET, UPPER_HALF = (
    "Incerta log basis",
    "the upper half of an interval from result/F to result × F; F = 1 + U/result",
)
_COMPANIONS = {
    "Analysis Services": ["title", "Keyword"],
    "AnalysisService InterimFields": ["Service_title", "keyword", "title", "value", "unit"],
    "AnalysisService ResultOptions": ["Service_title", "ResultValue", "ResultText"],
}
"""The importer reads uncertainties as the last step of importing services, and only if these sheets are there too.
They must have no data: a row in the first would make a second service of that title."""
NO_END = 1e12
STEPS = "FROM uncertainty_steps ORDER BY lims_name, range_from DESC NULLS LAST"
"""SENAITE's bounds are both included and the first match wins. Highest first, a boundary goes to the step above it."""


def export_steps(database: DuckDBPyConnection, path: Path, *, nightly: bool = False) -> list[dict[str, Any]]:
    """Write the file, and return its steps. They follow the approvals, unless tonight's are asked for."""
    steps = records(database, STEPS)
    if nightly and any(step.get("approval_id") for step in steps):
        steps = _of_tonight(database, steps)
    steps = reportable(steps)
    doubts, approvals = ([step.get(name) for step in steps] for name in ("doubts", "approval_id"))
    halves = [UPPER_HALF if step.get("is_log") else None for step in steps]
    write_senaite(
        path, senaite_rows(steps), doubts, approvals if any(approvals) else None, halves if any(halves) else None
    )
    return steps


def _of_tonight(database: DuckDBPyConnection, stated: list[dict[str, Any]]) -> list[dict[str, Any]]:
    from transforms.application import steps_of
    from transforms.reporting.curve import Curve

    def series(row: dict[str, Any]) -> tuple[str, str, str]:
        return row["analyte"], row["method"], row["matrix"]

    pieces = defaultdict(list)
    for piece in records(database, "FROM uncertainty_curves"):
        pieces[series(piece)].append(piece)
    names = {series(step): step["lims_name"] for step in stated}
    return [step for key, name in names.items() for step in reversed(list(steps_of(Curve(pieces[key]), name)))]


def senaite_rows(steps: list[dict[str, Any]]) -> list[list[Any]]:
    def plain(number: float) -> str:
        return f"{Decimal(repr(number)).normalize():f}"

    return [
        [
            step["lims_name"],
            -NO_END if step["range_from"] is None else step["range_from"],
            NO_END if step["range_to"] is None else step["range_to"],
            plain(step["expanded_u"]) if step["expanded_u"] else f"{plain(step['expanded_u_pct'])}%",
        ]
        for step in steps
    ]


def reportable(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The steps from `reportable_from` up, so that the LIMS has no U to print where Incerta would print none."""
    kept = []
    for step in steps:
        lowest, start, end = step.get("reportable_from"), step["range_from"], step["range_to"]
        if lowest is None or (start is not None and start >= lowest):
            kept.append(step)
        elif end is None or end > lowest:
            kept.append(step | {"range_from": lowest})
    return kept


def write_senaite(
    path: Path,
    rows: list[list[Any]],
    doubts: list[str | None] | None = None,
    approvals: list[int | None] | None = None,
    halves: list[str | None] | None = None,
) -> None:
    """The three lists go with the rows. In a workbook each has a sheet, which the importer passes over."""
    notes: dict[tuple[str, str], list[Any]] = {
        place: own
        for place, own in (
            (("Doubts", DOUBTS_SHEET), doubts),
            (("Approval", APPROVALS_SHEET), approvals),
            (("Log basis", LOG_SHEET), halves),
        )
        if own
    }
    with drafted(path) as draft:
        if path.suffix.lower() != ".xlsx":
            with draft.open("w", newline="", encoding="utf-8") as file:
                noted = ([*row, *(own[number] or "" for own in notes.values())] for number, row in enumerate(rows))
                csv.writer(file).writerow([*HEADERS, *(header for header, _ in notes)])
                csv.writer(file).writerows([as_csv_text(cell) for cell in row] for row in noted)
            return
        with new_workbook(draft) as book:
            sheet = book.add_worksheet(SHEET)
            # The importer takes its keys from row 1, and its data from row 4.
            for number, row in enumerate([HEADERS, ["From Incerta. Clear the old rows before importing."], HEADERS]):
                sheet.write_row(number, 0, row)
            for number, (name, low, high, u) in enumerate(rows, 3):
                sheet.write_row(number, 0, [name, repr(low), repr(high), u])  # a number cell would lose the 17th digit
            for (header, title), own in notes.items():
                if marked := [[*row, note] for row, note in zip(rows, own, strict=True) if note]:
                    sheet = book.add_worksheet(title)
                    for number, row in enumerate([[*HEADERS, header], *marked]):
                        sheet.write_row(number, 0, row)
            for title, headers in _COMPANIONS.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate([headers, ["SENAITE needs this sheet. Leave it without data."], headers]):
                    sheet.write_row(number, 0, row)
