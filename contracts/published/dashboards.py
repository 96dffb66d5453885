"""The views for dashboards. Their SQL is in sql/published/40_dashboards.sql."""

from contracts.columns import Column, Table
from contracts.published import audit, curves, estimates, monitoring
from contracts.published import fields as f

_TITLE = Column("series", "text", "The analyte, method and matrix in one text, to label a chart or a list.")


def _of(table: Table, *names: str) -> tuple[Column, ...]:
    """Columns that a view takes unchanged from a table."""
    return tuple(table.columns[table.names.index(name)] for name in names)


CURRENT = Table(
    "dashboard_current",
    "One row per series and level: the U of the last run, the approved U, and the U to state.",
    (
        _TITLE,
        *f.SERIES,
        *_of(
            estimates.UNCERTAINTY, "level", "material", "approach", "expanded_u", "expanded_u_pct",
            "expanded_u_low_pct", "expanded_u_high_pct", "declared_u_pct", "status", "run_id", "doubts", "range_from",
            "range_to", "basis", "curve_u", "curve_u_pct", "approval_id", "approved_u", "approved_u_pct",
        ),
        *f.spread("stated_u", "The U to state at this level: `approved_u` if the series is approved, else `curve_u`."),
        f.KEY,
    ),
)  # fmt: skip

CURVE = Table(
    "dashboard_curve",
    "Fifty points of each series' curve in the last run, from half its lowest level to twice its highest.",
    (
        _TITLE,
        *f.SERIES,
        Column("concentration", "number", "The concentration of the point."),
        *f.EXPANDED_U,
        *_of(curves.UNCERTAINTY_CURVES, "derived_from", "status", "doubts"),
        f.KEY,
    ),
)

HISTORY = Table(
    "dashboard_history",
    "One row per series, level and period in which its U stayed the same.",
    (
        _TITLE,
        *f.SERIES,
        *_of(
            monitoring.HISTORY, "level", "material", "valid_from", "valid_to", "expanded_u", "expanded_u_pct",
            "is_reconstructed", "range_from", "range_to", "as_of",
        ),
        f.KEY,
    ),
)  # fmt: skip

ATTENTION = Table(
    "dashboard_attention",
    "One row per error or warning. Those that nobody has acknowledged are the open ones.",
    (
        _TITLE,
        *_of(
            audit.FINDINGS, *f.SERIES_KEY, "severity", "code", "message", "subject", "is_new", "is_acknowledged",
            "series_key",
        ),
    ),
)  # fmt: skip

AGE = Column("age_hours", "number", "The hours since it ended. The Parquet file lacks this, as it would not stay true.")
FRESHNESS = Table(
    "dashboard_freshness",
    "A single row, about the last run.",
    (
        *_of(audit.RUNS, "run_id", "status", "finished_at"),
        AGE,
        Column("newest_result_at", "timestamp", "When the newest QC result in use was measured."),
        f.count("n_errors", "The number of findings that are errors."),
    ),
)
