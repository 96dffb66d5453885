"""Spiked samples."""

from dataclasses import replace

from contracts.columns import Column
from contracts.inputs.kind import SAMPLE, Kind, result

KIND = Kind(
    "recovery_runs",
    "Each row is a spiked sample.",
    (
        result("The result on the spiked sample.", required=False),
        Column("added", "number", "The concentration added.", in_unit=True, sign="positive"),
        Column("native", "number", "The concentration before spiking.", in_unit=True, default=0.0,
               censoring=("native_qualifier", "native_censoring_limit")),
        Column("recovery_pct", "number", "The recovery, in percent. It is used when `value` or `added` is empty."),
        Column("u_added_pct", "number", "The standard uncertainty of the amount added, in percent.",
               sign="non_negative"),
        Column("is_control", "boolean", "True for a spiked blank (a laboratory control sample). Spiked blanks can give "
               "u(Rw), and their bias is calculated apart from that of spiked real samples.", is_annotation=True),
        replace(SAMPLE, description="The sample that was spiked. With it, two spikes that have the same date and "
                "values are not taken for one.", is_annotation=True),
    ),
    example={"measured_at": "2025-03-14", "value": "11.6", "added": "10", "native": "1.9", "u_added_pct": "1"},
    window="bias",
    one_of=(("value", "added"), ("recovery_pct",)),
)  # fmt: skip
