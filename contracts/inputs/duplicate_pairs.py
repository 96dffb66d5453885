"""Routine samples analysed twice."""

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "duplicate_pairs",
    "One row a routine sample that was analysed twice.",
    (
        result("The first result.", 1),
        result("The second result.", 2),
        SAMPLE,
        Column("conditions", "text", "Whether the two were measured in one run or in different runs.",
               choices=("repeatability", "intermediate"), default="repeatability"),
    ),
    example={"measured_at": "2025-03-14", "sample": "S-1042", "value_1": "7.46", "value_2": "7.25"},
    subject=("sample",),
    window="precision",
    defines_series=True,
)  # fmt: skip
