"""What was published when, why it moved, and whether it still holds."""

from contracts.columns import Column, Table
from contracts.published import fields as f

HISTORY = Table(
    "uncertainty_history",
    "One row each change of a level's published figure. It held for valid_from <= time < valid_to.",
    (
        *f.SERIES,
        *f.PLACE,
        Column("valid_from", "timestamp", "When it was published, in UTC.", required=True),
        Column("valid_to", "timestamp", "When it was replaced or withdrawn; empty while it stands."),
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
    "One row each time a level's published figure changed, and why.",
    (
        *f.SERIES,
        *f.PLACE,
        Column("changed_at", "timestamp", "When, in UTC.", required=True),
        *f.spread("previous_u", "U before."),
        *f.EXPANDED_U,
        Column("change_pct", "number", "The change of the relative U (else the absolute), in percent of itself."),
        Column("component", "text", "What moved U most.",
               choices=("u_rw", "u_bias", "u_extra", "u_c", "coverage_factor", "level")),
        Column("component_before", "number", "Its earlier value: in percent, where U has a percentage."),
        Column("component_after", "number", "Its new value."),
        Column("cause", "text", "All that happened to the series: any of new_data, window, correction, decision, "
               "setting, model and version.", required=True),
        Column("run_id", "integer", "The run that published the change.", required=True),
        f.KEY,
    ),
)  # fmt: skip

COVERAGE = Table(
    "coverage",
    "One row a series and source: its PT or CRM results, judged against the U that stood before each was measured.",
    (
        *f.SERIES,
        Column("source", "text", "The kind of result.", required=True, choices=("crm", "pt")),
        f.count("n", "Results in the bias window that had an earlier U."),
        f.count("n_covered", "Those within √(U² + (2·u_ref)²) of the reference value."),
        f.count("n_reconstructed", "Those judged against a figure from `backfill` or --as-of."),
        Column("covered_pct", "number", "The share covered.", required=True),
        Column("p_value", "number", "The chance of so many misses, were 95 % covered.", required=True),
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
    "One row a control material and lot: its chart of run means. Limits are centre ± 2 and ± 3 sd. Runs that were "
    "out of control have no part in them.",
    (
        *_CHART,
        f.count("n_runs", "Runs in the precision window."),
        Column("centre", "number", "Their mean; after a lasting shift, that of the runs before it.", required=True),
        Column("sd", "number", "Their SD; after a lasting shift, the SD without it."),
        Column("shift_at", "timestamp", "The first run after a lasting shift."),
        Column("shift", "number", "The size of that shift."),
        Column("inflation_pct", "number", "How much larger it makes the SD of the run means."),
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
    "One row a signal among a chart's newest 60 runs. Some arise by chance.",
    (
        *_CHART,
        Column("measured_at", "timestamp", "The run that completes the signal.", required=True),
        Column("value", "number", "Its mean.", required=True),
        Column("z", "number", "Its distance from the centre, in SDs.", required=True),
        Column("rule", "text", "Beyond 3 SD; two of three beyond 2 SD on one side; nine on one side; seven rising "
        "or falling.",
               required=True, choices=("action_limit", "two_of_three", "shift", "trend")),
        f.KEY,
    ),
)  # fmt: skip
