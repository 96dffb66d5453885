"""What came in, what was left out, and what needs a person."""

from contracts.columns import Column, Table
from contracts.findings import CODES, SEVERITIES
from contracts.inputs.kind import LABEL_NAMES, Kind
from contracts.published import fields as f

FINDINGS = Table(
    "findings",
    "One row per error, warning or note about the data or the figures, the most serious first.",
    (
        *(column.optional() for column in f.SERIES),
        Column("code", "text", "The kind of finding.", required=True, choices=tuple(CODES)),
        Column("severity", "text", "How urgent it is.", required=True, choices=SEVERITIES),
        Column("subject", "text", "The material, file or other thing that it is about."),
        Column("message", "text", "What was seen, and what to do.", required=True),
        f.RUN_ID,
        Column(
            "first_seen_run_id", "integer", "The run since which it has been reported without a break.", required=True
        ),
        f.flag("is_new", "Whether it first appeared on the day of this run. Nothing is new in a lab's first run."),
        f.flag("is_acknowledged", "Whether a person has acknowledged it, and its evidence has not changed since."),
        Column("wording", "text", "The message as JSON, to be worded in any language: its template and its values."),
        f.KEY.optional(),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "One row per rejected row and reason, for the newest version of each file.",
    (
        *f.ORIGIN,
        Column("kind", "text", "The kind of input."),
        Column("column_name", "text", "The column at fault; empty when it is the whole row."),
        Column("value", "text", "What the cell held."),
        Column("reason", "text", "What is wrong, and what to do.", required=True),
        Column(
            "wording", "text", "The reason as JSON, as in `findings`. Empty for a row that an earlier release read."
        ),
    ),
)

DATA_SUMMARY = Table(
    "data_summary",
    "One row per series, kind of input, and reason for leaving rows out.",
    (
        *f.SERIES,
        Column("kind", "text", "The kind of input.", required=True),
        Column("unused_reason", "text", "Why the rows are not used; empty for those that are."),
        f.count("n_rows", "The number of rows."),
        Column("first_measured_at", "timestamp", "When the oldest of them was measured."),
        Column("last_measured_at", "timestamp", "When the newest was measured."),
        f.count("n_files", "The number of delivered files that they came from."),
        Column("newest_files", "text", "The names of up to three of the newest, each on its own line.", required=True),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "kind", "unused_reason"),
)

ALIASES = Table(
    "aliases",
    "One row per alias in the settings.",
    (
        Column("column_name", "text", "What it renames: an analyte, a method, a matrix or a material.", required=True),
        Column("alias", "text", "The other spelling.", required=True),
        Column("name", "text", "The name that Incerta uses in its place.", required=True),
    ),
)

ROW_COUNTS = (
    f.count("rows_read", "QC rows read: stored + already known + rejected."),
    f.count("rows_stored", "Rows that were new."),
    f.count("rows_known", "Rows that an earlier file already contained."),
    f.count("rows_rejected", "Rows that broke a rule."),
    f.count("rows_skipped", "Rows that hold no QC result, such as totals and ordinary samples. Not in rows_read."),
)

DELIVERIES = Table(
    "deliveries",
    "One row per delivered version of a file.",
    (
        Column("delivery_id", "integer", "The order of arrival.", required=True),
        f.ORIGIN[0],
        Column("sha256", "text", "The checksum, and the file's name in the archive.", required=True),
        Column("status", "text", "What became of it.", required=True, choices=("read", "refused", "retracted")),
        Column("refusal", "text", "Why it was refused."),
        *ROW_COUNTS,
        Column("run_id", "integer", "The run that received it.", required=True),
        Column("wording", "text", "The refusal as JSON, as in `findings`. Empty for one by an earlier release."),
    ),
    key=("delivery_id",),
)

RUNS = Table(
    "runs",
    "One row per nightly run, up to the one that published this file.",
    (
        Column("run_id", "integer", "The run's number.", required=True),
        Column("started_at", "timestamp", "When it started, in UTC.", required=True),
        Column("finished_at", "timestamp", "When it ended, in UTC."),
        Column("status", "text", "How it ended. `partial` means that it published, but refused a file or source, or "
               "could not deliver some output.", required=True,
               choices=("published", "partial", "failed", "interrupted")),
        Column("as_of", "date", "The --as-of date, if one was given."),
        Column("version", "text", "The version of Incerta.", required=True),
        Column("settings", "text", "The text of incerta.toml, without its comments.", required=True),
        Column("budgets", "text", "The same for each file of budgets/, as JSON.", required=True),
        *ROW_COUNTS,
        Column("error", "text", "Why it failed, or what it could not deliver."),
        Column("account", "text", "The account that it ran under; empty for a run from before this was recorded."),
        Column("machine", "text", "The machine that it ran on."),
        Column("chain_sha256", "text", "The checksum of its first entry in the chain of records. It depends on every "
               "earlier entry, so it shows whether any of them was altered."),
        Column("series_computed", "integer", "The number of series that it calculated. The others had not changed."),
    ),
    key=("run_id",),
)  # fmt: skip

AUDIT_TRAIL = Table(
    "audit_trail",
    "One row per change of settings, a retraction, or another act on the lab's records.",
    (
        Column("entry_id", "integer", "Its place in the chain of records.", required=True),
        Column("recorded_at", "timestamp", "When it was recorded, in UTC.", required=True),
        Column("action", "text", "What was done: settings, change, approval, decision, retraction, "
               "undo_retraction, backfill, upgrade, restore or rebuild.", required=True),
        Column("subject", "text", "The files or runs that it concerns."),
        Column("reason", "text", "The reason that was given."),
        Column("account", "text", "Who did it; for settings, who first ran with them. Empty if that is not known."),
        Column("machine", "text", "The machine that it was done on."),
        Column("run_id", "integer", "The first run that it applies to."),
        Column("chain_sha256", "text", "The checksum of its entry in the chain.", required=True),
        Column("person", "text", "For a change made in the app: who made it."),
    ),
    key=("entry_id",),
)  # fmt: skip


def input_table(kind: Kind) -> Table:
    """The published form of a kind of input: its current rows, in the series' unit."""
    return Table(
        kind.name,
        kind.description,
        (
            *f.SERIES,
            *(column for column in kind.table.columns if column.name not in LABEL_NAMES),
            f.flag("is_used", "Whether the row enters the statistics."),
            Column("unused_reason", "text", "Why it is not used."),
            f.flag("is_outlier", "Whether it lies far from the others. An outlier is still used."),
            *f.ORIGIN,
            Column("added_run_id", "integer", "The run that stored the row.", required=True),
            f.KEY,
        ),
    )
