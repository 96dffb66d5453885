"""Spiked samples."""

from dataclasses import replace

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "recovery_runs",
    "One row a spiked sample.",
    (
        result("The result on the spiked sample.", required=False),
        Column("added", "number", "The concentration added.", in_unit=True, sign="positive"),
        Column("native", "number", "The concentration before spiking.", in_unit=True, default=0.0,
               censoring=("native_qualifier", "native_censoring_limit")),
        Column("recovery_pct", "number", "The recovery, in percent. Used when value and added are not both given."),
        Column("u_added_pct", "number", "The standard uncertainty of the amount added, in percent.",
               sign="non_negative"),
        Column("is_control", "boolean", "Whether it is a spiked blank (a laboratory control sample) and not a real "
               "sample. Those serve for u(Rw), and are a source of bias of their own.", is_annotation=True),
        replace(SAMPLE, description="The sample that was spiked. It tells equal recoveries apart.", is_annotation=True),
    ),
    example={"measured_at": "2025-03-14", "value": "11.6", "added": "10", "native": "1.9", "u_added_pct": "1"},
    window="bias",
    one_of=(("value", "added"), ("recovery_pct",)),
)  # fmt: skip
