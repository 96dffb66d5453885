"""Findings about the approaches, budgets and studies."""

from collections.abc import Iterator

import polars as pl

from transforms.estimation import Estimates
from transforms.reporting.requirements import TIE
from transforms.review.finding import finding, listed
from transforms.wording import figure

MIN_SUBSAMPLES = 10


def review_approaches(estimates: Estimates) -> Iterator[pl.DataFrame]:
    uncertainty, availability = estimates.comparison.uncertainty, estimates.comparison.availability
    chosen = uncertainty.filter(pl.col("approach") != "nordtest").group_by("series_id", "approach").agg("status")
    lacking = chosen.filter(pl.col("status").list.contains("incomplete")).join(
        availability, on=["series_id", "approach"]
    )
    yield finding(
        lacking, "approach_unavailable", "the approach {} gives no figure: {}. Supply that, or change the approach "
        "setting.",
        "approach", pl.coalesce("reason", pl.format("at some levels, {}", "needs")), subject="approach",
    )  # fmt: skip
    yield finding(
        chosen.filter(pl.col("status").list.contains("provisional")),
        "too_few_results",
        "the approach {} rests on less data than its minimum. It is provisional until more arrives.",
        "approach",
        subject="approach",
    )
    yield finding(
        availability.drop_nulls("failure").filter(~pl.col("failure").str.ends_with("has a fault")),
        "approach_test_failed",
        "the approach {} gives no figure, because {}. Look for the cause.",
        "approach",
        "failure",
        subject="approach",
    )
    yield finding(
        uncertainty.drop_nulls("uncertainty_factor").group_by("series_id").agg(pl.col("uncertainty_factor").max()),
        "asymmetric_interval",
        "u_c is over 20 %, where ± U can mislead. Consider the uncertainty factor (up to {}): from result/factor to "
        "result×factor.",
        figure("uncertainty_factor", 3),
    )  # fmt: skip
    yield finding(estimates.budgets.problems, "budget_refused", "{}.", "problem", subject="budget")
    yield finding(
        estimates.budgets.results.filter(~pl.col("monte_carlo_agrees")), "budget_not_linear",
        "in {}, Monte Carlo gives a u of {} against {} by the law of propagation. Use the Monte Carlo interval, or "
        "revise the model.",
        "budget", figure("monte_carlo_u", 3), figure("u_c", 3), subject="budget",
    )  # fmt: skip
    yield from _studies(estimates)
    yield from _requirements(estimates.tables["requirements"])


def _requirements(requirements: pl.DataFrame) -> Iterator[pl.DataFrame]:
    worst = requirements.sort("margin_pct").unique(["series_id", "requirement", "verdict"], keep="first")
    yield finding(
        worst.filter(pl.col("loq") > pl.col("allowed_loq") * (1 + TIE)), "requirement_not_met",
        "the requirement {} is not met: the LOQ is {} and may be at most {}, which is 30 % of the standard. Lower the "
        "LOQ.", "requirement", figure("loq"), figure("allowed_loq"), subject="requirement",
    )  # fmt: skip
    yield finding(
        worst.filter(pl.col("margin_pct") <= -100 * TIE, verdict="not_met"),
        "requirement_not_met",
        "the requirement {} is not met: at {}, {} is {} and may be at most {}. Reduce the largest component.",
        "requirement",
        figure("concentration"),
        pl.col("quantity").replace({"expanded_u": "U"}),
        figure("obtained"),
        figure("allowed"),
        subject="requirement",
    )
    yield finding(
        worst.filter(pl.col("verdict") == "unknown"), "requirement_unknown",
        "the requirement {} cannot be checked. It needs a U at its concentration; the directive also needs the loq "
        "setting, and the regulation the lod setting.",
        "requirement", subject="requirement",
    )  # fmt: skip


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
            f"the homogeneity study of {{}} has {{}} subsamples of the {MIN_SUBSAMPLES} needed. Measure more.",
            "sample", "n_subsamples", subject="sample",
        )  # fmt: skip
