"""The stepped table in the layout of SENAITE's import sheet."""

import csv
from decimal import Decimal
from pathlib import Path
from typing import Any

from warehouse.durable import drafted
from warehouse.publication.spreadsheet import as_csv_text, new_workbook

SHEET = "Analysis Service Uncertainties"
HEADERS = ["Service_title", "Range Min", "Range Max", "Uncertainty Value"]
DOUBTS_SHEET = "Incerta doubts"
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


def write_senaite(path: Path, rows: list[list[Any]], doubts: list[str | None] | None = None) -> None:
    """`doubts` go with the rows. In a workbook they have a sheet of their own, which the importer passes over."""
    with_doubts = [[*row, doubt or ""] for row, doubt in zip(rows, doubts, strict=True)] if doubts else rows
    with drafted(path) as draft:
        if path.suffix.lower() != ".xlsx":
            with draft.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(
                    [
                        [*HEADERS, "Doubts"] if doubts else HEADERS,
                        *([as_csv_text(cell) for cell in row] for row in with_doubts),
                    ]
                )
            return
        with new_workbook(draft) as book:
            sheet = book.add_worksheet(SHEET)
            # The importer takes its keys from row 1, and its data from row 4.
            for number, row in enumerate([HEADERS, ["From Incerta. Clear the old rows before importing."], HEADERS]):
                sheet.write_row(number, 0, row)
            for number, (name, low, high, u) in enumerate(rows, 3):
                sheet.write_row(number, 0, [name, repr(low), repr(high), u])  # a number cell would lose the 17th digit
            if doubts and any(doubts):
                sheet = book.add_worksheet(DOUBTS_SHEET)
                for number, row in enumerate([[*HEADERS, "Doubts"], *(row for row in with_doubts if row[-1])]):
                    sheet.write_row(number, 0, row)
            for title, headers in _COMPANIONS.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate([headers, ["SENAITE needs this sheet. Leave it without data."], headers]):
                    sheet.write_row(number, 0, row)
