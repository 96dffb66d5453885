"""u(bias) from certified reference materials, proficiency tests and recoveries (Nordtest TR 537, ISO 11352)."""

import polars as pl

from transforms.critical_values import variance_ratio
from transforms.evidence import IS_USED, Evidence
from transforms.formulas import NO_DOF, effective_dof, percent, quadrature, ratio, rms
from transforms.levels import PLACE, absolute, in_range, relative
from transforms.series import with_settings
from transforms.wording import in_quadrature

NEAR_FACTOR = 3
ROBUST_FACTOR = 1.25
"""A robust mean or median is less efficient than the mean (ISO 13528)."""
MINIMUMS = {"crm": "min_crm_runs", "pt": "min_pt_results", "recovery": "min_recoveries"}
FIGURES = ("mean_bias", "rms_bias", "s_mean_bias", "u_reference", "u_bias")
_GROUP = ["level_id", "source"]


def deviations(evidence: Evidence, runs: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """One row a comparison with a reference value, in absolute and in relative terms, where each is known."""
    parts = {
        "crm": _crm_deviations(runs, evidence["reference_materials"]),
        "pt": _pt_deviations(evidence["pt_rounds"].filter(IS_USED)),
        "recovery": _recovery_deviations(evidence["recovery_runs"].filter(IS_USED), series),
    }
    return pl.concat(
        (part.with_columns(source=pl.lit(source)) for source, part in parts.items()), how="diagonal_relaxed"
    ).with_columns(pl.col("n").fill_null(1))


def _against(reference: str, result: pl.Expr, u_reference: pl.Expr) -> dict[str, pl.Expr]:
    value = pl.col(reference)
    return {
        "reference": value,
        "b": result - value,
        "b_pct": percent(result - value, value),
        "u_ref": u_reference,
        "u_ref_pct": percent(u_reference, value),
    }


def _crm_deviations(runs: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """A CRM's mean of run means against its certificate. s is relative to that mean."""
    mean = pl.col("mean")
    means = (
        runs.filter("for_bias")
        .group_by(row_id="certificate")
        .agg(mean.mean(), s_mean=mean.std() / pl.len().sqrt(), n=pl.len())
    )
    u_reference = pl.col("expanded_uncertainty") / pl.col("coverage_factor")
    return means.join(references, on="row_id").select(
        "series_id", "n", "s_mean", **_against("certified_value", mean, u_reference),
        s_mean_pct=percent(pl.col("s_mean"), mean), name="material",
    )  # fmt: skip


def sd_pt() -> pl.Expr:
    return pl.coalesce("sd_pt", pl.col("sd_pt_pct") * pl.col("assigned_value").abs() / 100)


def u_assigned() -> pl.Expr:
    """The organiser's figure, else sd_pt/√participants, times 1.25 for a robust assigned value."""
    factor = pl.when("robust").then(ROBUST_FACTOR).otherwise(1)
    return pl.coalesce("u_assigned", factor * sd_pt() / pl.col("participants").sqrt())


def _pt_deviations(rounds: pl.DataFrame) -> pl.DataFrame:
    return rounds.select(
        "series_id", "measured_at", **_against("assigned_value", pl.col("value"), u_assigned()), name="round"
    )


def _recovery_deviations(spikes: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    b_pct, added = pl.col("recovery_pct") - 100, pl.col("added")
    u_pct = pl.coalesce("u_added_pct", series["u_added_pct"].gather(spikes["series_id"]))
    return spikes.select(
        "series_id", "measured_at", reference=pl.coalesce("value", pl.col("native") + added),
        b=b_pct * added / 100, b_pct=b_pct, u_ref=u_pct * added / 100, u_ref_pct=u_pct,
    )  # fmt: skip


def minimum_count() -> pl.Expr:
    """The setting that holds for each row's source."""
    return pl.coalesce(pl.when(pl.col("source") == source).then(name) for source, name in MINIMUMS.items())


def evidence_at_levels(levels: pl.DataFrame, found: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """The deviations that speak for each level, with `b`, `u_ref` and `s_mean` in the terms of that level.

    A level takes a source's evidence within a factor of 3 when that alone meets the minimum, else all of it.
    A range takes the evidence in it, and borrows from the other ranges only when it has none at all.
    """
    found = (
        with_settings(found, series, *MINIMUMS.values(), "basis")
        .filter(pl.col("b_pct").is_not_null() | (pl.col("basis") == "absolute"))
        .with_columns(minimum=minimum_count(), series_basis="basis", b_measured="b", u_ref_measured="u_ref")
        .drop(*MINIMUMS.values(), "basis")
    )
    reference, level, is_range = pl.col("reference"), pl.col("level"), pl.col("origin") == "range"
    is_near = (
        pl.when(is_range)
        .then(in_range(reference) | reference.is_null())
        .otherwise(reference.is_between(level / NEAR_FACTOR, level * NEAR_FACTOR))
    )
    is_local = (
        pl.when(is_range)
        .then(pl.col("is_near").any().over("level_id"))
        .otherwise((pl.col("n") * pl.col("is_near")).sum().over(_GROUP) >= pl.col("minimum"))
    )
    wants_absolute = (pl.col("basis") == "absolute") & (pl.col("is_local") | (pl.col("series_basis") == "absolute"))
    place = levels.select(
        "level_id", "series_id", "level", "origin", "basis", "scale", "range_from", "range_to", "is_last"
    )
    return (
        place.join(found, on="series_id")
        .with_columns(is_near=is_near.fill_null(False))
        .with_columns(is_local=is_local)
        .filter(pl.col("is_near") | ~pl.col("is_local"))
        .with_columns(
            pl.when(wants_absolute).then(pl.coalesce(name, scaled)).otherwise(scaled).alias(name)
            for name in ("b", "u_ref", "s_mean")
            for scaled in [absolute(pl.col(f"{name}_pct"))]
        )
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
            calculation=pl.when(is_one_crm)
            .then(
                in_quadrature("u(bias)", {"b": pl.col("rms_bias"), "(s/√n)": s_mean.fill_null(0), "u_ref": u_reference})
            )
            .otherwise(in_quadrature("u(bias)", {"RMS(b)": pl.col("rms_bias"), "u_ref": u_reference})),
            dof_bias=effective_dof((scatter, scatter_dof), (u_reference, NO_DOF)),
            is_significant=pl.col("mean_bias").abs() > 2 * quadrature(s_mean, u_reference),
            meets_minimum=pl.col("n") >= pl.col("minimum"),
            is_set_aside=_is_noise_from_below() & pl.col("is_local").any().over("level_id"),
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


def _is_noise_from_below() -> pl.Expr:
    """Whether single results at lower concentrations deviate no more than a constant SD explains (χ², 5 %).

    Carried up in percent, that noise would pass for a large bias.
    """
    noise = quadrature(pl.col("constant_sd"), pl.col("u_ref_measured"))
    return (
        (pl.col("source") != "crm")
        & (pl.col("lowest_reference") < pl.col("level") / NEAR_FACTOR)
        & (pl.col("rms_measured") <= noise * variance_ratio(pl.col("n_references"), 0.95).sqrt())
    ).fill_null(False)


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
