"""The series with their settings, and the rows of each kind of input."""

from typing import Annotated

import polars as pl

from contracts.columns import Column, Type
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES, Kind
from contracts.published import INPUTS
from contracts.published import fields as f
from contracts.settings.series import SeriesSettings
from transforms.frame_types.description import SERIES_ID, AnyColumn, Frame, FramesByName, ListColumn, all_but, pick

_LIST_ITEMS: dict[str, pl.DataType] = {
    "kept_results": pl.Date(),
    "rules_off": pl.String(),
    "nesting": pl.String(),
    "ranges": pl.Struct({"start": pl.Float64, "to": pl.Float64, "basis": pl.String}),
    "extra_components": pl.Struct({"name": pl.String, "u": pl.Float64, "u_pct": pl.Float64}),
}
_TYPES: dict[str, Type] = {"bool": "boolean", "int": "integer", "float": "number", "str": "text", "date": "date"}


def _setting(name: str) -> AnyColumn:
    """A setting's column has the type of its example or its default."""
    field = SeriesSettings.model_fields[name]
    if name in _LIST_ITEMS:
        return ListColumn(name, _LIST_ITEMS[name], field.description or "")
    example = field.examples[0] if field.examples else field.default
    return Column(name, _TYPES[type(example).__name__], field.description or "")


SETTINGS = tuple(map(_setting, SeriesSettings.model_fields))

SERIES = Frame(
    "One row a series, with its settings. `unit` and `basis` are always filled in. An empty `coverage_factor` means "
    "Student's t.",
    "qc_data.series.catalogue",
    (
        SERIES_ID,
        *(column for column in f.SERIES if column.name in f.SERIES_KEY),
        Column("title", "text", "Analyte, method and matrix as one name, for messages."),
        Column("series_key", "text", "The three names in lower case. Unlike `series_id`, it is the same every night."),
        Column("candidates", "text", "For evidence that names no method or matrix and so fits several series: their "
               "titles. Such evidence is not used."),
        *SETTINGS,
    ),
    key=("series_id",),
    optional=(
        Column("wants_detection_limit", "boolean", "From `with_delivered_limits` on: whether U below the lowest level "
               "follows from `lod` or `loq`."),
        Column("is_loq_set", "boolean", "From there on too: whether `loq` comes from the settings, not from the data."),
        Column("is_log", "boolean", "From `on_the_axis` on, in a laboratory that has a log series: whether it is one."),
    ),
)  # fmt: skip
LabSeries = Annotated[pl.DataFrame, SERIES]

KIND = Column("kind", "text", "The kind of input.", choices=tuple(KINDS))
ROW_ID = Column("row_id", "integer", "The stored row. It is unique within its kind of input.")
LABEL_ID = Column("label_id", "integer", "The stored spelling of the row's analyte, method, matrix and unit.")
MATERIAL_KEY = Column("material_key", "text", "The material's name in lower case, which all its spellings share.")
LOT_KEY = Column("lot_key", "text", "The lot's name in lower case; empty text where no lot is named.")
LOT_ID = Column("lot_id", "integer", "One number for each series, material and lot.")

LABELS = Frame(
    "One row a kind of input and a spelling of analyte, method, matrix and unit. A value in the series' unit is "
    "value × multiplier / divisor + offset.",
    "qc_data.series.catalogue",
    (
        Column("kind", "text", "The kind of input, or `budgets`. A budget's `label_id` is its position among them."),
        LABEL_ID,
        SERIES_ID,
        Column("multiplier", "number", "See the formula; empty where the unit cannot be converted."),
        Column("divisor", "number", "See the formula."),
        Column("offset", "number", "See the formula. It is zero except between temperature scales."),
        Column("given_unit", "text", "The unit as it was delivered."),
        Column("is_unit_assumed", "boolean", "Whether it names no unit, while other rows of the series use another."),
    ),
    key=("kind", "label_id"),
)
Labels = Annotated[pl.DataFrame, LABELS]

_IS_ODD = Column(
    "is_odd", "boolean", "Whether it is an outlier, or makes a quarter of its group's sum of squares. Only such rows "
    "are checked for deciding U alone.",
)  # fmt: skip
_ADDED_TO: dict[str, tuple[Column, ...]] = {
    "control_results": (
        MATERIAL_KEY,
        LOT_KEY,
        LOT_ID,
        Column("certificate", "integer", "For a CRM: the `row_id` of its certificate in `reference_materials`."),
        Column("for_precision", "boolean", "Whether it was measured within the precision window."),
        Column("for_bias", "boolean", "Whether it is of a CRM, and was measured within the bias window."),
        Column("has_target", "boolean", "Whether its lot is compared with other lots by a target or certified value."),
        Column("on_target", "number", "With a target: the result, moved as if every lot had the mean target."),
        _IS_ODD,
    ),
    "reference_materials": (MATERIAL_KEY, LOT_KEY),
}
_ADDED_IF_ANY_ROWS: dict[str, tuple[Column, ...]] = {
    "sampling_duplicates": (
        Column("target_id", "integer", "One number for each series, sampling target and visit to it."),
        Column("sample_id", "integer", "One number for each sample of a target."),
    ),
}
_ORDER_OF_ARRIVAL = (
    Column("delivery_id", "integer", "The delivery that brought the row."),
    Column("arrival", "integer", "Its place in the order of delivery. A later row supersedes an earlier one."),
)
_DECIDED = Column("decided", "text", "Once a row of this kind has a decision: a person's.", choices=("exclude", "keep"))


def _rows_of(kind: Kind) -> Frame:
    return Frame(
        f"{kind.description} Its quantities are in the series' unit. It is used if `unused_reason` is empty.",
        "qc_data.evidence.mark_unused",
        (
            SERIES_ID,
            ROW_ID,
            Column("reading_id", "integer", "The reading of a delivered file that gave the row."),
            *([] if kind.name == "control_results" else [LABEL_ID]),
            *all_but(kind.table, *LABEL_NAMES),
            *pick(INPUTS[kind.name], "sheet", "row_number", "unused_reason", "is_outlier"),
            *(_ORDER_OF_ARRIVAL if kind.one_per else ()),
            *_ADDED_TO.get(kind.name, ()),
        ),
        key=("row_id",),
        optional=(*([_DECIDED] if kind.window else []), *_ADDED_IF_ANY_ROWS.get(kind.name, ())),
    )


EVIDENCE = FramesByName({name: _rows_of(kind) for name, kind in KINDS.items()})
ControlResults = Annotated[pl.DataFrame, EVIDENCE.frames["control_results"]]
