"""The published tables."""

from contracts.columns import Table
from contracts.inputs import KINDS
from contracts.published import audit, curves, estimates

RESULTS: dict[str, Table] = {
    table.name: table
    for table in (
        estimates.UNCERTAINTY,
        estimates.PRECISION,
        estimates.BIAS,
        curves.RANGE_MODELS,
        curves.RANGE_MODEL_POINTS,
        curves.UNCERTAINTY_CURVES,
        audit.FINDINGS,
        audit.REJECTED_ROWS,
        audit.DELIVERIES,
        audit.RUNS,
    )
}
"""Tables that also go out as Parquet and CSV."""

INPUTS: dict[str, Table] = {name: audit.input_table(kind) for name, kind in KINDS.items()}
