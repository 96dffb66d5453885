"""u(bias) at each level, from the deviations that speak for it."""

import polars as pl

from transforms.bias.constant_noise import carried_up, is_noise_from_below
from transforms.formulas import NO_DOF, effective_dof, quadrature, ratio, rms
from transforms.levels import PLACE, absolute, in_range, is_near, relative
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature

MINIMUMS = {"crm": "min_crm_runs", "pt": "min_pt_results", "recovery": "min_recoveries"}
FIGURES = ("mean_bias", "rms_bias", "s_mean_bias", "u_reference", "u_bias")
_GROUP = ["level_id", "source"]


def minimum_count() -> pl.Expr:
    """The setting that holds for each row's source."""
    return pl.coalesce(pl.when(pl.col("source") == source).then(name) for source, name in MINIMUMS.items())


def evidence_at_levels(levels: pl.DataFrame, found: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """The deviations that speak for each level, with `b`, `u_ref` and `s_mean` in the terms of that level.

    A level takes a source's evidence within a factor of 3 when that alone meets the minimum, else all of it.
    A range takes the evidence in it, and borrows from the other ranges only when it has none at all.
    """
    found = (
        with_settings(found, series, *MINIMUMS.values(), "basis", "bias_source")
        .filter(pl.col("b_pct").is_not_null() | (pl.col("basis") == "absolute"))
        .with_columns(minimum=minimum_count(), series_basis="basis", b_measured="b", u_ref_measured="u_ref")
        .drop(*MINIMUMS.values(), "basis")
    )
    reference, level, is_range = pl.col("reference"), pl.col("level"), pl.col("origin") == "range"
    belongs = pl.when(is_range).then(in_range(reference) | reference.is_null()).otherwise(is_near(reference, level))
    is_local = (
        pl.when(is_range)
        .then(pl.col("is_near").any().over("level_id"))
        .otherwise((pl.col("n") * pl.col("is_near")).sum().over(_GROUP) >= pl.col("minimum"))
    )
    wants_absolute = (pl.col("basis") == "absolute") & (pl.col("is_local") | (pl.col("series_basis") == "absolute"))
    place = levels.select(
        "level_id", "series_id", "level", "origin", "basis", "scale", "range_from", "range_to", "is_last", "constant_sd"
    )
    return (
        place.join(found, on="series_id")
        .with_columns(is_near=belongs.fill_null(False))
        .with_columns(is_local=is_local)
        .filter(pl.col("is_near") | ~pl.col("is_local"))
        .with_columns(
            pl.when(wants_absolute).then(pl.coalesce(name, scaled)).otherwise(scaled).alias(name)
            for name in ("b", "u_ref", "s_mean")
            for scaled in [absolute(pl.col(f"{name}_pct"))]
        )
        .pipe(carried_up, _GROUP)
    )


def bias_at_levels(levels: pl.DataFrame, at_levels: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """One row a level and source.

    One CRM: √(b² + s²/n + u_ref²). Several references: √(RMS(b)² + mean(u_ref)²); each deviation also holds the
    laboratory's random error, so that errs on the high side.
    """
    b, u_reference, s_mean = pl.col("b"), pl.col("u_reference"), pl.col("s_mean_bias")
    is_one_crm = (pl.col("source") == "crm") & (pl.col("n_references") == 1)
    scatter = quadrature(pl.col("rms_bias"), pl.when(is_one_crm).then(s_mean).fill_null(0))
    scatter_dof = pl.when(is_one_crm).then((pl.col("n") - 1).clip(lower_bound=1)).otherwise("dof_rms")
    return (
        at_levels.group_by(_GROUP)
        .agg(
            pl.col("n").sum(),
            pl.col("is_local", "minimum").first(),
            pl.col("is_carried_up").any(),
            n_references=pl.len(),
            mean_bias=b.mean(),
            rms_bias=rms(b),
            dof_rms=_dof_of_mean_square(b),
            s_mean_bias=pl.coalesce(b.std() / pl.len().sqrt(), pl.col("s_mean").first()),
            u_reference=pl.col("u_ref").mean().fill_null(0),
            lowest_reference=pl.col("reference").min(),
            rms_measured=pl.when(~pl.col("b_measured").has_nulls()).then(rms(pl.col("b_measured"))),
            u_ref_measured=rms(pl.col("u_ref_measured")).fill_null(0),
        )
        .join(levels.select(*PLACE, "scale", "is_clear", "constant_sd"), on="level_id")
        .with_columns(
            u_bias=quadrature(scatter, u_reference),
            calculation=_calculation(is_one_crm),
            dof_bias=effective_dof((scatter, scatter_dof), (u_reference, NO_DOF)),
            is_significant=pl.col("mean_bias").abs() > 2 * quadrature(s_mean, u_reference),
            meets_minimum=pl.col("n") >= pl.col("minimum"),
            is_set_aside=is_noise_from_below() & pl.col("is_local").any().over("level_id"),
        )
        .with_columns(relative(pl.col(name)).alias(f"{name}_pct") for name in FIGURES)
        .pipe(with_settings, series, "bias_source")
        .sort("level_id", "is_set_aside", ~pl.col("meets_minimum"), -pl.col("u_bias"), "source")
        .with_columns(
            is_selected=pl.when(pl.col("bias_source") == "largest")
            .then(pl.col("level_id").is_first_distinct())
            .otherwise(pl.col("source") == pl.col("bias_source"))
        )
        .with_columns(choice=pl.when("is_selected").then(_why_chosen()))
    )


def _calculation(is_one_crm: pl.Expr) -> pl.Expr:
    def formula(terms: dict[str, pl.Expr]) -> pl.Expr:
        return in_quadrature("u(bias)", terms | {"u_ref": pl.col("u_reference")})

    size = pl.col("rms_bias")
    return (
        pl.when(is_one_crm).then(formula({"b": size, "(s/√n)": pl.col("s_mean_bias").fill_null(0)}))
        .when("is_carried_up").then(formula({"RMS(b + β·Δc)": size}))
        .otherwise(formula({"RMS(b)": size}))
    )  # fmt: skip


def _dof_of_mean_square(b: pl.Expr) -> pl.Expr:
    """One a deviation, or fewer where a few large ones dominate: 2·mean(b²)²/Var(mean(b²)), from the data."""
    return pl.min_horizontal(pl.len(), ratio(2 * pl.len() * b.pow(2).mean().pow(2), b.pow(2).var()))


def _why_chosen() -> pl.Expr:
    return (
        pl.when(pl.col("bias_source") != "largest").then(pl.lit("the settings name this source"))
        .when(pl.len().over("level_id") == 1).then(pl.lit("it is the only source"))
        .when(pl.col("is_set_aside").any().over("level_id"))
        .then(pl.lit("it is the largest, without those that show only the noise of lower levels"))
        .when("meets_minimum").then(pl.lit("it is the largest of those with enough data"))
        .otherwise(pl.lit("it is the largest, and none has enough data"))
    )  # fmt: skip
