"""Routine samples analysed twice."""

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "duplicate_pairs",
    "Each row is a routine sample that was analysed twice.",
    (
        result("The first result.", 1),
        result("The second result.", 2),
        SAMPLE,
        Column("conditions", "text", "Whether the two results come from one analytical run (repeatability) or from "
               "different ones (intermediate).", choices=("repeatability", "intermediate"), default="repeatability"),
    ),
    example={"measured_at": "2025-03-14", "sample": "S-1042", "value_1": "7.46", "value_2": "7.25"},
    subject=("sample",),
    window="precision",
    defines_series=True,
)  # fmt: skip
