"""Reading a frame that a program hands over, as a file of its kind would be read.

A lab sets bad rows aside and lists them for a person. Nobody would look at such a list here, so they are errors.
"""

import polars as pl

from contracts.errors import Refusal, UsageError, nearest
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from transforms.cells.keys import series_key_of
from transforms.qc_data.deliveries import judge
from transforms.qc_data.exports import VERSIONS
from transforms.qc_data.names import with_aliases
from transforms.reading.layout import Understanding, plain_source, understand
from transforms.tables.grid import typed_grid

_ROWS_NAMED = 5
_NAMES = ["analyte", "method", "matrix"]


def column_names(kind: Kind) -> set[str]:
    """The columns that a frame of this kind may have."""
    return {name for column in kind.columns for name in (column.name, *(column.censoring or ())[:1])}


def read_frame(kind: Kind, frame: pl.DataFrame, settings: Settings) -> Understanding:
    """It has one table, whose rows are numbered by their position in the frame, from 1."""
    _check_columns(kind, frame)
    grid = typed_grid(frame.with_columns(pl.selectors.float().fill_nan(None)))
    try:
        sheet = understand(grid, plain_source(kind), settings.defaults)
    except Refusal as refusal:
        raise UsageError(f"{kind.name}: {refusal}.") from None
    refuse_rows(kind, sheet.tables[0].rejects)
    return sheet


def refuse_rows(kind: Kind, rejects: pl.DataFrame) -> None:
    """`rejects` has a `row_number` and a `reason`."""
    shown = rejects.select("row_number", "reason").head(_ROWS_NAMED).rows()
    lines = [f"{kind.name}, row {number}: {reason}." for number, reason in shown]
    if rejects.height > _ROWS_NAMED:
        lines.append(f"In all, {rejects['row_number'].n_unique():,} rows cannot be used.")
    if lines:
        raise UsageError("\n".join(lines))


def without_replaced(kind: Kind, rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A row replaces an earlier one of its series with the same `result_id`, by the rules for deliveries."""
    if not kind.window or not rows["result_id"].drop_nulls().is_duplicated().any():
        return rows
    named = with_aliases(rows, settings.aliases)
    labels = named.select(_NAMES).unique()
    keys = labels.with_columns(series_key=pl.Series([series_key_of(*names) for names in labels.rows()]))
    version = {"delivery_id": 1, "file": kind.name, "is_partial": False, "has_repeats": False}
    versions = pl.DataFrame([version], VERSIONS)
    held = (
        named.join(keys, on=_NAMES, nulls_equal=True)
        .join(versions.select("delivery_id", "file"), how="cross")
        .with_columns(row_id="row_number", is_copy=False, next_delivery_id=pl.lit(None, pl.Int32))
    )
    verdict = judge(kind, held, versions)
    reason = (
        "a later row has the same result_id, but another day and value, so it may be another result. Give each result "
        "its own result_id, or drop that column"
    )
    refuse_rows(kind, verdict.questions.sort("row_id").select(row_number="row_id").with_columns(reason=pl.lit(reason)))
    return rows.filter(pl.col("row_number").is_in(verdict.rows.filter(standing="current")["row_id"].implode()))


def _check_columns(kind: Kind, frame: pl.DataFrame) -> None:
    names = column_names(kind)
    for name, dtype in frame.schema.items():
        if name not in names:
            raise UsageError(
                f'{kind.name} has no column "{name}". Did you mean {nearest(name, names)}? If not, drop the column.'
            )
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration, pl.Object):
            raise UsageError(f"{kind.name}: the column {name} is of type {dtype}. Give numbers, dates or text.")
    if lacking := kind.lacking(set(frame.columns)):
        raise UsageError(f"{kind.name} lacks {', '.join(lacking)}. Add that column.")
