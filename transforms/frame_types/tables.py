"""The result tables as `Estimates.tables` holds them, under the names that they are published by."""

from dataclasses import replace
from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published import application, audit, comparisons, estimates, monitoring
from contracts.published import fields as f
from transforms.frame_types import approaches, bias, charts, precision, studies
from transforms.frame_types.description import ADDED_WHEN_PUBLISHED, FramesByName, all_but, like_published

_PRECISION = like_published(
    estimates.PRECISION,
    "estimation.estimate",
    *all_but(precision.MATERIALS, "series_id", *estimates.PRECISION.names),
    *all_but(precision.DUPLICATES, "series_id", *estimates.PRECISION.names),
    floats=("n_results",),
)
_SAMPLING = studies.SAMPLING_ESTIMATES

TABLES = FramesByName(
    {
        "uncertainty": like_published(estimates.UNCERTAINTY, "estimation.estimate", *approaches.UNCERTAINTY_EXTRAS),
        "precision": _PRECISION,
        "bias": bias.BIASES,
        "range_models": approaches.RANGE_MODELS,
        "range_model_points": approaches.RANGE_MODEL_POINTS,
        "uncertainty_curves": approaches.CURVES_WITH_DOUBTS,
        "approaches": like_published(comparisons.APPROACHES, "estimation.estimate"),
        "approach_availability": approaches.AVAILABILITY,
        "recommendations": approaches.RECOMMENDATIONS,
        "trueness_tests": approaches.TRUENESS_TESTS,
        "pt_scores": bias.ZETA_SCORES,
        "variance_tests": studies.VARIANCE_TESTS,
        "variance_components": studies.VARIANCE_COMPONENTS,
        "control_charts": charts.CHARTS,
        "control_points": charts.DRAWN_POINTS,
        "control_signals": charts.SIGNALS,
        "budgets": studies.BUDGET_RESULTS,
        "budget_inputs": studies.BUDGET_INPUTS,
        "interlab_precision": studies.TRIALS,
        "interlab_laboratories": studies.LABORATORIES,
        "homogeneity": studies.HOMOGENEITY,
        "sampling_uncertainty": replace(_SAMPLING, columns=(*_SAMPLING.columns, f.DOUBTS)),
        **{
            table.name: like_published(table, "application.apply_curves")
            for table in (application.UNCERTAINTY_STEPS, application.ACCEPTANCE_LIMITS, application.REQUIREMENTS)
        },
        "data_summary": like_published(
            audit.DATA_SUMMARY,
            "review.summary.summarise_data",
            Column("n_aged", "integer", "How many of the rows have passed out of a window."),
        ),
        "coverage": like_published(
            monitoring.COVERAGE,
            "monitoring.coverage.with_shares",
            optional=tuple(one for one in monitoring.COVERAGE.columns if one.name in ADDED_WHEN_PUBLISHED),
        ),
    }
)
Tables = Annotated[dict[str, pl.DataFrame], TABLES]
