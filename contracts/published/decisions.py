"""What the laboratory's people decided. It comes from the chain of records, and no run changes it."""

from contracts.columns import Column, Table
from contracts.published import fields as f
from contracts.published.curves import UNCERTAINTY_CURVES

_REASON = Column("reason", "text", "The reason that the person gave.", required=True)
_WITNESS = (
    Column("account", "text", "The account that recorded it."),
    Column("machine", "text", "The machine that it was recorded on."),
    Column("chain_sha256", "text", "The checksum of its entry in the chain of records.", required=True),
)
_APPROVAL_ID = Column("approval_id", "integer", "The approval's number.", required=True)

APPROVALS = Table(
    "approvals",
    "One row per approval of a series' uncertainty, with the names and the unit that the series had then. It never "
    "changes, except that `series_key` follows the series if an alias renames it.",
    (
        *f.SERIES,
        _APPROVAL_ID,
        Column("approved_at", "timestamp", "When it was recorded, in UTC.", required=True),
        Column("approved_on", "date", "That day, in the laboratory's time zone.", required=True),
        Column("approved_by", "text", "Who approved it.", required=True),
        _REASON,
        Column("run_id", "integer", "The run whose figures were approved.", required=True),
        Column("as_of", "date", "That run's --as-of date, if it had one."),
        Column("review_by", "date", "The day by which it is to be reviewed.", required=True),
        Column("given_u", "number", "The U that the person gave in place of the run's curve.", sign="positive"),
        Column("given_u_pct", "number", "The same, in percent. With both, the larger holds.", sign="positive"),
        Column("accepted_doubts", "text", "The codes of the doubts that the person expressly accepted."),
        f.flag("is_narrower", "Whether the person expressly approved a smaller U than the QC data gave."),
        Column("data_used", "text", "For each kind of input, the rows used and their first and last day, as JSON.",
               required=True),
        Column("record", "text", "The path of its printable record, within the folder `published`.", required=True),
        Column("record_sha256", "text", "The checksum of that file.", required=True),
        *_WITNESS,
        f.KEY,
    ),
    key=("approval_id",),
)  # fmt: skip

APPROVED_CURVES = Table(
    "approved_curves",
    "One row per approval and piece of its curve, under the series' present names and in its present unit. The "
    "formula is that of uncertainty_curves.",
    (
        *(column for column in UNCERTAINTY_CURVES.columns if column != f.KEY and "declared" not in column.name),
        _APPROVAL_ID,
        Column("in_force_from", "date", "The first day on which the approval held.", required=True),
        Column("in_force_to", "date", "The day on which another took its place, or the series was retired; empty "
               "while it holds."),
        f.KEY,
    ),
    key=("approval_id", "in_force_from", "concentration_from"),
)  # fmt: skip
PIECE = (
    "concentration_from", "concentration_to", "derived_from", "model", "intercept", "slope", "anchor", "inner_power",
    "outer_power", "coverage_factor", "approach", "correction_factor", "status", "doubts", "supported_from",
    "supported_to", "loq", "includes_sampling", "is_log",
)  # fmt: skip
"""The columns of a piece that an approval freezes, in the order in which the chain holds them. Add only at the end."""

DECISIONS = Table(
    "decisions",
    "One row per person's decision on a result, a finding, a series or an earlier decision. It never changes, "
    "except that `series_key` follows the series if an alias renames it.",
    (
        *(column.optional() for column in f.SERIES),
        Column("decision_id", "integer", "The decision's number.", required=True),
        Column("action", "text", "What was decided.", required=True,
               choices=("exclude", "keep", "acknowledge", "retire", "undo")),
        Column("decided_at", "timestamp", "When it was recorded, in UTC.", required=True),
        Column("decided_on", "date", "That day, in the laboratory's time zone.", required=True),
        Column("decided_by", "text", "Who decided.", required=True),
        _REASON,
        Column("run_id", "integer", "The run that was published at the time.", required=True),
        Column("kind", "text", "For a result: its kind of input."),
        Column("measured_at", "timestamp", "When it was measured."),
        Column("result_id", "text", "Its identifier, if it has one."),
        Column("subject", "text", "Its material, sample or round; or the subject of a finding."),
        Column("value", "text", "The result at the time of the decision; both results of a pair."),
        Column("code", "text", "For a finding: its code."),
        Column("message", "text", "The finding's message at that time."),
        Column("ends_decision_id", "integer", "The earlier decision that this one undoes or replaces."),
        Column("details", "text", "The facts by which later runs recognise the result or finding, as JSON."),
        *_WITNESS,
        f.KEY.optional(),
    ),
    key=("decision_id",),
)  # fmt: skip
