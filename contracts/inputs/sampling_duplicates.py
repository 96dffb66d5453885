"""Sampling targets that were sampled twice."""

from dataclasses import replace

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "sampling_duplicates",
    "Each row is one analysis of one of the two samples that were taken from a sampling target.",
    (
        Column("target", "text", "What was sampled: a batch, a plot, or a site on one day.", required=True),
        replace(SAMPLE, required=True, description="Which of the target's samples it is, such as 1 or 2."),
        result("The result."),
    ),
    example={"target": "Field A", "sample": "1", "value": "10.4"},
    subject=("target", "sample"),
    window="precision",
    needs_date=False,
    names_series_last=True,
)
