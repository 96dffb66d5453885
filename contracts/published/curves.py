"""Uncertainty as a function of concentration."""

from contracts.columns import Column, Table
from contracts.published import fields as f

MODEL = Column(
    "model", "text", "The form of U(c).", required=True, choices=("proportional", "linear", "variance", "power")
)
FIT = Column(
    "fit", "text", "Ordinary least squares, or on relative residuals.", required=True, choices=("ols", "weighted")
)

RANGE_MODELS = Table(
    "range_models",
    "One row per series, model and fit of U against concentration.",
    (
        *f.SERIES,
        MODEL,
        FIT,
        Column("param_a", "number", "The model's a. In `variance`, a minus means that a² came out negative."),
        Column("param_b", "number", "The model's b. In `variance`, a minus means the same for b².", required=True),
        Column("level_min", "number", "The lowest level fitted.", required=True),
        Column("level_max", "number", "The highest level fitted.", required=True),
        Column("worst_gap_pct", "number", "The largest gap between model and level, in percent of the level's U.",
               sign="non_negative"),
        f.flag("is_accepted", "Whether it is positive and within AQUAREF's allowed gap at every level."),
        f.flag("is_selected", "Whether it gives U between the levels."),
        f.flag("is_within_intervals", "Whether it stays within the confidence interval of each level's U."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "model", "fit"),
)  # fmt: skip

RANGE_MODEL_POINTS = Table(
    "range_model_points",
    "One row per series, model, fit and level: the acceptance test.",
    (
        *f.SERIES,
        MODEL,
        FIT,
        f.LEVEL,
        Column("observed_pct", "number", "U at the level, in percent.", required=True, sign="positive"),
        Column("modelled_pct", "number", "The model's U, in percent; empty where it has no real value."),
        Column("allowed_pct", "number", "The largest gap allowed, in percentage points.", required=True),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "model", "fit", "level"),
)

UNCERTAINTY_CURVES = Table(
    "uncertainty_curves",
    "One row per series and piece of its curve. For concentration_from <= c < concentration_to, "
    "U = (intercept + slope × (c / anchor) ^ inner_power) ^ outer_power. The pieces cover every concentration once.",
    (
        *f.SERIES,
        Column("concentration_from", "number", "Where the piece starts, included; empty for no lower end."),
        Column("concentration_to", "number", "Where the piece ends, not included; empty for no upper end."),
        Column("derived_from", "text", "How the piece was obtained; empty where no uncertainty is stated.",
               choices=("model", "interpolated", "range", "carried_below", "carried_above", "detection_limit",
                        "given")),
        MODEL.optional(),
        Column("intercept", "number", "See the table's formula; empty where no uncertainty is stated."),
        Column("slope", "number", "See the table's formula."),
        Column("anchor", "number", "See the table's formula.", sign="positive"),
        Column("inner_power", "number", "See the table's formula."),
        Column("outer_power", "number", "See the table's formula."),
        f.COVERAGE_FACTOR,
        Column("declared_u", "number", "The `declared_u` setting."),
        Column("declared_u_pct", "number", "The `declared_u_pct` setting. With both, the larger holds."),
        f.APPROACH,
        f.CORRECTION_FACTOR,
        f.STATUS,
        f.RUN_ID,
        f.DOUBTS,
        Column("supported_from", "number", "The lowest concentration that the series' evidence supports."),
        Column("supported_to", "number", "The highest concentration that it supports."),
        Column("loq", "number", "The series' limit of quantification."),
        f.INCLUDES_SAMPLING,
        f.IS_LOG,
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "concentration_from"),
)  # fmt: skip
