"""Findings about the estimates: what is missing, thin or doubtful."""

from collections.abc import Iterator

import polars as pl

from contracts.language import translatable
from transforms.doubts.known_faults import MANY_CENSORED, is_too_censored
from transforms.estimation import Estimates
from transforms.frame_types import LabSeries, LevelsWithBias, RangeModels
from transforms.qc_data.series import with_settings
from transforms.review.finding import (
    finding,
    listed,
    number,
    percent,
    phrase,
    place,
    quantity,
    verbatim,
    word,
)

LOTS_DIFFER = 1.5
LONG_RUN_DAYS = 7
_BIAS_ADVICE = {
    "largest": translatable(
        'Supply PT rounds, recoveries or a CRM\'s certificate, or set bias_source = "none" if the method '
        "defines its measurand."
    ),
    "crm": translatable("Supply a certificate for one of the control materials, or change bias_source."),
    "pt": translatable("Supply PT rounds, or change bias_source."),
    "recovery": translatable("Supply recoveries, or change bias_source."),
    "control": translatable("Give the control results their target_value, or change bias_source."),
}


def review_estimates(estimates: Estimates, series: LabSeries) -> Iterator[pl.DataFrame]:
    yield from _levels(_nordtest_levels(estimates), series)
    yield from _precision(estimates)
    yield from _bias(estimates)
    yield from _models(estimates.tables["range_models"])


def _nordtest_levels(estimates: Estimates) -> pl.DataFrame:
    """The levels whose published figure is Nordtest's. `most` is the upper confidence limit of U over U."""
    chosen = estimates.tables["uncertainty"].filter(approach="nordtest")
    most = pl.coalesce(
        pl.col("expanded_u_high") / pl.col("expanded_u"), pl.col("expanded_u_high_pct") / pl.col("expanded_u_pct")
    )
    return estimates.levels.join(chosen.select("level_id", "u_extra_pct", most=most), on="level_id")


def _reach() -> pl.Expr:
    return pl.coalesce(phrase("U may be up to {} times as large", number("most", 2)), phrase("there is no U yet"))


def _at(levels: pl.DataFrame, *first: str) -> pl.DataFrame:
    """One row a series, with `at`, the names of these levels, and the first value of each column in `first`."""
    if levels.is_empty():  # `finding` then asks for no column
        return levels
    named = levels.sort("level_id").select("series_id", *first, at=place())
    return named.group_by("series_id").agg(*(pl.col(name).first() for name in first), at=listed(pl.col("at")))


def _levels(levels: LevelsWithBias, series: LabSeries) -> Iterator[pl.DataFrame]:
    no_precision, has_pairs = pl.col("precision_source").is_null(), pl.col("s_rep").is_not_null()
    yield finding(
        _at(levels.filter(no_precision & ~has_pairs)), "missing_precision",
        "no u(Rw) at {}. Supply uncensored control results from two or more runs, or duplicates, or set "
        "u_rw_pct.", "at",
    )  # fmt: skip
    yield finding(
        _at(levels.filter(no_precision & has_pairs)), "missing_between_run",
        "at {}, duplicates within a run are the only evidence on precision. Supply control results, or set "
        "u_between_run_pct.", "at",
    )  # fmt: skip
    yield finding(
        _at(levels.filter(pl.col("bias_source").is_null()), "wanted_bias_source"), "missing_bias",
        "no evidence on bias at {}. {}", "at", word(pl.col("wanted_bias_source").replace(_BIAS_ADVICE)),
    )  # fmt: skip
    yield finding(
        levels.filter(pl.col("level").is_null() & pl.col("u_extra_pct").is_null()), "missing_level",
        "an extra component is absolute, but no evidence names a concentration. Give it as u_pct.",
    )  # fmt: skip
    yield finding(
        _at(levels.filter(~pl.col("is_clear").any().over("series_id"), basis="relative")), "level_near_zero",
        "{} is not clearly above zero, so it has no percentages, and gives no U for higher results. If the "
        'uncertainty does not depend on the level, set basis = "absolute".', "at",
    )  # fmt: skip
    yield finding(
        _with_constant_noise(levels), "constant_noise",
        "the SD is much the same from {} to {}, but bias is carried between levels in percent, which can overstate U "
        'at the top. Consider basis = "absolute", or ranges.', quantity("low"), quantity("high"),
    )  # fmt: skip
    thin = with_settings(levels.filter(~pl.col("has_enough_precision")), series, "min_control_runs", "min_pairs")
    few_runs = pl.col("precision_source").str.contains("control") & (pl.col("n_control") < pl.col("min_control_runs"))
    n_pairs = pl.when(pair_conditions="int").then("n_int").otherwise(pl.min_horizontal("n_rep", "n_int"))
    lack = (
        pl.when(few_runs)
        .then(phrase("too few independent days of control runs ({} of the {} needed)", "n_control", "min_control_runs"))
        .when(precision_source="recoveries")
        .then(phrase("too few days of spikes ({} of the {} needed)", "n_spikes", "min_control_runs"))
        .otherwise(phrase("too few independent pairs ({} of the {} needed)", n_pairs, "min_pairs"))
    )
    yield finding(
        _at(thin.with_columns(lack=lack), "lack", "most"), "too_few_results",
        "u(Rw) at {} rests on {}, so {}. It is provisional until more arrive.", "at", "lack", _reach(),
        subject=pl.lit("precision"),
    )  # fmt: skip


def _with_constant_noise(levels: pl.DataFrame) -> pl.DataFrame:
    return (
        levels.filter("is_clear", pl.col("constant_sd").is_not_null(), pl.col("u_bias") > 0)
        .group_by("series_id")
        .agg(low=pl.col("level").min(), high=pl.col("level").max())
    )


def _precision(estimates: Estimates) -> Iterator[pl.DataFrame]:
    both = (
        estimates.tables["precision"]
        .filter("is_selected")
        .with_columns(
            s=pl.coalesce("s", "s_intermediate"),
            name=pl.coalesce("material", pl.format("the {} duplicates", "conditions")),
            shown=pl.coalesce(verbatim("material"), phrase("the {} duplicates", word("conditions"))),
        )
    )
    materials = both.filter(pl.col("source") == "control")
    n, n_censored = pl.when(pl.col("source") == "control").then("n_results").otherwise("n_runs"), pl.col("n_censored")
    is_many, is_fitted = n_censored > MANY_CENSORED * (n + n_censored), pl.col("estimator") == "censored_fit"
    counts = ("n_censored", (n + n_censored).cast(pl.Int64), "shown")
    yield finding(
        both.filter(n == 0).sort("name").group_by("series_id").agg(names=listed(pl.col("shown"))), "only_censored",
        "every result of {} is censored. Supply the uncensored readings, or use a material with more analyte.", "names",
    )  # fmt: skip
    yield finding(
        both.filter(n > 0, is_many, ~is_fitted), "many_censored",
        "{} of {} results of {} are censored and left out, so the SD of the rest is too low. Supply the uncensored "
        "readings.", *counts, subject="name",
    )  # fmt: skip
    yield finding(
        both.filter(is_fitted, is_too_censored()), "many_censored",
        "{} of {} results of {} are censored. Its SD is fitted to the few that are left, and may be out by half or "
        "more. Supply the uncensored readings.", *counts, subject="name",
    )  # fmt: skip
    yield finding(
        both.filter(is_fitted, ~is_too_censored()), "partly_censored",
        "{} of {} results of {} are censored. Its mean and SD allow for that, by maximum likelihood.",
        *counts, subject="name",
    )  # fmt: skip
    yield finding(
        both.filter(pl.col("s") == 0), "constant_results",
        "the results of {} do not vary, so they say nothing about precision. Export them with more digits.",
        "shown", subject="name",
    )  # fmt: skip
    yield finding(
        materials.filter(pl.col("is_clear") & (pl.col("highest_lot") > LOTS_DIFFER * pl.col("lowest_lot"))),
        "lots_differ",
        "the lots of {} have means from {} to {}, and are pooled at one level. Give them different material names.",
        "material",
        quantity("lowest_lot"),
        quantity("highest_lot"),
        subject="material",
    )
    is_long = (pl.col("last") - pl.col("first")).dt.total_days() > LONG_RUN_DAYS
    yield finding(
        estimates.runs.filter(is_long).group_by("series_id").agg(names=listed(pl.col("run").unique().sort())),
        "long_run",
        "the results of run {} span over a week, and count as one run. If the name is reused, make it unique.",
        "names",
    )


def _bias(estimates: Estimates) -> Iterator[pl.DataFrame]:
    used = _nordtest_levels(estimates).select("level_id", "origin", "has_enough_bias", "most")
    selected = estimates.tables["bias"].filter("is_selected").join(used, on="level_id")
    thin = _at(selected.filter(~pl.col("has_enough_bias")), "n", "minimum", "source", "most")
    yield finding(
        thin.filter(pl.col("n") < pl.col("minimum")), "too_few_results",
        "u(bias) at {} rests on too few {} results ({} of the {} needed), so {}. It is provisional until more arrive.",
        "at", word("source"), "n", "minimum", _reach(), subject=pl.lit("bias"),
    )  # fmt: skip
    yield finding(
        thin.filter(pl.col("n") >= pl.col("minimum")), "too_few_results",
        "u(bias) at {} rests on {} {} results from too few days, so {}. It is provisional until more arrive.",
        "at", "n", word("source"), _reach(), subject=pl.lit("bias"),
    )  # fmt: skip
    size = pl.coalesce(percent("mean_bias_pct"), quantity("mean_bias", 2))
    yield finding(
        _at(selected.filter("is_significant").with_columns(size=size), "size", "source"), "significant_bias",
        "a mean bias of {} ({}) at {} is significant. It is part of U; look for its cause.",
        "size", word("source"), "at",
    )  # fmt: skip
    yield finding(
        _at(selected.filter((pl.col("origin") == "range") & ~pl.col("is_local"))), "bias_from_other_levels",
        "{} has no evidence on bias, so that of the other concentrations was used. Supply some in that range.", "at",
    )  # fmt: skip
    unknown = (
        estimates.deviations.filter(pl.col("u_ref").is_null() & pl.col("u_ref_pct").is_null())
        .group_by("series_id", "source")
        .agg(n=pl.len())
    )
    advice = (
        pl.when(source="pt")
        .then(phrase("Give u_assigned, or sd_pt and participants."))
        .when(pl.col("source").is_in(["recovery", "control"]))
        .then(phrase("Set u_added_pct, or give it in a column of the file."))
        .otherwise(phrase("Give the certificate's uncertainty."))
    )
    yield finding(
        unknown, "missing_reference_uncertainty",
        "{} {} results have no uncertainty for their reference value. It was taken from the others, or else as "
        "zero. {}",
        "n", word("source"), advice, subject="source",
    )  # fmt: skip


def _models(models: RangeModels) -> Iterator[pl.DataFrame]:
    pinned = pl.col("range_model")
    verdicts = models.group_by("series_id", "range_model").agg(
        is_selected=pl.col("is_selected").any(),
        is_sound=pl.all_horizontal("is_selected", "is_accepted", "is_within_intervals").any(),
    )
    yield finding(
        verdicts.filter((pinned == "auto") & ~pl.col("is_selected")), "no_model_accepted",
        "no range model both passes AQUAREF's test and stays within the levels' confidence intervals, so U is "
        "interpolated between the levels. Check any level that differs.",
    )  # fmt: skip
    outcome = (
        pl.when("is_selected")
        .then(phrase("is used all the same"))
        .otherwise(phrase("is not even positive, so U is interpolated"))
    )
    yield finding(
        verdicts.filter(~pinned.is_in(["auto", "interpolated"]) & ~pl.col("is_sound")), "pinned_model_rejected",
        "the pinned model {} fails AQUAREF's test, or leaves a level's confidence interval, and {}. Consider removing "
        "range_model.", "range_model", outcome,
    )  # fmt: skip
