"""Controls that are charted as percent recovery, in a series that is reported as a concentration."""

import polars as pl

from transforms.cells.units import is_recovery_unit
from transforms.qc_data.evidence import Rows
from transforms.qc_data.series import Catalogue

TRACE_FROM = 1e4
"""Where 1 % is at least this many of the series' unit, as for mg/kg, a control near 100 % is a recovery."""
RECOVERIES = (50, 150)


def charted_as_recovery(catalogue: Catalogue) -> pl.Expr:
    """Whether a stored control result is a recovery in percent, judged by its unit and its material's median."""
    labels, unit = catalogue.labels.filter(kind="control_results"), pl.col("given_unit")
    said = labels.filter(unit.is_in(list(filter(is_recovery_unit, labels["given_unit"].drop_nulls().unique()))))
    trace = labels.filter(unit == "%", (pl.col("multiplier") >= TRACE_FROM).fill_null(True))
    if said.is_empty() and trace.is_empty():
        return pl.lit(False)
    is_said, is_trace = (pl.col("label_id").is_in(own["label_id"].implode()) for own in (said, trace))
    return is_said | (is_trace & pl.col("value").median().over("label_id", "material").is_between(*RECOVERIES))


def as_recoveries(stored: Rows, catalogue: Catalogue) -> tuple[Rows, Catalogue]:
    """Move such control results to `recovery_runs`, as control samples. Their row_id turns negative, to stay unique."""
    controls, is_recovery = stored["control_results"], charted_as_recovery(catalogue)
    if (moved := controls.filter(is_recovery)).is_empty():
        return stored, catalogue
    labels = catalogue.labels.filter(kind="control_results").join(moved, on="label_id", how="semi")
    recoveries = moved.with_columns(
        recovery_pct="value", value=None, censoring_limit=None, row_id=-pl.col("row_id"), is_control=True, native=0.0,
        sample=pl.col("material").cast(pl.String),
    )  # fmt: skip
    schema = stored["recovery_runs"].schema
    own = recoveries.select(pl.col(name).cast(schema[name]) for name in schema if name in recoveries.columns)
    unitless = labels.with_columns(kind=pl.lit("recovery_runs"), multiplier=1.0, divisor=1.0)
    known = catalogue.labels.join(unitless, on=["kind", "label_id"], how="anti")
    rows = {
        "control_results": controls.remove(is_recovery),
        "recovery_runs": pl.concat([stored["recovery_runs"], own], how="diagonal"),
    }
    return stored | rows, Catalogue(catalogue.series, pl.concat([known, unitless]), catalogue.unmatched)
