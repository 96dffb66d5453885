"""published/uncertainty.xlsx: the main tables, for reading. The database and the Parquet files have every column."""

import textwrap
from io import BytesIO
from typing import Any

import polars as pl

from contracts.language import Language, translatable
from warehouse.computation import Results
from warehouse.publication.spreadsheet import new_workbook
from warehouse.report.cell_styles import LINE_HEIGHT, CellStyles, width
from warehouse.report.sheet_rows import with_rows
from warehouse.report.summary_sheet import series_summary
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
            "approved_u": "Approved U (in the unit)",
            "approved_u_pct": "Approved U (%)",
            "approval_id": "Approval",
            "includes_sampling": "Includes sampling",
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
    "Findings": (
        "findings",
        {"severity": "Severity", "title": "Series", "text": "Finding", "is_acknowledged": "Acknowledged"},
    ),
    "Rejected rows": (
        "rejected_rows",
        {"file": "File", "sheet": "Sheet", "row_number": "Row", "value": "Cell", "reason": "Reason"},
    ),
    "Approvals": (
        "approvals",
        _SERIES
        | {
            "approval_id": "Approval",
            "is_in_force": "In force",
            "approved_on": "Date",
            "approved_by": "Approved by",
            "reason": "Reason",
            "review_by": "Review by",
            "run_id": "Run",
            "as_of": "As of",
            "given_u": "U given (in the unit)",
            "given_u_pct": "U given (%)",
            "accepted_doubts": "Doubts accepted",
            "is_narrower": "Narrower than the evidence",
            "record": "Record",
            "includes_sampling": "Includes sampling",
        },
    ),
    "Decisions": (
        "decisions",
        _SERIES
        | {
            "decision_id": "Decision",
            "is_in_force": "In force",
            "action": "Action",
            "decided_on": "Date",
            "decided_by": "Decided by",
            "reason": "Reason",
            "kind": "Kind of input",
            "measured_at": "Measured",
            "result_id": "Identifier",
            "subject": "Subject",
            "value": "Value",
            "code": "Code",
            "message": "Finding",
            "ends_decision_id": "Ends decision",
        },
    ),
    "Sampling": (
        "sampling_uncertainty",
        _SERIES
        | {
            "estimator": "Estimator",
            "level": "Level",
            "n_targets": "Targets",
            "s_analysis_pct": "Analysis (%)",
            "s_sampling_pct": "Sampling (%)",
            "s_between_pct": "Between targets (%)",
            "share_measurement_pct": "Share of measurement (%)",
            "is_fit": "Fit for purpose",
            "status": "Status",
        },
    ),
    "Summary": (
        "summary",
        _SERIES
        | {
            "lowest_level": "Lowest level",
            "lowest_u": "U to state there (in the unit)",
            "lowest_u_pct": "U to state there (%)",
            "highest_level": "Highest level",
            "highest_u": "U to state there (in the unit)",
            "highest_u_pct": "U to state there (%)",
            "is_approved": "Approved",
            "review_by": "Review by",
            "status": "Status in this run",
            "n_open": "Open findings",
            "text": "The most serious of them",
        },
    ),
}
LOG_COLUMNS = {
    "uncertainty": {
        "uncertainty_factor": translatable("Log basis: the interval is result ×/÷"),
        "expanded_u_log": translatable("U (log10)"),
        "approved_u_log": translatable("Approved U (log10)"),
    },
    "precision": {
        "s_repeatability_log": translatable("Repeatability (log10)"),
        "s_intermediate_log": translatable("s_I (log10)"),
    },
    "bias": {"mean_bias_log": translatable("Mean bias (log10)"), "u_bias_log": translatable("u(bias) (log10)")},
    "summary": {
        "lowest_factor": translatable("Log basis: ×/÷ at the lowest level"),
        "highest_factor": translatable("Log basis: ×/÷ at the highest level"),
    },
}
"""Added in a laboratory that has a series on a log basis."""
_AFTER_ABOUT = ("Approvals", "Decisions")
"""Other workbooks may refer to a sheet by its position, so sheets that were added later come last."""
_WORDS = ("status", "conditions", "source", "requirement", "verdict", "severity", "action", "kind", "estimator")


def workbook_bytes(results: Results, words: Language) -> bytes:
    rejected = results.tables["rejected_rows"].head(MOST_ROWS)
    tables = results.tables | {
        "findings": translated_findings(results, words),
        "rejected_rows": with_translated(rejected, "reason", words),
    }
    tables |= _with_in_force(results.tables)
    tables["summary"] = series_summary(tables["uncertainty"], tables["approvals"], tables["findings"])
    is_log, levels = pl.col("basis") == "log", results.tables["uncertainty"]
    tables["uncertainty"] = levels.with_columns(pl.when(is_log).then("uncertainty_factor"))
    more = LOG_COLUMNS if levels.select((is_log | pl.col("approved_u_log").is_not_null()).any()).item() else {}
    run = results.tables["runs"].row(-1, named=True)
    origin = words.say("Run {} of {} UTC, Incerta {}", run["run_id"], run["finished_at"], run["version"])
    as_of = words.say("Results measured after {} are left out.", run["as_of"]) if run["as_of"] else None
    footer = f"{origin}. {as_of}" if as_of else origin
    empty, sheets = BytesIO(), {}
    with new_workbook(empty) as book:
        book.set_properties({"title": footer})
        book.set_tab_ratio(85)
        styles = CellStyles(book)
        for title, (name, usual) in SHEETS.items():
            headers = usual | more.get(name, {})
            if title == "Sampling" and tables[name].is_empty():
                continue
            if title == _AFTER_ABOUT[0]:
                book.add_worksheet(words.say("About")).write_column(0, 0, [origin, as_of])
            rows, labels = _shown(tables[name], headers, words), [words.say(header) for header in headers.values()]
            if as_of and name in ("uncertainty", "summary"):
                rows, labels = rows.with_columns(as_of=run["as_of"]), [*labels, words.say("As of")]
            sheet = _lay_out(book, words.say(title), labels, rows, footer)
            sheets[len(book.worksheets())] = (rows, [styles.of(column) for column in rows])
            if name == "summary":
                sheet.activate()
    return with_rows(empty, list(sheets.values()), list(sheets))


def _with_in_force(tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """An undoing is neither in force nor out of it."""
    holding = tables["approved_curves"].filter(pl.col("in_force_to").is_null())["approval_id"]
    frozen = tables["approved_curves"].select("approval_id", "includes_sampling").unique("approval_id")
    is_ended = pl.col("decision_id").is_in(pl.col("ends_decision_id").drop_nulls().implode())
    return {
        "approvals": tables["approvals"]
        .with_columns(is_in_force=pl.col("approval_id").is_in(holding.implode()))
        .join(frozen, on="approval_id", how="left", maintain_order="left"),
        "decisions": tables["decisions"].with_columns(is_in_force=pl.when(pl.col("action") != "undo").then(~is_ended)),
    }


def _shown(table: pl.DataFrame, headers: dict[str, str], words: Language) -> pl.DataFrame:
    rows = table.filter("is_selected") if "is_selected" in table.columns else table
    rows = rows.head(MOST_ROWS).select(pl.col(c).replace(words.phrases) if c in _WORDS else pl.col(c) for c in headers)
    answers = {True: words.say("yes"), False: words.say("no")}
    return rows.with_columns(pl.col(pl.Boolean).replace_strict(answers, default=None, return_dtype=pl.String))


def _lay_out(book: Any, title: str, labels: list[str], rows: pl.DataFrame, origin: str) -> Any:
    """A sheet with all but its rows."""
    sheet = book.add_worksheet(title)
    header = {"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "text_wrap": True, "valign": "top", "align": "center"}
    header_lines = 1
    for position, (column, label) in enumerate(zip(rows, labels, strict=True)):
        wide = max(width(column), *(len(word) + 3 for word in label.split()))
        sheet.set_column(position, position, wide)
        header_lines = max(header_lines, len(textwrap.wrap(label, wide - 1)))
    sheet.set_row(0, (header_lines + 1) * LINE_HEIGHT)  # the last line is for the filter's button
    sheet.write_row(0, 0, labels, book.add_format(header))
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    sheet.freeze_panes(1, 1)
    sheet.set_footer(f"&L{origin}&R&P")
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    return sheet
