"""Each approach's figures, the figures that are stated, and the curves through them."""

from dataclasses import replace
from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published import comparisons, curves
from contracts.published import fields as f
from contracts.published.estimates import UNCERTAINTY
from transforms.frame_types.description import SERIES_ID, Frame, like_published, pick
from transforms.frame_types.evidence import SERIES
from transforms.frame_types.levels import LEVEL_COLUMNS

HAS_ENOUGH = Column("has_enough", "boolean", "Whether the evidence meets its minimum. If not, U is provisional.")
_FAILURE = Column("failure", "text", "The test that the approach failed for the series, as a stored message.")

CANDIDATES = Frame(
    "One row a level at which an approach gives u_c. An approach fills in only the columns that it has figures for.",
    "comparison.selection._candidates",
    (
        *LEVEL_COLUMNS,
        f.APPROACH,
        *pick(UNCERTAINTY, "u_rw", "u_bias", "u_c", "dof", "precision_source", "bias_source", "correction_factor"),
        *pick(UNCERTAINTY, "precision_calculation", "calculation", "own_rules"),
        HAS_ENOUGH,
        Column("stated_k", "number", "The approach's own coverage factor, which replaces the setting."),
        Column("u_tested", "number", "For an approach that must pass the trueness test: the u that E_N is to use."),
        _FAILURE,
    ),
)
Candidates = Annotated[pl.DataFrame, CANDIDATES]

EXTRA_TERMS = Frame(
    "One row a further term of u_c: from the setting `extra_components`, or from a homogeneity study.",
    "combine.stated_components",
    (
        SERIES_ID,
        Column("name", "text", "What the term is for."),
        Column("u", "number", "The standard uncertainty, if it is absolute."),
        Column("u_pct", "number", "The standard uncertainty in percent, if it is relative."),
    ),
)
ExtraTerms = Annotated[pl.DataFrame, EXTRA_TERMS]

UNCERTAINTY_EXTRAS = (
    *(column for column in LEVEL_COLUMNS if column.name not in (*UNCERTAINTY.names, "series_id")),
    Column("low_pct", "number", "The lower end of U's confidence interval, in percent; without an interval, U itself."),
)
_IN_LOG10 = [name for name in UNCERTAINTY.names if name.endswith("_log")]
STATED_UNCERTAINTY = like_published(
    UNCERTAINTY,
    "comparison.selection.compare",
    *UNCERTAINTY_EXTRAS,
    without=("doubts", "curve_u", "curve_u_pct", "approval_id", "approved_u", "approved_u_pct", *_IN_LOG10),
)
"""The selected approach's figures, before any doubt. `status` says only whether there is enough data."""
StatedUncertainty = Annotated[pl.DataFrame, STATED_UNCERTAINTY]

APPROACH_FIGURES = like_published(comparisons.APPROACHES, "comparison.selection.compare", without=("doubts",))
ApproachFigures = Annotated[pl.DataFrame, APPROACH_FIGURES]

AVAILABILITY = like_published(
    comparisons.APPROACH_AVAILABILITY,
    "comparison.selection.compare",
    Column("needs", "text", "The evidence that the approach needs, as a stored message."),
    _FAILURE,
)
Availability = Annotated[pl.DataFrame, AVAILABILITY]

RECOMMENDATIONS = like_published(comparisons.RECOMMENDATIONS, "comparison.recommendation.recommend")
Recommendations = Annotated[pl.DataFrame, RECOMMENDATIONS]

TRUENESS_TESTS = like_published(comparisons.TRUENESS_TESTS, "comparison.selection.compare")
TruenessTests = Annotated[pl.DataFrame, TRUENESS_TESTS]

RANGE_MODELS = like_published(
    curves.RANGE_MODELS,
    "curve.models.fit_models",
    *pick(curves.UNCERTAINTY_CURVES, "intercept", "slope", "anchor", "inner_power", "outer_power"),
    *pick(SERIES, "range_model"),
)
RangeModels = Annotated[pl.DataFrame, RANGE_MODELS]

RANGE_MODEL_POINTS = like_published(curves.RANGE_MODEL_POINTS, "curve.models.fit_models")
RangeModelPoints = Annotated[pl.DataFrame, RANGE_MODEL_POINTS]

CURVES = like_published(
    curves.UNCERTAINTY_CURVES,
    "curve.pieces.build_curves",
    Column("level_low", "number", "The lower of the levels that the piece rests on. It takes over their doubts."),
    Column("level_high", "number", "The higher of those levels; infinite for what is carried above the highest."),
    Column("range_doubt", "text", "The piece's own doubt, where the evidence does not reach its concentrations.",
           choices=("outside_supported_range", "detection_limit_unconfirmed")),
    without=("doubts",),
)  # fmt: skip
Curves = Annotated[pl.DataFrame, CURVES]

CURVES_WITH_DOUBTS = replace(CURVES, made_by="doubts.marking.with_doubts", columns=(*CURVES.columns, f.DOUBTS))
CurvesWithDoubts = Annotated[pl.DataFrame, CURVES_WITH_DOUBTS]
