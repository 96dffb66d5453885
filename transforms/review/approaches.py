"""Findings about the approaches, budgets and studies."""

from collections.abc import Iterator

import polars as pl

from transforms.estimation import Estimates
from transforms.frame_types import LabSeries
from transforms.messages import stored
from transforms.qc_data.series import among
from transforms.review.finding import (
    finding,
    listed,
    number,
    phrase,
    quantity,
)
from transforms.review.requirements import review_requirements

MIN_SUBSAMPLES = 10


def review_approaches(estimates: Estimates, series: LabSeries | None = None) -> Iterator[pl.DataFrame]:
    uncertainty, availability = estimates.comparison.uncertainty, estimates.comparison.availability
    chosen = uncertainty.filter(pl.col("approach") != "nordtest").group_by("series_id", "approach").agg("status")
    lacking = chosen.filter(pl.col("status").list.contains("incomplete")).join(
        availability, on=["series_id", "approach"]
    )
    if estimates.sampling:  # a missing sampling term has a finding of its own
        lacking = lacking.remove("is_available", among(estimates.sampling.terms.drop_nulls("lack")))
    lack = (
        pl.when("is_available")
        .then(phrase("at some levels, {}", stored("needs")))
        .otherwise(stored(pl.coalesce("failure", "needs")))
    )
    has_bad_budget = pl.col("series_id").is_in(estimates.budgets.problems["series_id"].implode())
    yield finding(
        lacking, "approach_unavailable", "the approach {} gives no figure: {}. Supply that, or change the approach "
        "setting.",
        "approach", lack, subject="approach",
    )  # fmt: skip
    yield finding(
        chosen.filter(pl.col("status").list.contains("provisional")),
        "too_few_results",
        "the approach {} rests on less data than its minimum. It is provisional until more arrives.",
        "approach",
        subject="approach",
    )
    yield finding(
        availability.drop_nulls("failure").remove(has_bad_budget, approach="budget"),
        "approach_test_failed",
        "the approach {} gives no figure, because {}. Look for the cause.",
        "approach",
        stored("failure"),
        subject="approach",
    )
    yield finding(
        uncertainty.drop_nulls("uncertainty_factor").group_by("series_id").agg(pl.col("uncertainty_factor").max()),
        "asymmetric_interval",
        "u_c is over 20 %, where ± U can mislead. Consider the uncertainty factor (up to {}): from result/factor to "
        "result×factor.",
        number("uncertainty_factor", 3),
    )  # fmt: skip
    yield finding(estimates.budgets.problems, "budget_refused", "{}", stored("wording"), subject="budget")
    yield finding(
        estimates.budgets.results.filter(~pl.col("monte_carlo_agrees")), "budget_not_linear",
        "in {}, Monte Carlo gives a u of {} against {} by the law of propagation. Use the Monte Carlo interval, or "
        "revise the model.",
        "budget", quantity("monte_carlo_u", 3), quantity("u_c", 3), subject="budget",
    )  # fmt: skip
    yield from _studies(estimates)
    yield from review_requirements(estimates.tables, series)


def _studies(estimates: Estimates) -> Iterator[pl.DataFrame]:
    yield finding(
        estimates.unfitted_designs.sort("material").group_by("series_id").agg(names=listed(pl.col("material"))),
        "design_not_fitted",
        "the crossed design of {} did not converge, so it has no variance components. U does not depend on them.",
        "names",
    )  # fmt: skip
    if (laboratories := estimates.tables.get("interlab_laboratories")) is not None:
        outliers = laboratories.filter(pl.col("verdict") == "outlier").group_by("series_id", "study", "sample")
        yield finding(
            outliers.agg(names=listed(pl.col("laboratory").unique().sort())), "interlab_outlier",
            "in study {}, sample {}, laboratory {} is an outlier, and is kept. To drop it, fill in its excluded "
            "column.",
            "study", "sample", "names", subject=pl.format("{} {}", "study", "sample"),
        )  # fmt: skip
    if (samples := estimates.tables.get("homogeneity")) is not None:
        yield finding(
            samples.filter(pl.col("n_subsamples") < MIN_SUBSAMPLES), "too_few_results",
            "the homogeneity study of {} has {} subsamples of the {} needed. Measure more.",
            "sample", "n_subsamples", pl.lit(MIN_SUBSAMPLES), subject="sample",
        )  # fmt: skip
