"""A laboratory's performance in proficiency tests of several samples a round, as dairy schemes report it."""

from contracts.columns import Column
from contracts.inputs.kind import LEVEL, ROUND, Kind

KIND = Kind(
    "pt_summaries",
    "Each row sums up the laboratory's results on all the samples of one PT round.",
    (
        ROUND,
        LEVEL,
        Column("mean_difference", "number", "The mean difference from the assigned values.", required=True,
               in_unit=True),
        Column("sd_difference", "number", "The SD of those differences.", required=True, in_unit=True,
               sign="non_negative"),
        Column("s_repeatability", "number", "The laboratory's repeatability SD in the round.", required=True,
               in_unit=True, sign="non_negative"),
    ),
    example={"round": "1", "level": "20", "mean_difference": "0.2", "sd_difference": "0.7", "s_repeatability": "0.5"},
    subject=("round",),
    one_per=("round", "level"),
)  # fmt: skip
