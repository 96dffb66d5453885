"""What was read from a file, in a laboratory's words."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from contracts.findings import UNUSED, USED
from contracts.language import translatable
from transforms.reading.layout import Understanding
from transforms.self_checks.remark import some
from transforms.tables.rows import Checked

_KINDS = {
    "control_results": translatable("Control results"),
    "duplicate_pairs": translatable("Duplicate pairs"),
    "recovery_runs": translatable("Spikes"),
    "pt_rounds": translatable("PT results"),
    "reference_materials": translatable("Certified values"),
    "sampling_duplicates": translatable("Results of field duplicates and their samples"),
}
_COLUMNS = {
    "value": "result", "value_1": "first result", "value_2": "second result", "measured_at": "date",
    "target_value": "target", "added": "amount added", "native": "content before spiking", "recovery_pct": "recovery",
    "sd_pt": "SD between laboratories", "qualifier": "flag",
}  # fmt: skip
MOST_NAMED = 8


def parts_of(table: Checked) -> Iterator[tuple[str, pl.DataFrame]]:
    rows, name = table.rows, table.kind.name
    usual = _KINDS.get(name, name.replace("_", " ").capitalize())
    special = {
        "control_results": (translatable("Blanks"), pl.col("target_value") == 0),
        "recovery_runs": (translatable("Control samples, as recoveries"), pl.col("is_control")),
    }
    what, is_special = special.get(name, ("", pl.lit(False)))
    yield usual, rows.remove(is_special)
    yield what, rows.filter(is_special)


def account_of(sheets: list[Understanding]) -> dict[str, Any]:
    """What was taken, skipped, rejected and ignored. It is printed as JSON, or by `in_words`."""
    parts: dict[tuple[str, str], list[pl.DataFrame]] = {}
    columns: dict[str, list[str]] = {}
    skipped: dict[str, int] = {}
    for sheet in sheets:
        skipped |= {cell: n + skipped.get(cell, 0) for cell, n in sheet.skipped.items()}
        for table, shown in zip(sheet.tables, sheet.columns, strict=True):
            for what, rows in parts_of(table):
                parts.setdefault((what, table.kind.name), []).append(
                    rows.with_columns(is_censored=table.kind.is_censored())
                )
            for name, text in shown.items() if table.rows.height else ():
                columns[name] = list(dict.fromkeys([*columns.get(name, []), text]))
    rejects = [
        (sheet.sheet, *row)
        for sheet in sheets
        for t in sheet.tables
        for row in t.rejects.select("row_number", "reason").head(3).rows()
    ]
    return {
        "taken": [_taken(*key, rows) for key, frames in parts.items() if (rows := pl.concat(frames)).height],
        "columns": columns,
        "ignored_columns": list(dict.fromkeys(header for sheet in sheets for header in sheet.ignored)),
        "rows_skipped": sum(sheet.n_skipped for sheet in sheets),
        "skipped": skipped,
        "rows_rejected": sum(table.n_rejected for sheet in sheets for table in sheet.tables),
        "first_rejects": [f"{f'{sheet}, ' if sheet else ''}row {row}: {reason}" for sheet, row, reason in rejects[:3]],
        "doubts": list(dict.fromkeys(doubt.message for sheet in sheets for doubt in sheet.doubts)),
        "notes": list(
            dict.fromkeys(text for sheet in sheets for code, text in sheet.notes if code not in (USED, UNUSED))
        ),
    }


def _taken(what: str, kind: str, rows: pl.DataFrame) -> dict[str, Any]:
    dates = rows["measured_at"].dt.date() if "measured_at" in rows.columns else pl.Series([None])
    listed = {
        f"{name}s": rows[name].drop_nulls().unique(maintain_order=True).to_list()
        for name in ("analyte", "unit", "material")
        if name in rows.columns
    }
    counts = {"rows": rows.height, "censored": rows["is_censored"].sum(), "excluded": rows["excluded"].count()}
    return {"what": what, "kind": kind, **counts, **listed, "first_day": dates.min(), "last_day": dates.max()}


def taken_in_words(account: dict[str, Any]) -> Iterator[str]:
    for taken in account["taken"]:
        odd = [f"{taken[name]:,} {name}" for name in ("censored", "excluded") if taken[name]]
        days = " to ".join(dict.fromkeys(str(taken[end]) for end in ("first_day", "last_day") if taken[end]))
        yield f"{taken['what']}: {taken['rows']:,}" + f" ({', '.join(odd)})" * bool(odd) + f", {days}" * bool(days)
        yield f"    of {some(taken['analytes'], MOST_NAMED, '; ')} ({some(taken['units']) or 'no unit'})"
        if taken["what"] != "Blanks" and taken.get("materials"):
            yield f"    on {some(taken['materials'], MOST_NAMED)}"


def in_words(account: dict[str, Any]) -> Iterator[str]:
    yield from taken_in_words(account)
    if account["rows_skipped"]:
        kinds = some((f"{cell or 'empty'} ({n:,})" for cell, n in account["skipped"].items() if n > 1), 12)
        yield f"Skipped rows: {account['rows_skipped']:,}" + f", such as {kinds}" * bool(kinds)
    if account["rows_rejected"]:
        yield f"Rejected: {account['rows_rejected']:,}"
        yield from (f"    {reject}." for reject in account["first_rejects"])
    read = [
        f"{_COLUMNS.get(name, name.replace('_', ' '))}: {' or '.join(own)}"
        for name, texts in account["columns"].items()
        if (own := [text for text in texts if text and not text.startswith('always "')])
    ]
    yield f"Columns read: {'; '.join(read)}"
    if account["ignored_columns"]:
        yield f"Columns ignored: {some(account['ignored_columns'], 40)}"
    yield from (f"Doubt: {message}." for message in account["doubts"])
    yield from (f"Note: {message}." for message in account["notes"])
