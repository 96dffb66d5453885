"""How a file would be read, without storing anything."""

from pathlib import Path
from typing import Any

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES
from contracts.settings import Settings
from contracts.settings.writing import source_text
from transforms.descriptions.matching import partners_of
from transforms.importing.account import account_of
from transforms.importing.proposal import propose
from transforms.qc_data.accounts import unit_rejections
from transforms.qc_data.evidence import in_series_unit
from transforms.qc_data.names import with_aliases
from transforms.qc_data.percent_controls import charted_as_recovery
from transforms.qc_data.series import catalogue
from transforms.reading.layout import Understanding
from transforms.tables.rows import REJECTS, Checked
from warehouse.importing import offers_of
from warehouse.lab import Lab
from warehouse.sources.reading import read_file, sources_for

REJECTS_SHOWN = 10


def inspect_file(lab: Lab, path: Path, kind: str | None, n_rows: int) -> dict[str, Any]:
    settings = lab.settings()
    file = lab.name_of(path) or ""
    if not file.startswith("inbox/"):
        file = f"inbox/{path.absolute().parent.resolve().name}/{path.name}"
    report: dict[str, Any] = {"file": str(path), "refusal": None, "suggestion": None, "sheets": []}
    folder = file.rpartition("/")[0]
    beside = {f"{folder}/{other.name}": other for other in path.absolute().parent.iterdir() if other.is_file()}
    partners = {name: [beside[name]] for name in partners_of(file, settings, beside)}
    try:
        sheets = read_file(file, path, settings, KINDS.get(kind or ""), partners=partners, beside=beside)
    except Refusal as refusal:
        sheets, report["refusal"] = [], str(refusal)
        if "`incerta import`" in str(refusal) and not sources_for(file, settings):
            report["suggestion"] = _suggestion(lab, path, settings)
    known = _published_series(lab)
    for sheet in sheets:
        for table in sheet.tables:
            _as_in_a_run(table, known, settings)
        report["sheets"].append(_describe(sheet, n_rows))
    tables = [table for sheet in report["sheets"] for table in sheet["tables"]]
    totals = {name: sum(table[name] for table in tables) for name in ("rows_read", "rows_accepted", "rows_rejected")}
    account = account_of(sheets)
    return report | totals | {name: account[name] for name in ("rows_skipped", "taken", "ignored_columns", "doubts")}


def _suggestion(lab: Lab, path: Path, settings: Settings) -> str | None:
    """What `import` would save, where it has nothing to ask."""
    proposal = propose(offers_of(lab, [path], {}), settings, {})
    blocks = [source_text(source | {"files": path.name}) for source in proposal.sources]
    return None if proposal.questions else "\n".join(blocks) or None


def _published_series(lab: Lab) -> pl.DataFrame:
    path = lab.published / "uncertainty.parquet"
    schema = dict.fromkeys(LABEL_NAMES, pl.String)
    return pl.read_parquet(path, columns=LABEL_NAMES).unique() if path.exists() else pl.DataFrame(schema=schema)


def _as_in_a_run(table: Checked, known: pl.DataFrame, settings: Settings) -> None:
    """Apply the aliases, and reject rows whose unit does not fit the series that are already published."""
    table.rows = with_aliases(table.rows, settings.aliases)
    labels = (
        table.rows.select(LABEL_NAMES)
        .unique(maintain_order=True)
        .with_row_index("label_id")
        .cast({"label_id": pl.Int32})
    )
    earlier = known.with_columns(label_id=-1, kind=pl.lit("control_results"))
    found = catalogue(
        pl.concat([earlier, labels.with_columns(kind=pl.lit(table.kind.name))], how="diagonal_relaxed"), settings
    )
    rows = table.rows.join(labels, on=LABEL_NAMES, nulls_equal=True, maintain_order="left")
    measured = rows.remove(charted_as_recovery(found)) if table.kind.name == "control_results" else rows
    _, misfits = in_series_unit(table.kind, measured.with_columns(reading_id=0, sheet=None), found)
    rejects = unit_rejections(table.kind.name, misfits, found.series).select(REJECTS.names()).cast(REJECTS)
    table.rows = rows.join(misfits, on="label_id", how="anti", maintain_order="left").drop("label_id")
    table.rejects = pl.concat([table.rejects, rejects]).sort("row_number", maintain_order=True)
    table.n_rejected += misfits.height


def _describe(sheet: Understanding, n_rows: int) -> dict[str, Any]:
    tables = [
        {
            "kind": table.kind.name,
            "columns": columns,
            "date_order": table.date_order,
            "rows_read": table.rows.height + table.n_rejected,
            "rows_accepted": table.rows.height,
            "rows_rejected": table.n_rejected,
            "rows_censored": table.rows.filter(table.kind.is_censored()).height,
            "first_rows": [
                {k: v for k, v in row.items() if v is not None} for row in table.rows.head(n_rows).to_dicts()
            ],
            "first_rejects": table.rejects.head(REJECTS_SHOWN).to_dicts(),
        }
        for table, columns in zip(sheet.tables, sheet.columns, strict=True)
    ]
    form = {name: getattr(sheet, name) for name in ("sheet", "encoding", "delimiter", "header_row", "decimal_mark")}
    return form | {"rows_skipped": sheet.n_skipped, "notes": account_of([sheet])["notes"], "tables": tables}
