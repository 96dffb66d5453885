"""Uncertainties from a validation study."""

from contracts.columns import Column
from contracts.inputs.kind import COVERAGE_FACTOR, LEVEL, Kind

KIND = Kind(
    "level_uncertainties",
    "Each row is the uncertainty that a validation study found at one concentration.",
    (
        LEVEL,
        Column("expanded_uncertainty", "number", "The expanded uncertainty at that level.", in_unit=True,
               sign="positive"),
        Column("expanded_uncertainty_pct", "number", "The expanded uncertainty in percent. It is used when "
               "`expanded_uncertainty` is empty.", sign="positive"),
        COVERAGE_FACTOR,
    ),
    example={"level": "10", "expanded_uncertainty_pct": "26"},
    defines_series=True,
    one_of=(("expanded_uncertainty",), ("expanded_uncertainty_pct",)),
    one_per=("level",),
)  # fmt: skip
