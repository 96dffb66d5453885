"""The published tables."""

from contracts.columns import Table
from contracts.inputs import KINDS
from contracts.published import (
    application,
    audit,
    comparisons,
    curves,
    dashboards,
    decisions,
    estimates,
    monitoring,
    studies,
)

RESULTS: dict[str, Table] = {
    table.name: table
    for table in (
        estimates.UNCERTAINTY,
        estimates.PRECISION,
        estimates.BIAS,
        curves.RANGE_MODELS,
        curves.RANGE_MODEL_POINTS,
        curves.UNCERTAINTY_CURVES,
        comparisons.APPROACHES,
        comparisons.APPROACH_AVAILABILITY,
        comparisons.RECOMMENDATIONS,
        comparisons.TRUENESS_TESTS,
        comparisons.PT_SCORES,
        comparisons.VARIANCE_TESTS,
        comparisons.BUDGETS,
        comparisons.BUDGET_INPUTS,
        studies.INTERLAB_PRECISION,
        studies.INTERLAB_LABORATORIES,
        studies.HOMOGENEITY,
        studies.VARIANCE_COMPONENTS,
        studies.SAMPLING_UNCERTAINTY,
        application.UNCERTAINTY_STEPS,
        application.ACCEPTANCE_LIMITS,
        application.REQUIREMENTS,
        monitoring.HISTORY,
        monitoring.CHANGES,
        monitoring.COVERAGE,
        monitoring.CONTROL_CHARTS,
        monitoring.CONTROL_POINTS,
        monitoring.CONTROL_SIGNALS,
        decisions.APPROVALS,
        decisions.APPROVED_CURVES,
        decisions.DECISIONS,
        audit.DATA_SUMMARY,
        audit.ALIASES,
        audit.FINDINGS,
        audit.REJECTED_ROWS,
        audit.DELIVERIES,
        audit.AUDIT_TRAIL,
        audit.RUNS,
    )
}
"""Tables that also go out as Parquet, to PostgreSQL and, but for `control_points`, as CSV."""

DASHBOARDS: dict[str, Table] = {
    view.name: view
    for view in (dashboards.CURRENT, dashboards.CURVE, dashboards.HISTORY, dashboards.ATTENTION, dashboards.FRESHNESS)
}
"""Views that also go out as Parquet and to PostgreSQL."""

INPUTS: dict[str, Table] = {name: audit.input_table(kind) for name, kind in KINDS.items()}
