"""Control-chart results."""

from contracts.columns import Column
from contracts.inputs.kind import LOT, MATERIAL, Kind, result

KIND = Kind(
    "control_results",
    "One row a result on a control material.",
    (
        MATERIAL,
        result("The result."),
        LOT,
        Column("run", "text", "The analytical run. Without it, the results of one date are one run.",
               synonyms=("run id", "série", "série analytique", "analytical batch")),
    ),
    example={"measured_at": "2025-03-14", "material": "QC 10", "value": "10.2"},
    subject=("material",),
    window="precision",
    defines_series=True,
)  # fmt: skip
