"""published/uncertainty.xlsx: the main tables, for reading. The database and the Parquet files have every column."""

from io import BytesIO
from typing import Any

import polars as pl

from warehouse.computation import Results
from warehouse.publication.spreadsheet import new_workbook
from warehouse.report.language import Language
from warehouse.report.sheet_rows import with_rows
from warehouse.report.translation import translated_findings, with_translated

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
            "doubts": "Doubts",
            "curve_u": "U of a lookup (in the unit)",
            "curve_u_pct": "U of a lookup (%)",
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
_TEXT, _WHOLE, _TWO_DECIMALS, _ANY_SIZE = "@", "0", "0.00", "[>=100]0.0;[>=0.1]0.000;0.000E+00"


def workbook_bytes(results: Results, words: Language) -> bytes:
    rejected = results.tables["rejected_rows"].head(MOST_ROWS)
    tables = results.tables | {
        "findings": translated_findings(results, words),
        "rejected_rows": with_translated(rejected, "reason", words),
    }
    run = results.tables["runs"].row(-1, named=True)
    origin = words.phrases.get("Run {} of {} UTC, Incerta {}", "Run {} of {} UTC, Incerta {}")
    origin = origin.format(run["run_id"], f"{run['finished_at']:%Y-%m-%d %H:%M}", run["version"])
    empty, sheets = BytesIO(), []
    with new_workbook(empty) as book:
        book.set_properties({"title": origin})
        formats = {form: book.add_format({"num_format": form}) for form in (_TEXT, _WHOLE, _TWO_DECIMALS, _ANY_SIZE)}
        for title, (name, headers) in SHEETS.items():
            rows = tables[name].filter("is_selected") if "is_selected" in tables[name].columns else tables[name]
            rows = rows.head(MOST_ROWS).select(
                pl.col(c).replace(words.phrases) if c in _WORDS else pl.col(c) for c in headers
            )
            labels = [words.phrases.get(header, header) for header in headers.values()]
            styles = [formats[_number_format(column)] for column in rows]
            _lay_out(book, words.phrases.get(title, title), labels, rows, styles, origin)
            sheets.append((rows, styles))
        book.add_worksheet(words.phrases.get("About", "About")).write(0, 0, origin)
    return with_rows(empty, [(rows, [style.xf_index for style in styles]) for rows, styles in sheets])


def _number_format(column: pl.Series) -> str:
    if column.dtype == pl.String:
        return _TEXT
    if column.dtype.is_integer():
        return _WHOLE
    return _TWO_DECIMALS if column.name.endswith(("_pct", "factor")) else _ANY_SIZE


def _lay_out(book: Any, title: str, labels: list[str], rows: pl.DataFrame, styles: list[Any], origin: str) -> None:
    """A sheet with all but its rows."""
    sheet = book.add_worksheet(title)
    for position, (column, label, style) in enumerate(zip(rows, labels, styles, strict=True)):
        longest = max(column.drop_nulls().str.len_chars().unique(), default=0) if column.dtype == pl.String else 9
        sheet.set_column(position, position, max(min(longest + 2, 120), len(label) + 4), style)
    sheet.write_row(0, 0, labels, book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"}))
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    sheet.freeze_panes(1, 1)
    sheet.set_footer(f"&L{origin}&R&P")
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
