"""The results of all laboratories in a collaborative study."""

from dataclasses import replace

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "interlab_results",
    "Each row is one result of one laboratory in an interlaboratory study.",
    (
        Column("study", "text", "The name of the study.", required=True),
        replace(SAMPLE, required=True),
        Column("laboratory", "text", "The laboratory's code.", required=True),
        result("The result."),
        Column("technique", "text", "The technique that the laboratory used."),
    ),
    example={"study": "2025", "sample": "A", "laboratory": "7", "value": "20.25", "technique": "ICP-MS"},
    subject=("study", "sample"),
)
