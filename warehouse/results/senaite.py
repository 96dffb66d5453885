"""The stepped table in the layout of SENAITE's import sheet."""

import csv
from decimal import Decimal
from pathlib import Path
from typing import Any

from warehouse.durable import drafted
from warehouse.publication.spreadsheet import as_csv_text, new_workbook

SHEET = "Analysis Service Uncertainties"
HEADERS = ["Service_title", "Range Min", "Range Max", "Uncertainty Value"]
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


def write_senaite(path: Path, rows: list[list[Any]]) -> None:
    with drafted(path) as draft:
        if path.suffix.lower() != ".xlsx":
            with draft.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([HEADERS, *([as_csv_text(cell) for cell in row] for row in rows)])
            return
        with new_workbook(draft) as book:
            sheet = book.add_worksheet(SHEET)
            # The importer takes its keys from row 1, and its data from row 4.
            for number, row in enumerate([HEADERS, ["From Incerta. Clear the old rows before importing."], HEADERS]):
                sheet.write_row(number, 0, row)
            for number, (name, low, high, u) in enumerate(rows, 3):
                sheet.write_row(number, 0, [name, repr(low), repr(high), u])  # a number cell would lose the 17th digit
