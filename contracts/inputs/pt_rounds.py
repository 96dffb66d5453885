"""Proficiency-test results."""

from contracts.columns import Column
from contracts.inputs.kind import ROUND, SAMPLE, Kind, result

KIND = Kind(
    "pt_rounds",
    "Each row is one of the laboratory's results in a proficiency test (PT).",
    (
        ROUND,
        result("The laboratory's result."),
        Column("assigned_value", "number", "The organiser's assigned value.", required=True, in_unit=True),
        SAMPLE,
        Column("u_assigned", "number", "The standard uncertainty of the assigned value.", in_unit=True,
               sign="non_negative"),
        Column("sd_pt", "number", "The standard deviation between participants.", in_unit=True, sign="positive"),
        Column("sd_pt_pct", "number", "The SD between participants, in percent of the assigned value.",
               sign="positive"),
        Column("participants", "integer", "How many laboratories took part.", sign="positive"),
        Column("robust", "boolean", "Whether the assigned value is a robust mean or a median.", default=False),
        Column("tolerance", "number", "The largest deviation that the organiser accepts.", in_unit=True,
               sign="positive"),
        Column("tolerance_pct", "number", "The tolerance, in percent of the assigned value.", sign="positive"),
    ),
    example={"measured_at": "2025-03-14", "round": "2025-1", "value": "20.6", "assigned_value": "20.1",
             "sd_pt_pct": "8", "participants": "31"},
    subject=("sample",),
    window="bias",
)  # fmt: skip
