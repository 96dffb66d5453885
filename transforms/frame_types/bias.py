"""Deviations from reference values, and the u(bias) that they give at each level."""

from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published import fields as f
from contracts.published.comparisons import PT_SCORES, TRUENESS_TESTS
from contracts.published.estimates import BIAS, UNCERTAINTY
from transforms.frame_types.description import SERIES_ID, Frame, all_but, like_published, pick
from transforms.frame_types.evidence import EVIDENCE, KIND, ROW_ID, SERIES
from transforms.frame_types.levels import DOF_BIAS, LEVEL_ID, SCALE

_OF_A_RESULT = (
    SERIES_ID,
    *pick(BIAS, "source"),
    KIND,
    ROW_ID,
    Column("name", "text", "The name of the material or of the PT round; empty for a spike."),
    Column("measured_at", "timestamp", "When it was measured; empty for a CRM."),
    Column("reference", "number", "The concentration expected: certified, assigned, the target, or native + added."),
    Column("base", "number", "What the percentages are taken of: `reference`, or for a spike the amount added."),
    *pick(EVIDENCE.frames["recovery_runs"], "native"),
    Column("b", "number", "The result minus the reference value; empty for a recovery given only in percent."),
    Column("b_pct", "number", "b in percent of `base`."),
    Column("u_ref", "number", "The standard uncertainty of the reference value; empty if it is not known."),
    Column("u_ref_pct", "number", "u_ref in percent of `base`."),
)

DEVIATIONS = Frame(
    "One row a comparison with a reference value: a PT result, a spike, a control result that has a target, or the "
    "mean of a CRM's runs. The `row_id` of a CRM is that of its certificate.",
    "bias.deviations.find_deviations",
    (
        *_OF_A_RESULT,
        Column("n", "integer", "For a CRM, the number of its runs; otherwise 1."),
        Column("n_days", "integer", "For a CRM: the number of days with runs."),
        Column("last_measured_at", "timestamp", "For a CRM: its newest result."),
        Column("s_mean", "number", "For a CRM: the SD of the mean of its runs, s/√n."),
        Column("s_mean_pct", "number", "s_mean in percent of that mean."),
    ),
    key=("kind", "row_id"),
)
Deviations = Annotated[pl.DataFrame, DEVIATIONS]

CENSORED_DEVIATIONS = Frame(
    "One row a censored PT result or spike whose reference value lies beyond its limit. `b` is taken at that limit, so "
    "it is the smallest deviation possible.",
    "bias.censored.censored_deviations",
    (*_OF_A_RESULT, Column("is_failure", "boolean", "Whether limit and reference differ by over a factor of 2.")),
    key=DEVIATIONS.key,
)
CensoredDeviations = Annotated[pl.DataFrame, CENSORED_DEVIATIONS]

_OF_A_SOURCE = (
    LEVEL_ID,
    Column("minimum", "integer", "The number of results that this source needs, from the settings."),
    Column("is_narrowed", "boolean", "Whether some of the source's evidence was left out as too far from the level."),
    Column("is_carried_up", "boolean", "Whether the rule on constant noise carried a deviation up from a lower level."),
)

DEVIATIONS_AT_LEVELS = Frame(
    "One row a level and a deviation that counts there. `b`, `u_ref` and `s_mean` are converted to amounts at the "
    "level's `scale`.",
    "bias.choice.evidence_at_levels",
    (
        *DEVIATIONS.columns,
        *_OF_A_SOURCE,
        *pick(BIAS, "is_local"),
        Column("b_measured", "number", "`b` as it was before that conversion."),
        Column("u_ref_measured", "number", "`u_ref` as it was before that conversion."),
    ),
    key=("level_id", *DEVIATIONS.key),
)
DeviationsAtLevels = Annotated[pl.DataFrame, DEVIATIONS_AT_LEVELS]

BIASES = like_published(
    BIAS,
    "bias.at_levels.bias_at_levels",
    *_OF_A_SOURCE,
    SCALE,
    DOF_BIAS,
    *pick(UNCERTAINTY, "u_rw"),
    *pick(SERIES, "bias_source"),
    Column("last_measured_at", "timestamp", "The source's newest result."),
    Column("competes", "boolean", "Whether `largest` may choose it: it meets its minimum, its bias is significant, or "
           "no source meets its minimum."),
    Column("is_set_aside", "boolean", "Whether `largest` passes it over, because it shows only the noise of far lower "
           "levels and another source lies near this level."),
)  # fmt: skip
Biases = Annotated[pl.DataFrame, BIASES]

REFERENCES = Frame(
    "One row a reference that trueness can be tested against: a CRM, or the mean of all a series' deviations from one "
    "other source.",
    "bias.trueness.references",
    (
        SERIES_ID,
        Column("reference_id", "integer", "Its position."),
        *pick(TRUENESS_TESTS, "source", "material", "reference_value", "n", "mean_bias", "mean_bias_pct"),
        Column("reference", "number", "The same as `reference_value`, under the name that the deviations use."),
        Column("is_relative", "boolean", "Whether `b`, `u_ref`, `s_mean` and `limit` are in percent, not in the unit."),
        Column("b", "number", "The mean deviation."),
        Column("u_ref", "number", "The mean standard uncertainty of the reference values."),
        Column("s_mean", "number", "The SD of the mean deviation, s/√n."),
        Column("limit", "number", "The largest bias that the settings accept, if they give one."),
        Column("chosen_test", "text", "The test that decides: `trueness_test`, or its default."),
        Column("is_judged", "boolean", "Whether it is of the one source on which the series' trueness is judged."),
    ),
    key=("reference_id",),
)
References = Annotated[pl.DataFrame, REFERENCES]

Z_SCORES = Frame(
    PT_SCORES.description,
    "comparison.pt_scores.pt_scores",
    (
        SERIES_ID,
        ROW_ID,
        *pick(PT_SCORES, "round", "sample", "measured_at", "value", "assigned_value", "z", "is_satisfactory"),
        *pick(EVIDENCE.frames["pt_rounds"], "tolerance", "tolerance_pct"),
        Column("sd", "number", "The SD between participants, in the series' unit."),
        *pick(DEVIATIONS, "u_ref"),
    ),
    key=("row_id",),
)
ZScores = Annotated[pl.DataFrame, Z_SCORES]

ZETA_SCORES = like_published(
    PT_SCORES,
    "comparison.pt_scores.with_zeta",
    *all_but(Z_SCORES, "series_id", *PT_SCORES.names),
    f.COVERAGE_FACTOR,
    optional=(*f.in_log10("u_c"), Column("is_log", "boolean", "True on a log basis, where zeta is of logarithms.")),
)
ZetaScores = Annotated[pl.DataFrame, ZETA_SCORES]
