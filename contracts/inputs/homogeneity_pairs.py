"""Subsamples of a laboratory sample, each prepared and measured twice."""

from dataclasses import replace

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "homogeneity_pairs",
    "Each row is a subsample of which two test portions were measured.",
    (
        replace(SAMPLE, required=True),
        Column("subsample", "text", "The name of the subsample.", required=True),
        result("The result on the first portion.", 1),
        result("The result on the second portion.", 2),
        Column("stage", "text", "`stability` marks subsamples that were measured later, to check for change.",
               choices=("homogeneity", "stability"), default="homogeneity"),
    ),
    example={"sample": "S-1042", "subsample": "1", "value_1": "18.5", "value_2": "19.4"},
    subject=("sample",),
)  # fmt: skip
