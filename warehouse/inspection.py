"""How a file would be read, without storing anything."""

from pathlib import Path
from typing import Any

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES
from contracts.settings import Settings
from transforms.qc_data.accounts import unit_rejections
from transforms.qc_data.evidence import in_series_unit
from transforms.qc_data.series import catalogue
from transforms.tables.layout import Understanding
from transforms.tables.rows import REJECTS, Checked
from transforms.tables.suggestion import suggest_source
from warehouse.lab import Lab
from warehouse.sources.reading import load_grids, read_file, sources_for

REJECTS_SHOWN = 10


def inspect_file(lab: Lab, path: Path, kind: str | None, n_rows: int) -> dict[str, Any]:
    settings = lab.settings()
    file = lab.name_of(path) or ""
    if not file.startswith("inbox/"):
        file = f"inbox/{path.absolute().parent.resolve().name}/{path.name}"
    report: dict[str, Any] = {"file": str(path), "refusal": None, "suggestion": None, "sheets": []}
    try:
        sheets = read_file(file, path, settings, KINDS.get(kind or ""))
    except Refusal as refusal:
        sheets, report["refusal"] = [], str(refusal)
        if "[[sources]]" in str(refusal) and not sources_for(file, settings):
            grid = max(load_grids(path, settings, []), key=lambda grid: grid.cells.height)
            report["suggestion"] = suggest_source(grid, path.name)
    known = _published_series(lab)
    for sheet in sheets:
        for table in sheet.tables:
            _reject_misfit_units(table, known, settings)
        report["sheets"].append(_describe(sheet, n_rows))
    tables = [table for sheet in report["sheets"] for table in sheet["tables"]]
    totals = {name: sum(table[name] for table in tables) for name in ("rows_read", "rows_accepted", "rows_rejected")}
    return report | totals | {"rows_skipped": sum(sheet.n_skipped for sheet in sheets)}


def _published_series(lab: Lab) -> pl.DataFrame:
    path = lab.published / "uncertainty.parquet"
    schema = dict.fromkeys(LABEL_NAMES, pl.String)
    return pl.read_parquet(path, columns=LABEL_NAMES).unique() if path.exists() else pl.DataFrame(schema=schema)


def _reject_misfit_units(table: Checked, known: pl.DataFrame, settings: Settings) -> None:
    """As a run would, against the units of the series that are already published."""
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
    _, misfits = in_series_unit(table.kind, rows.with_columns(reading_id=0, sheet=None), found)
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
    return form | {"rows_skipped": sheet.n_skipped, "notes": [message for _, message in sheet.notes], "tables": tables}
