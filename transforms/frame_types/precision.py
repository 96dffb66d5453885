"""Analytical runs, control materials and duplicate pairs."""

from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published.estimates import PRECISION
from transforms.frame_types.description import SERIES_ID, Frame, ListColumn, as_floats, pick
from transforms.frame_types.evidence import EVIDENCE, LOT_ID, LOT_KEY, MATERIAL_KEY, ROW_ID

_CONTROLS, _PAIRS = EVIDENCE.frames["control_results"], EVIDENCE.frames["duplicate_pairs"]
_SMALLEST = Column("smallest", "number", "The smallest result.")

RUN_MEANS = Frame(
    "One row an analytical run of one lot of a control material, from the results that are used.",
    "precision.runs.run_means",
    (
        SERIES_ID,
        MATERIAL_KEY,
        LOT_KEY,
        LOT_ID,
        *pick(_CONTROLS, "run", "certificate", "has_target", "for_precision", "for_bias"),
        Column("n", "number", "The number of results."),
        Column("mean", "number", "Their mean."),
        Column("on_target", "number", "The mean of their `on_target`; without a target, the same as `mean`."),
        Column("variance", "number", "The variance about that mean; empty for a single result."),
        _SMALLEST,
        Column("first", "timestamp", "When the first result was measured."),
        Column("last", "timestamp", "When the last result was measured."),
    ),
)
RunMeans = Annotated[pl.DataFrame, RUN_MEANS]

_OF_A_MATERIAL = (
    SERIES_ID,
    MATERIAL_KEY,
    *as_floats(pick(PRECISION, "material", "level", "n_results", "n_censored", "n_runs", "n_days"), "n_results"),
    *pick(PRECISION, "first_measured_at", "last_measured_at", "lots", "s_between_lots"),
    Column("lowest_lot", "number", "The lowest of the lots' means."),
    Column("highest_lot", "number", "The highest of the lots' means."),
    Column("centred_away", "number", "The variance between lots that centring leaves out of s_I."),
    Column("df_between", "number", "The degrees of freedom between runs."),
    Column("df_within", "number", "The degrees of freedom within runs."),
    Column("ss_total", "number", "The sum of squares between and within runs."),
    Column("repeated", "number", "Where many results are equal: the commonest value."),
    Column("n_repeated", "integer", "How many results have that value."),
    Column("step", "number", "Where many results are equal: the step to which they are rounded."),
    Column("is_typed", "boolean", "Whether that value is far commoner than rounding explains, like a typed limit."),
    Column("n_fitted", "integer", "The number of censored results in the maximum-likelihood fit, if there is one."),
    ListColumn("failed_rows", pl.Int64(), "The `row_id` of each censored result whose limit is far from all results."),
)

MEAN_SQUARES = Frame(
    "One row a control material, with its analysis of variance by run.",
    "precision.control.analyse_materials",
    (
        *_OF_A_MATERIAL,
        Column("ms_between", "number", "The mean square between runs."),
        Column("ms_within", "number", "The mean square within runs; empty without replicates."),
        Column("n0", "number", "n₀, the effective number of results in a run."),
        Column("run_means_variance", "number", "The variance of the run means."),
        Column("mean_variance", "number", "The plain mean of the runs' variances."),
        Column("mean_inverse_n", "number", "The mean over the runs of 1/n."),
        _SMALLEST,
        Column("fitted_mean", "number", "For a partly censored material: its mean by maximum likelihood."),
        Column("fitted_sd", "number", "The SD of single results from the same fit."),
    ),
    key=("series_id", "material_key"),
)
MeanSquares = Annotated[pl.DataFrame, MEAN_SQUARES]

IS_CLEAR = Column(
    "is_clear", "boolean", "Whether the level is clearly above zero, so that percentages of it make sense."
)
_OF_AN_ESTIMATE = pick(
    PRECISION, "source", "estimator", "is_selected", "dof", "s_repeatability", "s_repeatability_pct", "s_intermediate",
    "s_intermediate_pct",
)  # fmt: skip

MATERIALS = Frame(
    "One row a control material and estimator of its precision. Most steps take only the selected rows.",
    "precision.control.control_precision",
    (
        *_OF_A_MATERIAL,
        *_OF_AN_ESTIMATE,
        *pick(PRECISION, "s_between_run", "s_between_run_pct", "s_between_lots_pct", "calculation"),
        IS_CLEAR,
        Column("is_fitted", "boolean", "Whether the maximum-likelihood fit is the material's selected estimator."),
        Column("uncensored_mean", "number", "The plain mean of the uncensored results, also where `level` is fitted."),
    ),
    key=("series_id", "material_key", "estimator"),
)
Materials = Annotated[pl.DataFrame, MATERIALS]

PAIRS = Frame(
    "One row a duplicate pair that is used.",
    "precision.duplicates.differences",
    (
        SERIES_ID,
        ROW_ID,
        *pick(_PAIRS, "conditions", "measured_at", "is_outlier"),
        Column("c", "number", "The mean of the two results."),
        Column("d", "number", "The first result minus the second."),
        Column("d_pct", "number", "d in percent of c; empty if a result is negative, or both are zero."),
        _SMALLEST,
    ),
    key=("row_id",),
)
Pairs = Annotated[pl.DataFrame, PAIRS]

DUPLICATES = Frame(
    "One row a series, conditions of its pairs, and estimator of their precision.",
    "precision.duplicates.duplicate_precision",
    (
        SERIES_ID,
        *_OF_AN_ESTIMATE,
        *pick(PRECISION, "conditions", "level", "n_results", "n_censored", "n_runs", "n_days"),
        *pick(PRECISION, "first_measured_at", "last_measured_at"),
        Column("s", "number", "The SD from the pairs: s_repeatability or s_intermediate, as the conditions say."),
        Column("s_pct", "number", "The SD from the relative differences, in percent."),
        Column("lowest", "number", "The lowest mean of a pair."),
        Column("highest", "number", "The highest mean of a pair."),
    ),
    key=("series_id", "conditions", "estimator"),
)
Duplicates = Annotated[pl.DataFrame, DUPLICATES]

PROFILES = Frame(
    "One row a series and conditions whose pairs are many and wide enough to fit s² = s₀² + (s₁c)².",
    "precision.profile.fit_profiles",
    (
        SERIES_ID,
        *pick(PRECISION, "conditions"),
        Column("s0", "number", "The SD at zero."),
        Column("s1", "number", "The relative SD at high concentrations, as a fraction."),
        Column("fit_weight", "number", "The sum of the pairs' weights, each 1/s⁴."),
        Column("fit_centre", "number", "The weighted mean of c²."),
        Column("fit_spread", "number", "The weighted sum of squares of c² about that mean."),
    ),
    key=("series_id", "conditions"),
)
Profiles = Annotated[pl.DataFrame, PROFILES]

REPEATABILITY = Frame(
    "One row a control material, or a series' duplicates, that gives the laboratory's own repeatability.",
    "approaches.reproducibility.own_repeatability",
    (
        SERIES_ID,
        Column("own_source", "text", "The kind of evidence.", choices=("control", "duplicates")),
        Column("own_level", "number", "The mean of its results."),
        Column("own", "number", "The repeatability SD."),
        Column("own_pct", "number", "The same, in percent."),
        Column("own_dof", "number", "Its degrees of freedom."),
    ),
)
Repeatability = Annotated[pl.DataFrame, REPEATABILITY]
