"""Interlaboratory, homogeneity and sampling studies, variance components and budgets."""

from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published import comparisons, studies
from transforms.frame_types.approaches import HAS_ENOUGH
from transforms.frame_types.description import SERIES_ID, Frame, like_published, pick
from transforms.frame_types.evidence import SERIES

TRIALS = like_published(
    studies.INTERLAB_PRECISION, "studies.interlab.analyse_trials", floats=("n_laboratories", "n_results")
)
Trials = Annotated[pl.DataFrame, TRIALS]

LABORATORIES = like_published(
    studies.INTERLAB_LABORATORIES, "studies.interlab.analyse_trials", *pick(TRIALS, "level"), floats=("n_results",)
)
Laboratories = Annotated[pl.DataFrame, LABORATORIES]

METHOD_PRECISION = Frame(
    "One row a level at which the method's precision is known: as published, or from an interlaboratory study.",
    "approaches.reproducibility.method_precision",
    (SERIES_ID, *pick(TRIALS, "level", "s_reproducibility", "s_repeatability", "dof"), HAS_ENOUGH),
    key=("series_id", "level"),
)
MethodPrecision = Annotated[pl.DataFrame, METHOD_PRECISION]

HOMOGENEITY = like_published(
    studies.HOMOGENEITY,
    "studies.homogeneity.homogeneity",
    *pick(SERIES, "basis"),
    Column("preparation", "number", "The term for preparation: s_w, or s_w/√2 with `halve_preparation_variance`."),
)
Homogeneity = Annotated[pl.DataFrame, HOMOGENEITY]

VARIANCE_TESTS = like_published(comparisons.VARIANCE_TESTS, "studies.level_dependence.variance_tests")
VarianceTests = Annotated[pl.DataFrame, VARIANCE_TESTS]

VARIANCE_COMPONENTS = like_published(studies.VARIANCE_COMPONENTS, "studies.components.variance_components")
VarianceComponents = Annotated[pl.DataFrame, VARIANCE_COMPONENTS]

UNFITTED_DESIGNS = Frame(
    "One row a control material whose crossed design did not converge.",
    "studies.components.variance_components",
    pick(VARIANCE_COMPONENTS, "series_id", "material"),
    key=("series_id", "material"),
)
UnfittedDesigns = Annotated[pl.DataFrame, UNFITTED_DESIGNS]

SAMPLING_ESTIMATES = like_published(
    studies.SAMPLING_UNCERTAINTY,
    "studies.sampling.sampling_uncertainty",
    *pick(SERIES, "min_sampling_targets"),
    Column("w", "number", "The variance between the means of a target's samples."),
    Column(
        "is_wide", "boolean", "Whether the targets span over a factor of 10, so that `log` is the estimator to use."
    ),
    without=("doubts",),
)
SamplingEstimates = Annotated[pl.DataFrame, SAMPLING_ESTIMATES]

TYPED_SAMPLING = Frame(
    "One row a series for which the laboratory has entered a term for sampling itself.",
    "studies.sampling_term.study_sampling",
    (SERIES_ID, Column("typed", "text", "The name of the extra component or budget input that is for sampling.")),
    key=("series_id",),
)
TypedSampling = Annotated[pl.DataFrame, TYPED_SAMPLING]

SAMPLING_TERMS = Frame(
    "One row a series with `include_sampling`.",
    "studies.sampling_term.study_sampling",
    (
        *TYPED_SAMPLING.columns,
        Column("term", "number", "s_sampling, on an absolute or a log basis."),
        Column("term_pct", "number", "s_sampling in percent, on a relative basis."),
        Column("term_dof", "number", "Its degrees of freedom."),
        Column("lack", "text", "Why there is no term, and so no U.",
               choices=("typed", "targets", "logarithms", "repeatability", "level")),
    ),
    key=("series_id",),
)  # fmt: skip
SamplingTerms = Annotated[pl.DataFrame, SAMPLING_TERMS]

BUDGET_RESULTS = like_published(
    comparisons.BUDGETS,
    "budget.evaluation.work_out",
    Column("u_without_trueness", "number", "u_c without the inputs that take `u_reference`, for the trueness test."),
    Column("holds_bias", "boolean", "Whether an input takes `u_bias`, so that no trueness test is needed."),
)
BudgetResults = Annotated[pl.DataFrame, BUDGET_RESULTS]

BUDGET_INPUTS = like_published(comparisons.BUDGET_INPUTS, "budget.evaluation.work_out")
BudgetInputs = Annotated[pl.DataFrame, BUDGET_INPUTS]

BUDGET_PROBLEMS = Frame(
    "One row a budget that cannot be worked out. `series_id` is empty if its file names no series.",
    "budget.evaluation.work_out",
    (*pick(BUDGET_RESULTS, "series_id", "budget"), Column("wording", "text", "What is wrong, as a stored message.")),
    key=("budget",),
)
BudgetProblems = Annotated[pl.DataFrame, BUDGET_PROBLEMS]
