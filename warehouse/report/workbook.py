"""published/uncertainty.xlsx: the main tables, for reading. The database and the Parquet files have every column."""

from pathlib import Path
from typing import Any

import polars as pl

from warehouse.computation import Results
from warehouse.publication.spreadsheet import new_workbook
from warehouse.report.content import translated, translated_findings
from warehouse.report.language import Language

MOST_ROWS = 100_000
_SERIES = {"analyte": "Analyte", "method": "Method", "matrix": "Matrix", "unit": "Unit"}
SHEETS = {
    "Uncertainty": (
        "uncertainty",
        _SERIES
        | {
            "level": "Level",
            "material": "Material",
            "range_from": "From",
            "range_to": "To",
            "expanded_u": "U (in the unit)",
            "expanded_u_pct": "U (%)",
            "coverage_factor": "k",
            "u_rw_pct": "u(Rw) (%)",
            "u_bias_pct": "u(bias) (%)",
            "declared_u_pct": "Declared U (%)",
            "approach": "Approach",
            "status": "Status",
        },
    ),
    "Precision": (
        "precision",
        _SERIES
        | {
            "material": "Material",
            "conditions": "Duplicates",
            "level": "Level",
            "n_runs": "Runs or pairs",
            "s_repeatability_pct": "Repeatability (%)",
            "s_intermediate": "s_I (in the unit)",
            "s_intermediate_pct": "s_I (%)",
        },
    ),
    "Bias": (
        "bias",
        _SERIES
        | {
            "level": "Level",
            "source": "Source",
            "n": "n",
            "mean_bias_pct": "Mean bias (%)",
            "u_bias": "u(bias) (in the unit)",
            "u_bias_pct": "u(bias) (%)",
        },
    ),
    "Requirements": (
        "requirements",
        _SERIES
        | {
            "requirement": "Requirement",
            "concentration": "Concentration",
            "allowed": "Allowed",
            "obtained": "Obtained",
            "margin_pct": "Margin (%)",
            "verdict": "Verdict",
        },
    ),
    "Findings": ("findings", {"severity": "Severity", "title": "Series", "text": "Finding"}),
    "Rejected rows": (
        "rejected_rows",
        {"file": "File", "sheet": "Sheet", "row_number": "Row", "value": "Cell", "reason": "Reason"},
    ),
}
_WORDS = ("status", "conditions", "source", "requirement", "verdict", "severity")
_ANY_SIZE = "[>=100]0.0;[>=0.1]0.000;0.000E+00"


def write_workbook(path: Path, results: Results, words: Language) -> None:
    rejected = results.tables["rejected_rows"].head(MOST_ROWS)
    tables = results.tables | {
        "findings": translated_findings(results, words),
        "rejected_rows": rejected.with_columns(translated(rejected["reason"], words)),
    }
    run = results.tables["runs"].row(-1, named=True)
    origin = words.phrases.get("Run {} of {} UTC, Incerta {}", "Run {} of {} UTC, Incerta {}")
    origin = origin.format(run["run_id"], f"{run['finished_at']:%Y-%m-%d %H:%M}", run["version"])
    with new_workbook(path) as book:
        book.set_properties({"title": origin})
        for title, (name, headers) in SHEETS.items():
            rows = tables[name].filter("is_selected") if "is_selected" in tables[name].columns else tables[name]
            rows = rows.head(MOST_ROWS).select(
                pl.col(c).replace(words.phrases) if c in _WORDS else pl.col(c) for c in headers
            )
            labels = [words.phrases.get(header, header) for header in headers.values()]
            _write_sheet(book, words.phrases.get(title, title), labels, rows, origin)
        book.add_worksheet(words.phrases.get("About", "About")).write(0, 0, origin)


def _write_sheet(book: Any, title: str, labels: list[str], rows: pl.DataFrame, origin: str) -> None:
    sheet = book.add_worksheet(title)
    for position, (column, label) in enumerate(zip(rows, labels, strict=True)):
        if column.dtype == pl.String:
            longest = max(column.drop_nulls().str.len_chars().unique(), default=0)
            sheet.set_column(
                position, position, min(max(longest, len(label) + 3) + 2, 120), book.add_format({"num_format": "@"})
            )
        else:
            form = (
                "0" if column.dtype.is_integer() else "0.00" if column.name.endswith(("_pct", "factor")) else _ANY_SIZE
            )
            sheet.set_column(position, position, max(len(label) + 4, 11), book.add_format({"num_format": form}))
    sheet.write_row(0, 0, labels, book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"}))
    writers = [sheet.write_string if dtype == pl.String else sheet.write_number for dtype in rows.dtypes]
    for number, row in enumerate(rows.iter_rows(), 1):
        for position, value in enumerate(row):
            if value is not None and value != "":
                writers[position](number, position, value)
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    sheet.freeze_panes(1, 1)
    sheet.set_footer(f"&L{origin}&R&P")
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
