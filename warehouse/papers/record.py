"""The printable record of an approval: what was approved, by whom, and on what evidence."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from contracts.inputs import KINDS
from contracts.language import Language
from contracts.published.fields import SERIES_KEY
from transforms.explanation import TABLES, Explanation
from transforms.reporting.curve import Curve, Piece
from transforms.reporting.sampling_notes import SAMPLING_NOTES
from warehouse.database import lent, select
from warehouse.papers import figures
from warehouse.papers.chart import chart
from warehouse.papers.printing import template
from warehouse.papers.published import (
    ABOUT_THE_APPROVAL,
    Key,
    Row,
    approvals_in_force,
    by_series,
    codes_in,
    decisions_of_series,
    finding_text,
    key_of,
    published_run,
)
from warehouse.papers.symbols import symbols_in
from warehouse.publication.reader import has_table, records

_SUBJECTS = ("material", "round", "study", "laboratory", "target", "sample", "result_id")
_RESULTS = ("value", "value_1", "value_2", "certified_value", "level")
_OF_THE_CURVE = ("coverage_factor", "correction_factor", "supported_from", "supported_to", "loq")


def approval_records(
    database: DuckDBPyConnection,
    approvals: Sequence[Row],
    curves: Mapping[int, Sequence[Piece]],
    laboratory: str,
    words: Language,
) -> dict[int, str]:
    """An HTML page for each approval, by its number. `database` is the run's publication, which lacks them so far."""
    if not approvals:
        return {}
    run, page, earlier = (
        published_run(database),
        template("record.html", words, laboratory),
        approvals_in_force(database),
    )
    with lent(database, "approving", _series_of(database, approvals)):
        levels, evidence, requirements, findings = (
            by_series(records(database, _of_approved(table)))
            for table in ("uncertainty", "uncertainty_curves", "requirements", "findings")
        )
        steps, left_out = _calculations(database, words), by_series(_left_out(database))
    decisions = decisions_of_series(database, "decisions_in_force")
    pages = {}
    for approval in approvals:
        key, accepted = key_of(approval), codes_in(approval["accepted_doubts"])
        pages[approval["approval_id"]] = page.render(
            approval=approval,
            run=run,
            replaced=earlier[key][0] if key in earlier else None,
            **_figures(Curve(curves[approval["approval_id"]]), evidence[key], levels[key]),
            steps=steps[key],
            symbols=symbols_in("\n".join(step["text"] for step in steps[key]), words),
            requirements=requirements[key],
            doubts={
                code: [finding_text(row, words) for row in findings[key] if row["code"] == code] for code in accepted
            },
            open_findings=[finding_text(row, words) for row in findings[key] if _is_open(row, accepted)],
            left_out=[_described(row, decisions[key]) for row in left_out[key]],
            kept=[row for row in decisions[key] if row["action"] == "keep"],
            acknowledged=_acknowledged(decisions[key], findings[key], words),
        )
    return pages


def _acknowledged(decisions: Sequence[Row], findings: Sequence[Row], words: Language) -> list[Row]:
    """The acknowledgements that still hold, each with its finding's text. One lapses if its finding changes."""
    texts = {(row["code"], row["subject"]): finding_text(row, words) for row in findings if row["is_acknowledged"]}
    codes = {code for code, _ in texts}
    return [
        {**row, "message": texts.get((row["code"], row["subject"]), row["message"])}
        for row in decisions
        if row["action"] == "acknowledge" and row["code"] in codes
    ]


def _is_open(finding: Row, accepted: Sequence[str]) -> bool:
    is_settled = finding["is_acknowledged"] or finding["code"] in (*accepted, *ABOUT_THE_APPROVAL)
    return finding["severity"] != "info" and not is_settled


def _series_of(database: DuckDBPyConnection, approvals: Sequence[Row]) -> pl.DataFrame:
    wanted = set(map(key_of, approvals))
    known = records(database, "SELECT DISTINCT analyte, method, matrix FROM uncertainty")
    series = [row for row in known if key_of(row) in wanted]
    return pl.DataFrame(series, dict.fromkeys(SERIES_KEY, pl.String)).with_row_index("series_id")


def _of_approved(table: str, where: str = "true", order: str = "own.rowid") -> str:
    return (
        f"SELECT own.*, series_id FROM {table} AS own JOIN approving USING (analyte, method, matrix) "
        f"WHERE {where} ORDER BY {order}"
    )


def _calculations(database: DuckDBPyConnection, words: Language) -> defaultdict[Key, list[Row]]:
    """The `section` and `text` of each step."""
    tables = {name: select(database, _of_approved(name)) for name in TABLES if has_table(database, name)}
    sections = Explanation(tables, words.phrases, words.decimal_mark).sections()
    named = sections.join(select(database, "FROM approving"), on="series_id", maintain_order="left")
    return by_series(named.iter_rows(named=True))


def _left_out(database: DuckDBPyConnection) -> list[Row]:
    """The results that a person excluded, or that were held out as gross errors. The others are only counted."""
    judged = "unused_reason IN ('excluded', 'gross_error')"
    kinds = [kind for kind in KINDS if has_table(database, kind)]
    order = "added_run_id, file, sheet, row_number"  # a long table is a view, and has no rowid
    return [row | {"kind": kind} for kind in kinds for row in records(database, _of_approved(kind, judged, order))]


def _described(row: Row, decisions: Sequence[Row]) -> dict[str, Any]:
    """A row that a decision excludes says so: "decision 4: the vial broke"."""
    cited = (row["excluded"] or "").partition(":")[0]
    results = [row[name] for name in _RESULTS if row.get(name) is not None]
    limits = [
        (row[f"qualifier{end}"], row[f"censoring_limit{end}"]) for end in ("", "_1", "_2") if row.get(f"qualifier{end}")
    ]
    return {
        **{name: row.get(name) for name in ("kind", "measured_at", "excluded", "file", "sheet", "row_number")},
        "subject": ", ".join(row[name] for name in _SUBJECTS if row.get(name)),
        "results": [*(("", number) for number in results), *limits],
        "recovery_pct": None if results else row.get("recovery_pct"),
        "decision": next((one for one in decisions if cited == f"decision {one['decision_id']}"), None),
    }


def _figures(approved: Curve, run_pieces: Sequence[Piece], levels: Sequence[Row]) -> dict[str, Any]:
    evidence = Curve(run_pieces) if run_pieces else None
    span = figures.span(approved, levels)
    concentrations = figures.round_concentrations(*span) if span else []
    stated = next((piece for piece in approved.pieces if piece["intercept"] is not None), approved.pieces[0])
    return {
        "curve": {name: stated.get(name) for name in _OF_THE_CURVE},
        "is_log": approved.is_log,
        "evidence_is_log": evidence is not None and evidence.is_log,
        "is_count": stated["approach"] == "iso_19036",
        "sampling_note": SAMPLING_NOTES[stated.get("includes_sampling")],
        "levels": list(zip(levels, figures.at_levels(levels, approved), strict=True)),
        "over_the_range": [(c, figures.u_at(approved, c), figures.u_at(evidence, c)) for c in concentrations],
        "stretches": figures.stretches(approved),
        "chart": span and chart(approved, evidence, levels, *span),
    }
