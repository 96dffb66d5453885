"""The uncertainty put to work."""

from contracts.columns import Column, Table
from contracts.published import fields as f

UNCERTAINTY_STEPS = Table(
    "uncertainty_steps",
    "One row per series and range of results, for a LIMS that takes U by range. The U of a range is never below the "
    "curve, and before rounding it is within 10 % of it.",
    (
        *f.SERIES,
        Column("lims_name", "text", "The `lims_name` setting, else the series' name.", required=True),
        Column("range_from", "number", "Where the step starts, included; empty for no lower end."),
        Column("range_to", "number", "Where it ends, not included; empty for no upper end."),
        Column("expanded_u", "number", "U, rounded up to two digits; empty where it is relative.", sign="positive"),
        Column("expanded_u_pct", "number", "U in percent, rounded up; empty where it is absolute.", sign="positive"),
        Column("unrounded", "number", "`expanded_u` or `expanded_u_pct`, before rounding.", required=True),
        f.STATUS,
        f.DOUBTS,
        Column(
            "reportable_from",
            "number",
            "Print no ± U for a result under this. It is the LOQ, or else the point under the range of the QC data "
            "where U becomes larger than the result.",
        ),
        f.APPROVAL_ID,
        f.IS_LOG,
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "range_from"),
)

ACCEPTANCE_LIMITS = Table(
    "acceptance_limits",
    "One row per series with `upper_limit` or `lower_limit`, side, decision rule and choice of `u_at`.",
    (
        *f.SERIES,
        Column("side", "text", "Which limit.", required=True, choices=("upper", "lower")),
        Column("limit_value", "number", "The limit of the specification.", required=True),
        Column(
            "rule",
            "text",
            "The decision rule.",
            required=True,
            choices=("simple", "guarded_acceptance", "guarded_rejection"),
        ),
        Column(
            "u_at",
            "text",
            "Whether U is taken at the result or at the limit.",
            required=True,
            choices=("result", "limit"),
        ),
        Column(
            "acceptance_limit",
            "number",
            "The highest result accepted, or the lowest for a lower limit; empty where there is none.",
        ),
        f.flag("is_selected", "Whether the settings choose this rule and `u_at`."),
        f.APPROVAL_ID,
        Column("guard_band", "number", "The `guard_band` setting: the band is this many times U. Empty means 1."),
        Column("guard_probability_pct", "number", "The setting that gives the band by a probability instead."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "side", "rule", "u_at"),
)

REQUIREMENTS = Table(
    "requirements",
    "One row per series, requirement on its uncertainty, and concentration.",
    (
        *f.SERIES,
        Column("requirement", "text", "The requirement.", required=True,
               choices=("target", "directive_2009_90", "three_times_loq", "regulation_836_2011")),
        Column("concentration", "number", "Where it is checked."),
        Column("quantity", "text", "The quantity that it limits.", required=True, choices=("expanded_u", "u_c")),
        Column("allowed", "number", "The most that it allows."),
        Column("obtained", "number", "The series' figure."),
        Column("margin_pct", "number", "How far that is below the allowed figure, in percent of it."),
        Column("verdict", "text", "The outcome.", required=True, choices=("met", "not_met", "unknown")),
        Column("derived_from", "text", "How the series' figure was obtained."),
        Column("loq", "number", "For the directive: the series' limit of quantification. The verdict covers it too."),
        Column("allowed_loq", "number", "The most that the directive allows for it."),
        f.DOUBTS,
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "requirement", "concentration"),
)  # fmt: skip
