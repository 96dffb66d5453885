"""u(bias) at each level: the chosen deviations are summed up, put through the formulas, and described."""

import polars as pl

from contracts.language import translatable
from transforms.bias import formulas
from transforms.bias.choice import GROUP, are_enough, evidence_at_levels, select_source
from transforms.formulas import rms
from transforms.frame_types import Biases, DeviationsAtLevels, LabSeries, LevelsWithConstantSd
from transforms.frame_types.bias import BIASES
from transforms.levels import MINIMUMS, PLACE, minimum_count, relative
from transforms.wording import in_quadrature

__all__ = ["FIGURES", "MINIMUMS", "bias_at_levels", "evidence_at_levels", "minimum_count"]

FIGURES = ("mean_bias", "rms_bias", "s_mean_bias", "u_reference", "u_bias")
_IS_ONE_CRM = (pl.col("source") == "crm") & (pl.col("n_references") == 1)

_NAMED = translatable("the settings name this source")
_ONLY = translatable("it is the only source")
_WITHOUT_NOISE = translatable("it is the largest, without those that show only the noise of lower levels")
_WITH_ENOUGH = translatable("it is the largest of those with enough data")
_SIGNIFICANT = translatable("it is the largest, and its bias is significant, though it has little data")
_NONE_ENOUGH = translatable("it is the largest, and none has enough data")
"""Why a source of evidence on bias was chosen."""


def bias_at_levels(levels: LevelsWithConstantSd, at_levels: DeviationsAtLevels, series: LabSeries) -> Biases:
    """Work out u(bias) from each source at each level, and select one source for the level."""
    return (
        _sum_up(at_levels)
        .join(levels.select(*PLACE, "scale", "is_clear", "constant_sd", "u_rw"), on="level_id")
        .pipe(_with_u_bias)
        .pipe(select_source, series)
        .with_columns(relative(pl.col(name)).alias(f"{name}_pct") for name in FIGURES)
        .with_columns(calculation=_calculation(), choice=pl.when("is_selected").then(_why_chosen()))
        .pipe(BIASES.only)
    )


def _sum_up(at_levels: DeviationsAtLevels) -> pl.DataFrame:
    b = pl.col("b")
    return at_levels.group_by(GROUP).agg(
        pl.col("n").sum(),
        pl.col("is_local", "is_narrowed", "minimum").first(),
        pl.col("is_carried_up").any(),
        meets_minimum=are_enough(),
        n_references=pl.len(),
        mean_bias=b.mean(),
        rms_bias=rms(b),
        dof_rms=formulas.dof_of_mean_square(b),
        s_mean_bias=pl.coalesce(b.std() / pl.len().sqrt(), pl.col("s_mean").first()),
        u_reference=pl.col("u_ref").mean().fill_null(0),
        last_measured_at=pl.coalesce("measured_at", "last_measured_at").max(),
        lowest_reference=pl.col("reference").min(),
        rms_measured=pl.when(~pl.col("b_measured").has_nulls()).then(rms(pl.col("b_measured"))),
        u_ref_measured=rms(pl.col("u_ref_measured")).fill_null(0),
    )


def _with_u_bias(sources: pl.DataFrame) -> pl.DataFrame:
    mean, s_mean, u_reference = pl.col("mean_bias"), pl.col("s_mean_bias"), pl.col("u_reference")
    u_bias = (
        pl.when(_IS_ONE_CRM)
        .then(formulas.from_one_crm(mean, s_mean.fill_null(0), u_reference))
        .otherwise(formulas.from_several(pl.col("rms_bias"), u_reference))
    )
    dof = pl.when(_IS_ONE_CRM).then((pl.col("n") - 1).clip(lower_bound=1)).otherwise("dof_rms")
    return sources.with_columns(
        u_bias=u_bias,
        dof_bias=formulas.dof_of_u_bias(u_bias, u_reference, dof),
        is_significant=formulas.is_significant(mean, s_mean, u_reference),
    )


def _calculation() -> pl.Expr:
    def formula(terms: dict[str, pl.Expr]) -> pl.Expr:
        return in_quadrature("u(bias)", terms | {"u_ref": pl.col("u_reference")})

    size = pl.col("rms_bias")
    return (
        pl.when(_IS_ONE_CRM).then(formula({"b": size, "(s/√n)": pl.col("s_mean_bias").fill_null(0)}))
        .when("is_carried_up").then(formula({"RMS(b + β·Δc)": size}))
        .otherwise(formula({"RMS(b)": size}))
    )  # fmt: skip


def _why_chosen() -> pl.Expr:
    return (
        pl.when(pl.col("bias_source") != "largest").then(pl.lit(_NAMED))
        .when(pl.len().over("level_id") == 1).then(pl.lit(_ONLY))
        .when(pl.col("is_set_aside").any().over("level_id"))
        .then(pl.lit(_WITHOUT_NOISE))
        .when("meets_minimum").then(pl.lit(_WITH_ENOUGH))
        .when("has_rival").then(pl.lit(_SIGNIFICANT))
        .otherwise(pl.lit(_NONE_ENOUGH))
    )  # fmt: skip
