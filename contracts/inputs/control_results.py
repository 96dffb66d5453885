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
        Column("run", "text", "The analytical run. Without it, the results of one date are one run."),
        Column("target_value", "number", "What the control should give, such as the amount spiked. The result is then "
               "evidence on bias too. A cell that is not a number is ignored.", in_unit=True, is_annotation=True),
        Column("detection_limit", "number", "The method's limit of detection, where the `lod` setting gives none. A "
               "cell that is not a number is ignored.", in_unit=True, is_annotation=True),
        Column("quantification_limit", "number", "The same for the limit of quantification and `loq`.", in_unit=True,
               is_annotation=True),
    ),
    example={"measured_at": "2025-03-14", "material": "QC 10", "value": "10.2"},
    subject=("material",),
    window="precision",
    defines_series=True,
)  # fmt: skip
