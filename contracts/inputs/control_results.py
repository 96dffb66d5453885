"""Control-chart results."""

from contracts.columns import Column
from contracts.inputs.kind import LOT, MATERIAL, Kind, result

KIND = Kind(
    "control_results",
    "Each row is one result on a control material.",
    (
        MATERIAL,
        result("The result."),
        LOT,
        Column("run", "text", "The analytical run. Without it, all the results of one date count as one run."),
        Column("target_value", "number", "What the control should give, such as the amount spiked. The result then "
               "shows bias too. A cell that is not a number is ignored.", in_unit=True, is_annotation=True),
        Column("detection_limit", "number", "The method's limit of detection. The `lod` setting overrides it. A cell "
               "that is not a number is ignored.", in_unit=True, is_annotation=True),
        Column("quantification_limit", "number", "The method's limit of quantification. The `loq` setting overrides "
               "it. A cell that is not a number is ignored.", in_unit=True, is_annotation=True),
    ),
    example={"measured_at": "2025-03-14", "material": "QC 10", "value": "10.2"},
    subject=("material",),
    window="precision",
    defines_series=True,
)  # fmt: skip
