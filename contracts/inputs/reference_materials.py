"""Certificates of reference materials."""

from contracts.columns import Column
from contracts.inputs.kind import COVERAGE_FACTOR, LOT, MATERIAL, Kind

KIND = Kind(
    "reference_materials",
    "Each row is a certified value. The control of that name then counts as a certified reference material (CRM).",
    (
        MATERIAL,
        Column("certified_value", "number", "The certified value.", required=True, in_unit=True),
        Column("expanded_uncertainty", "number", "The certificate's expanded uncertainty.", required=True,
               in_unit=True, sign="non_negative"),
        COVERAGE_FACTOR,
        LOT,
    ),
    example={"material": "QC 10", "certified_value": "10.0", "expanded_uncertainty": "0.2", "coverage_factor": "2"},
    subject=("material",),
    one_per=("material", "lot"),
)  # fmt: skip
