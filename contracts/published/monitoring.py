"""What was published when, why it moved, and whether it still holds."""

from contracts.columns import Column, Table
from contracts.published import fields as f

HISTORY = Table(
    "uncertainty_history",
    "One row per series, level and period in which its U stayed the same. The period is valid_from <= time < valid_to.",
    (
        *f.SERIES,
        *f.PLACE,
        Column("valid_from", "timestamp", "When it was published, in UTC.", required=True),
        Column("valid_to", "timestamp", "When it was replaced or withdrawn; empty for the current figure."),
        f.APPROACH,
        Column("model", "text", "The selected range model."),
        *f.spread("u_rw", "u(Rw)."),
        *f.spread("u_bias", "u(bias)."),
        *f.U_C,
        *f.EXPANDED_U,
        f.COVERAGE_FACTOR,
        f.STATUS,
        Column("as_of", "date", "The last day of data, for a run with --as-of or a reconstruction."),
        f.flag("is_reconstructed", "Whether `incerta backfill` worked it out afterwards. It was then never published."),
        Column("run_id", "integer", "The run that published it; empty when reconstructed."),
        f.KEY,
    ),
)

CHANGES = Table(
    "changes",
    "One row per change of a level's published U, with its cause.",
    (
        *f.SERIES,
        *f.PLACE,
        Column("changed_at", "timestamp", "When, in UTC.", required=True),
        *f.spread("previous_u", "U before the change."),
        *f.EXPANDED_U,
        Column("change_pct", "number", "The size of the change, in percent of the earlier U. It compares U in "
               "percent where there is one: from 10 % to 12 % is 20."),
        Column("component", "text", "The component that changed U most.",
               choices=("u_rw", "u_bias", "u_extra", "u_c", "coverage_factor", "level")),
        Column("component_before", "number", "Its earlier value: in percent, where U has a percentage."),
        Column("component_after", "number", "Its new value."),
        Column("cause", "text", "What changed for the series: any of new_data, window, correction, decision, "
               "setting, model and version.", required=True),
        Column("run_id", "integer", "The run that published the change.", required=True),
        f.KEY,
    ),
)  # fmt: skip

COVERAGE = Table(
    "coverage",
    "One row per series and source: how many of its PT or CRM results lay within the U that had been published "
    "before they were measured.",
    (
        *f.SERIES,
        Column("source", "text", "The kind of result.", required=True, choices=("crm", "pt")),
        f.count("n", "Results in the bias window that had an earlier U."),
        f.count("n_covered", "Those within √(U² + (2·u_ref)²) of the reference value."),
        f.count("n_reconstructed", "Those judged against a figure from `backfill` or --as-of."),
        Column("covered_pct", "number", "The share covered.", required=True),
        Column("p_value", "number", "The chance of this many misses or more, if U truly covers 95 %.", required=True),
        Column("last_miss_at", "timestamp", "The newest result that was not covered."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "source"),
)

LEFT_OUT = ("excluded", "gross_error", "censored")
"""The reasons for which a result that is not used is still drawn on its chart."""
_CHART = (
    *f.SERIES,
    Column("material", "text", "The control material.", required=True),
    Column("lot", "text", "Its lot, in lower case."),
)

CONTROL_CHARTS = Table(
    "control_charts",
    "One row per control material and lot: the centre and SD of its chart of run means. The limits are centre ± 2 and "
    "± 3 sd. Analytical runs that were out of control are left out of both.",
    (
        *_CHART,
        f.count("n_runs", "The number of analytical runs in the precision window."),
        Column("centre", "number", "Their mean; after a lasting shift, that of the runs before it.", required=True),
        Column("sd", "number", "Their SD; after a lasting shift, the SD without it."),
        Column("shift_at", "timestamp", "The first run after a lasting shift."),
        Column("shift", "number", "The size of that shift."),
        Column("inflation_pct", "number", "How much larger that shift makes the SD of the run means."),
        Column(
            "sd_log", "number", "On a log basis: the SD in log10. Limits are then centre × 10^(± 2 and ± 3 sd_log)."
        ),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "material", "lot"),
)

CONTROL_POINTS = Table(
    "control_points",
    "One row per point of a control chart, with the chart's limits: the newest 60 analytical runs of each material and "
    "lot, and the single results that were left out in that time. It has no CSV file.",
    (
        *_CHART,
        Column("measured_at", "timestamp", "When the analytical run began, or the result was measured.", required=True),
        Column("value", "number", "The mean of the run, or the result that was left out; empty if that is censored."),
        f.flag("is_used", "True for a run that enters the statistics, false for a result that was left out."),
        Column("unused_reason", "text", "Why the result was left out.", choices=LEFT_OUT),
        Column("signals", "text", "The rules of `control_signals` that the run breaks, separated by commas; empty if "
               "it breaks none."),
        Column("centre", "number", "The centre line of the chart.", required=True),
        Column("warning_low", "number", "The lower warning limit, at 2 SD. The limits are empty where the SD is "
               "unknown or zero."),
        Column("warning_high", "number", "The upper warning limit."),
        Column("action_low", "number", "The lower action limit, at 3 SD."),
        Column("action_high", "number", "The upper action limit."),
        f.KEY,
    ),
)  # fmt: skip

CONTROL_SIGNALS = Table(
    "control_signals",
    "One row per signal among a chart's newest 60 analytical runs. Some signals arise by chance.",
    (
        *_CHART,
        Column("measured_at", "timestamp", "When the run that completes the signal began.", required=True),
        Column("value", "number", "The mean of that run.", required=True),
        Column("z", "number", "Its distance from the centre, in SDs.", required=True),
        Column("rule", "text", "`action_limit`: a run beyond 3 SD. `two_of_three`: two of three runs beyond 2 SD on "
               "one side. `shift`: nine in a row on one side. `trend`: seven in a row rising or falling.",
               required=True, choices=("action_limit", "two_of_three", "shift", "trend")),
        f.KEY,
    ),
)  # fmt: skip
