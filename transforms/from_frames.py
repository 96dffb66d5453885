"""The statistics without a lab folder: frames of QC data in, published tables out.

These are the steps of a lab's first run, less those that need its store: history, decisions and approvals.
"""

from collections.abc import Mapping
from datetime import date

import polars as pl

from contracts.errors import UsageError, nearest
from contracts.findings import RAISED
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES, Kind
from contracts.language import wording_of
from contracts.published import INPUTS, RESULTS
from contracts.published.monitoring import COVERAGE
from contracts.settings import Settings, parse_settings
from transforms.budget.evaluation import budget_labels, read_budget
from transforms.isolation import estimate_apart
from transforms.publication import review_figures, with_names
from transforms.qc_data.accounts import unit_rejections
from transforms.qc_data.evidence import IS_USED, Moment, in_series_unit, mark_unused
from transforms.qc_data.lots import in_lots
from transforms.qc_data.names import with_aliases
from transforms.qc_data.percent_controls import as_recoveries
from transforms.qc_data.series import Catalogue, catalogue
from transforms.reading.frames import read_frame, refuse_rows, without_replaced
from transforms.reading.layout import Understanding
from transforms.review.data import review_data
from transforms.review.deliveries import review_notes
from transforms.review.events import review_events
from transforms.review.finding import assemble
from transforms.review.summary import review_staleness, summarise_data
from transforms.series_keys import with_series_names

_NUMBERS = {name: number for number, name in enumerate(KINDS)}
_FILES = pl.DataFrame(
    {"reading_id": list(_NUMBERS.values()), "delivery_id": list(_NUMBERS.values()), "file": list(_NUMBERS)},
    schema_overrides={"reading_id": pl.Int32},
)
"""Messages name a row by its kind, as if that were a file, and by its position from 1."""
_OF_A_LAB = (
    "aliases", "approvals", "approved_curves", "audit_trail", "changes", "decisions", "deliveries", "rejected_rows",
    "runs", "uncertainty_history",
)  # fmt: skip
"""The published tables that say nothing without a lab's store."""


def estimate_frames(today: date, settings: Settings | str = "", **frames: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`published_tables` on a given day, without budgets. `settings` may be the text of incerta.toml."""
    settings = parse_settings(settings) if isinstance(settings, str) else settings
    return published_tables(frames, settings, {}, Moment(today))


def published_tables(
    frames: Mapping[str, pl.DataFrame], settings: Settings, budget_texts: Mapping[str, str], moment: Moment
) -> dict[str, pl.DataFrame]:
    """The published tables about series, by name, for frames that are named after their kinds of input.

    A frame has the columns that a file of its kind would have, under their own names; a censored result is text
    such as "<0.05". A row that a file would lose is an error here.
    """
    for name in frames.keys() - KINDS.keys():
        raise UsageError(f'"{name}" is not a kind of input. Did you mean {nearest(name, KINDS)}?')
    sheets = {name: read_frame(KINDS[name], frame, settings) for name, frame in frames.items() if frame.height}
    current = {name: _current_rows(kind, sheets.get(name), settings) for name, kind in KINDS.items()}
    budgets = [read_budget(file, text) for file, text in budget_texts.items()]
    census = _census(current, sheets)
    known = catalogue(pl.concat([census, budget_labels(budgets)], how="diagonal_relaxed"), settings)
    stored, known = as_recoveries({name: _as_stored(name, frame, census) for name, frame in current.items()}, known)
    rows = {name: _in_series(KINDS[name], frame, known, settings) for name, frame in stored.items()}
    series = known.series
    evidence = mark_unused(rows | {"control_results": in_lots(rows["control_results"])}, series, moment)

    estimates, faults = estimate_apart(evidence, known, budgets, raised=_raised(sheets, census))
    summary = summarise_data(evidence, _FILES)
    estimates.tables |= {
        "data_summary": summary,
        "coverage": COVERAGE.empty().with_columns(series_id=pl.lit(0, pl.Int32)),
    }
    findings = [
        review_notes((code, name, message) for name, sheet in sheets.items() for code, message in sheet.notes),
        *review_data(evidence, known, _FILES),
        review_staleness(summary, series, moment),
        review_events(estimates, series, moment).findings,
        *review_figures(estimates, faults, evidence, series, _FILES),
    ]
    tables = {name: with_names(name, frame, series, 1) for name, frame in estimates.tables.items()}
    tables["findings"] = assemble(findings, series).with_columns(
        run_id=1, first_seen_run_id=1, is_new=False, is_acknowledged=False
    )
    inputs = {
        name: with_series_names(evidence[name].sort("row_id"), series)
        .join(_FILES.select("reading_id", "file"), on="reading_id", maintain_order="left")
        .with_columns(is_used=IS_USED, added_run_id=1)
        for name in KINDS
    }
    tables |= inputs
    return {
        name: table.conform(tables[name]) if name in tables else table.empty()
        for name, table in (RESULTS | INPUTS).items()
        if name not in _OF_A_LAB
    }


def _current_rows(kind: Kind, sheet: Understanding | None, settings: Settings) -> pl.DataFrame:
    if sheet is None:
        return kind.table.empty().with_columns(row_number=pl.lit(0, pl.Int32))
    return without_replaced(kind, sheet.tables[0].rows, settings).cast({"row_number": pl.Int32})


def _census(current: dict[str, pl.DataFrame], sheets: dict[str, Understanding]) -> pl.DataFrame:
    """The labels in use, in the order first seen. Replaced rows count for the order, as they do in the store."""
    labels = (
        (sheets[name].tables[0].rows if name in sheets else rows)
        .select(*LABEL_NAMES, kind=pl.lit(name))
        .unique(maintain_order=True)
        .join(rows, on=LABEL_NAMES, how="semi", nulls_equal=True, maintain_order="left")
        for name, rows in current.items()
    )
    return pl.concat(labels).with_row_index("label_id").cast({"label_id": pl.Int32})


def _raised(sheets: dict[str, Understanding], census: pl.DataFrame) -> pl.DataFrame:
    """The doubts of the checks on each frame, as `contracts.findings.RAISED`."""
    rows = [
        {"kind": name, "code": doubt.code, "reading_id": _NUMBERS[name], "file": name, "analyte": analyte}
        | {"message": doubt.message, "wording": wording_of(doubt.message)}
        for name, sheet in sheets.items()
        for doubt in sheet.doubts
        for analyte in doubt.analytes
    ]
    labels = census.select("kind", "analyte", "label_id")
    return pl.DataFrame(rows, RAISED).drop("label_id").join(labels, on=["kind", "analyte"])


def _as_stored(kind: str, rows: pl.DataFrame, census: pl.DataFrame) -> pl.DataFrame:
    number = _NUMBERS[kind]
    rows = (
        rows.join(census.filter(kind=kind).drop("kind"), on=LABEL_NAMES, nulls_equal=True, maintain_order="left")
        .drop(LABEL_NAMES)
        .with_columns(
            row_id=pl.col("row_number").cast(pl.Int64), reading_id=pl.lit(number, pl.Int32), delivery_id=number,
            sheet=pl.lit(None, pl.String),
        )
    )  # fmt: skip
    return rows.cast({"material": pl.Categorical}) if kind == "control_results" else rows


def _in_series(kind: Kind, rows: pl.DataFrame, known: Catalogue, settings: Settings) -> pl.DataFrame:
    converted, misfits = in_series_unit(kind, with_aliases(rows, settings.aliases), known)
    if misfits.height:
        refuse_rows(kind, unit_rejections(kind.name, misfits, known.series))
    return converted
