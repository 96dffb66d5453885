"""The uncertainty of each level, and its components."""

from contracts.columns import Column, Table
from contracts.published import fields as f

BIAS_SOURCES = ("crm", "pt", "recovery", "control")

UNCERTAINTY = Table(
    "uncertainty",
    "One row a series and level (or range): the uncertainty that tonight's evidence gives.",
    (
        *f.SERIES,
        *f.PLACE,
        f.APPROACH,
        *f.spread("u_rw", "The within-laboratory reproducibility, u(Rw)."),
        *f.spread("u_bias", "The uncertainty from bias, u(bias)."),
        *f.spread("u_extra", "`extra_components`, heterogeneity and preparation, combined."),
        *f.U_C,
        *f.EXPANDED_U,
        *f.spread("expanded_u_low", "The lower end of U's 95 % confidence interval; empty where `dof` is."),
        *f.spread("expanded_u_high", "Its upper end."),
        *f.spread("declared_u", "The U that the settings declare. An approval does more."),
        f.COVERAGE_FACTOR,
        Column("uncertainty_factor", "number", "Where u_c is over 20 %: the interval is result/factor to "
        "result×factor."),
        f.CORRECTION_FACTOR,
        Column("dof", "number", "The effective degrees of freedom of u_c; empty when unknown or infinite.",
               sign="positive"),
        Column("basis", "text", "Whether the evidence was combined in relative or absolute terms.", required=True,
               choices=("relative", "absolute")),
        Column("precision_source", "text", "What u(Rw) rests on.",
               choices=("setting", "control", "control+duplicates", "duplicates", "duplicates+setting",
                        "recoveries")),
        Column("bias_source", "text", "What u(bias) rests on.", choices=(*BIAS_SOURCES, "none")),
        Column("precision_calculation", "text", "The formula of u(Rw), with its numbers."),
        Column("calculation", "text", "The formula of u_c, with its numbers."),
        f.STATUS,
        f.RUN_ID,
        f.DOUBTS,
        *f.spread("curve_u", "The U that a lookup gives at this level: `expanded_u`, or the range model's figure."),
        Column("own_rules", "text", "Those of Incerta's own rules that shaped this row, separated by commas."),
        f.APPROVAL_ID,
        *f.spread("approved_u", "The approved U at this level."),
    ),
    key=(*f.SERIES_KEY, "level", "material", "range_from"),
)  # fmt: skip

PRECISION = Table(
    "precision",
    "One row a series, source, material (or conditions) and estimator.",
    (
        *f.SERIES,
        Column("source", "text", "The kind of evidence.", required=True, choices=("control", "duplicates")),
        Column("material", "text", "The control material."),
        Column("conditions", "text", "The conditions of the duplicates.", choices=("repeatability", "intermediate")),
        Column("estimator", "text", "The formula.", required=True,
               choices=("anova", "codex", "censored_fit", "pooled", "range", "difference_sd")),
        f.flag("is_selected", "Whether this estimator is the one in use."),
        Column("level", "number", "The mean of the results used."),
        f.count("n_results", "Results used; a pair counts as two."),
        f.count("n_censored", "Results (or pairs) in the window that were left out as censored."),
        f.count("n_runs", "Runs used, or pairs."),
        *f.spread("s_repeatability", "The standard deviation within a run."),
        *f.spread("s_between_run", "The standard deviation between runs."),
        *f.spread("s_intermediate", "The intermediate precision, s_I."),
        Column("dof", "number", "The degrees of freedom of the estimate.", sign="positive"),
        Column("calculation", "text", "For control results: the formula of s_I, with its numbers."),
        Column("first_measured_at", "timestamp", "The oldest result used."),
        Column("last_measured_at", "timestamp", "The newest result used."),
        Column("n_days", "integer", "The different days of those runs or pairs.", sign="non_negative"),
        Column("lots", "text", "How a control's several lots were treated.", choices=("targets", "centred", "pooled")),
        *f.spread("s_between_lots", "The SD of the lots' means, each against its target where that is known."),
    ),
    key=(*f.SERIES_KEY, "source", "material", "conditions", "estimator"),
)  # fmt: skip

BIAS = Table(
    "bias",
    "One row a series, level and source of evidence on bias.",
    (
        *f.SERIES,
        *f.PLACE,
        Column("source", "text", "The kind of evidence.", required=True, choices=BIAS_SOURCES),
        f.count("n", "CRM runs, PT results or recoveries used."),
        f.count("n_references", "CRMs, PT results or recoveries used."),
        f.flag("is_local", "Whether only the evidence near this level (or in this range) was used."),
        f.flag("meets_minimum", "Whether n, and the days that it spans, reach the minimum for this source."),
        *f.signed("mean_bias", "The mean deviation from the reference values."),
        *f.spread("rms_bias", "The root mean square of the deviations."),
        *f.spread("s_mean_bias", "The standard deviation of the mean deviation, s/√n."),
        *f.spread("u_reference", "The mean standard uncertainty of the reference values."),
        *f.spread("u_bias", "The uncertainty from bias, u(bias)."),
        Column("is_significant", "boolean", "Whether the mean deviation exceeds twice its standard uncertainty."),
        f.flag("is_selected", "Whether this source feeds the uncertainty."),
        Column("choice", "text", "Why it does."),
        Column("calculation", "text", "The formula of u(bias), with its numbers.", required=True),
    ),
    key=(*f.SERIES_KEY, "level", "material", "range_from", "source"),
)
