"""Uncertainties from a validation study."""

from contracts.columns import Column
from contracts.inputs.kind import COVERAGE_FACTOR, LEVEL, Kind

KIND = Kind(
    "level_uncertainties",
    "One row a level at which a validation study stated the uncertainty.",
    (
        LEVEL,
        Column("expanded_uncertainty", "number", "The expanded uncertainty at that level.", in_unit=True,
               sign="positive"),
        Column("expanded_uncertainty_pct", "number", "The same, in percent. Used when the first is empty.",
               sign="positive"),
        COVERAGE_FACTOR,
    ),
    example={"level": "10", "expanded_uncertainty_pct": "26"},
    defines_series=True,
    one_of=(("expanded_uncertainty",), ("expanded_uncertainty_pct",)),
    one_per=("level",),
)  # fmt: skip
