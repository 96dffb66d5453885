"""The precision that a standard method states."""

from contracts.columns import Column
from contracts.inputs.kind import LEVEL, Kind

KIND = Kind(
    "method_precision",
    "Each row is the precision that a standard method states at one concentration.",
    (
        LEVEL,
        Column("s_reproducibility", "number", "The reproducibility SD, s_R.", in_unit=True, sign="positive"),
        Column("s_reproducibility_pct", "number", "The reproducibility SD, in percent.", sign="positive"),
        Column("s_repeatability", "number", "The repeatability SD, s_r.", in_unit=True, sign="positive"),
        Column("s_repeatability_pct", "number", "The repeatability SD, in percent.", sign="positive"),
    ),
    example={"level": "20", "s_reproducibility_pct": "6.1"},
    one_of=(("s_reproducibility",), ("s_reproducibility_pct",)),
    one_per=("level",),
)  # fmt: skip
