"""The approaches side by side, and the tests that they depend on."""

from contracts.columns import Column, Table
from contracts.published import fields as f
from contracts.published.estimates import BIAS_SOURCES

APPROACHES = Table(
    "approaches",
    "One row per series, level and approach that the data allows. Only the selected one is checked for every doubt.",
    (
        *f.SERIES, *f.PLACE, f.APPROACH, *f.U_C, *f.EXPANDED_U, f.COVERAGE_FACTOR, f.CORRECTION_FACTOR, f.STATUS,
        f.flag("is_selected", "Whether the table `uncertainty` uses it."),
        f.flag("is_recommended", "Whether LNE's decision diagram leads to it."),
        f.DOUBTS,
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "approach", "level", "material", "range_from"),
)  # fmt: skip

APPROACH_AVAILABILITY = Table(
    "approach_availability",
    "One row per series and approach: whether it gives a figure, and why not.",
    (
        *f.SERIES,
        f.APPROACH,
        f.flag("is_available", "Whether it has rows in `approaches`."),
        Column("reason", "text", "What it lacks, or which test it failed."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "approach"),
)

RECOMMENDATIONS = Table(
    "recommendations",
    "One row per series: where LNE's decision diagram leads. No approach is recommended that hides a significant bias.",
    (
        *f.SERIES,
        Column("recommended_approach", "text", "The approach; empty where the diagram asks for more work first."),
        Column("reason", "text", "The path through the diagram.", required=True),
        f.KEY,
    ),
    key=f.SERIES_KEY,
)

TRUENESS_TESTS = Table(
    "trueness_tests",
    "One row per series, reference and test of trueness (LNE, annex 4).",
    (
        *f.SERIES,
        Column("source", "text", "The kind of reference.", required=True, choices=BIAS_SOURCES),
        Column("material", "text", "The CRM. PT results, and recoveries, are each tested as one mean."),
        Column("reference_value", "number", "The certified value, or the median reference value."),
        Column(
            "test", "text", "The test.", required=True, choices=("normalized_error", "fixed_limit", "student", "welch")
        ),
        Column("approach", "text", "For the normalized error E_N: the approach whose uncertainty it uses."),
        f.count("n", "CRM runs, PT results or recoveries."),
        *f.signed("mean_bias", "The mean deviation from the reference."),
        Column("statistic", "number", "E_N, t, or the deviation divided by the fixed limit.", required=True),
        Column("critical_value", "number", "The test passes below this.", required=True),
        f.flag("is_passed", "Whether the bias is not significant."),
        f.flag("is_decisive", "Whether this is the test that the settings choose."),
        f.KEY,
    ),
)

PT_SCORES = Table(
    "pt_scores",
    "One row per PT result that is used, or that is censored far from its assigned value.",
    (
        *f.SERIES,
        Column("round", "text", "The round.", required=True),
        Column("sample", "text", "The sample."),
        Column("measured_at", "timestamp", "When it was measured.", required=True),
        Column("value", "number", "The laboratory's result; empty if it is censored."),
        Column("assigned_value", "number", "The assigned value.", required=True),
        Column("z", "number", "The deviation divided by the SD between participants."),
        Column("zeta", "number", "The deviation divided by √(u_c² + u_assigned²)."),
        Column("is_satisfactory", "boolean", "Whether it is within the tolerance; without one, whether |z| < 2."),
        Column("u_c", "number", "The laboratory's standard uncertainty at the result, as zeta uses it."),
        Column("u_c_from", "text", "`earlier_u`: the curve published before the result was measured. "
               "`other_evidence`: today's evidence without the result's round.",
               choices=("earlier_u", "other_evidence")),
        f.KEY,
    ),
)  # fmt: skip

VARIANCE_TESTS = Table(
    "variance_tests",
    "One row per series and basis: whether the control materials' variances differ (Codex §53).",
    (
        *f.SERIES,
        Column("basis", "text", "Which variances are compared.", required=True, choices=("absolute", "relative")),
        Column("test", "text", "F for two materials, Cochran's for more.", required=True, choices=("f", "cochran")),
        f.count("n_levels", "Materials compared."),
        Column("statistic", "number", "The test statistic.", required=True),
        Column("critical_value", "number", "Its 5 % critical value.", required=True),
        f.flag("depends_on_level", "Whether the statistic exceeds it."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "basis"),
)

_BUDGET = Column("budget", "text", "The budget's file.", required=True)

BUDGETS = Table(
    "budgets",
    "One row per GUM budget.",
    (
        *f.SERIES,
        _BUDGET,
        Column("model", "text", "The model equation.", required=True),
        Column("level", "number", "The model's result.", required=True),
        *f.U_C,
        Column("dof", "number", "The effective degrees of freedom; empty when infinite or undefined."),
        Column("coverage_factor_95", "number", "Student's t for 95 %, with `dof` rounded down."),
        Column("coverage_factor_99", "number", "The same for 99 %."),
        Column("monte_carlo_u", "number", "The SD of a seeded Monte Carlo propagation.", required=True),
        Column("monte_carlo_low", "number", "The 2.5th percentile of its results.", required=True),
        Column("monte_carlo_high", "number", "The 97.5th percentile.", required=True),
        f.flag("monte_carlo_agrees", "Whether its SD is within 5 % of u_c."),
        f.KEY,
    ),
    key=("budget",),
)

BUDGET_INPUTS = Table(
    "budget_inputs",
    "One row per input of a budget. `value` and `u` are in the input's own unit.",
    (
        *f.SERIES,
        _BUDGET,
        Column("input", "text", "Its name in the model.", required=True),
        Column("description", "text", "What it is."),
        Column("distribution", "text", "Its distribution.", required=True),
        Column("value", "number", "Its value.", required=True),
        Column("u", "number", "Its standard uncertainty.", required=True),
        Column("dof", "number", "Its degrees of freedom; empty when infinite."),
        Column("sensitivity", "number", "The model's derivative with respect to it.", required=True),
        Column("contribution", "number", "sensitivity × u.", required=True),
        Column(
            "share_pct",
            "number",
            "Its share of u_c², with half of each covariance. Shares add up to 100.",
            required=True,
        ),
        f.KEY,
    ),
    key=("budget", "input"),
)
