"""The statistics without a lab folder: frames of QC data in, published tables out."""

from datetime import date

import polars as pl

from contracts.errors import UsageError, nearest
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES, Kind
from contracts.published import INPUTS, RESULTS
from contracts.published.monitoring import COVERAGE
from contracts.settings import Settings, parse_settings
from transforms.isolation import estimate_apart
from transforms.publication import review_figures, with_names
from transforms.qc_data.evidence import IS_USED, Moment, in_series_unit, mark_unused
from transforms.qc_data.lots import in_lots
from transforms.qc_data.names import with_aliases
from transforms.qc_data.percent_controls import as_recoveries
from transforms.qc_data.series import Catalogue, catalogue
from transforms.review.data import review_data
from transforms.review.events import review_events
from transforms.review.finding import assemble
from transforms.review.summary import review_staleness, summarise_data
from transforms.series_keys import with_series_names
from transforms.tables.rows import TextTable, check_rows

_NUMBERS = {name: number for number, name in enumerate(KINDS)}
_FILES = pl.DataFrame(
    {"reading_id": list(_NUMBERS.values()), "delivery_id": list(_NUMBERS.values()), "file": list(_NUMBERS)},
    schema_overrides={"reading_id": pl.Int32},
)
"""Messages name a row by its kind, as if that were a file, and by its position from 1."""


def estimate_frames(today: date, settings: Settings | str = "", **frames: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The published tables about series, by name, for frames that are named after their kinds of input.

    A frame has the columns that a file of its kind would have, under their own names; a censored result is text
    such as "<0.05". `settings` may be the text of incerta.toml. A row that a file would lose is an error here.
    """
    settings = parse_settings(settings) if isinstance(settings, str) else settings
    for name in frames.keys() - KINDS.keys():
        raise UsageError(f'"{name}" is not a kind of input. Did you mean {nearest(name, KINDS)}?')
    parsed = {name: _parsed(kind, frames.get(name), settings) for name, kind in KINDS.items()}
    census = pl.concat(
        rows.select(*LABEL_NAMES, kind=pl.lit(name)).unique(maintain_order=True) for name, rows in parsed.items()
    )
    census = census.with_row_index("label_id").cast({"label_id": pl.Int32})
    known = catalogue(census, settings)
    stored, known = as_recoveries({name: _as_stored(name, frame, census) for name, frame in parsed.items()}, known)
    rows = {name: _in_series(KINDS[name], frame, known, settings) for name, frame in stored.items()}
    series, moment = known.series, Moment(today)
    evidence = mark_unused(rows | {"control_results": in_lots(rows["control_results"])}, series, moment)

    estimates, faults = estimate_apart(evidence, known, [])
    summary = summarise_data(evidence, _FILES)
    estimates.tables |= {
        "data_summary": summary,
        "coverage": COVERAGE.empty().with_columns(series_id=pl.lit(0, pl.Int32)),
    }
    findings = [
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
        name: with_series_names(evidence[name].sort("row_id"), series).with_columns(
            is_used=IS_USED, file=pl.lit(name), added_run_id=1
        )
        for name in frames
    }
    return {name: (RESULTS | INPUTS)[name].conform(frame) for name, frame in (tables | inputs).items()}


def _parsed(kind: Kind, frame: pl.DataFrame | None, settings: Settings) -> pl.DataFrame:
    if frame is None or frame.is_empty():
        return kind.table.empty().with_columns(row_number=pl.lit(0, pl.Int32))
    names = {name for column in kind.columns for name in (column.name, *(column.censoring or ())[:1])}
    for name in set(frame.columns) - names:
        raise UsageError(f'{kind.name} has no column "{name}". Did you mean {nearest(name, names)}?')
    if lacking := kind.lacking(set(frame.columns)):
        raise UsageError(f"{kind.name} lacks {', '.join(lacking)}. Add that column.")
    cells = frame.cast(pl.String).with_columns(row_number=pl.int_range(1, pl.len() + 1), fault=pl.lit(None, pl.String))
    checked = check_rows(TextTable(kind, cells), settings.defaults, ".")
    for number, reason in checked.rejects.select("row_number", "reason").head(1).rows():
        raise UsageError(f"{kind.name}, row {number}: {reason}.")
    return checked.rows.cast({"row_number": pl.Int32})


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
    for row_number, unit in misfits.select("row_number", "given_unit").head(1).rows():
        raise UsageError(
            f'{kind.name}, row {row_number}: unit "{unit}" cannot be converted to that of its series. Correct it.'
        )
    return converted
