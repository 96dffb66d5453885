"""Which approaches are valid for each series, and which of them is published."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from contracts.language import Message, wording_of
from transforms import combine
from transforms.approaches import APPROACHES
from transforms.approaches.candidate import Groundwork
from transforms.bias import trueness
from transforms.comparison.recommendation import recommend
from transforms.frame_types import (
    ApproachFigures,
    Availability,
    Candidates,
    ExtraTerms,
    LabSeries,
    LevelsWithBias,
    Recommendations,
    References,
    StatedUncertainty,
    TruenessTests,
)
from transforms.frame_types.approaches import APPROACH_FIGURES, CANDIDATES, STATED_UNCERTAINTY, TRUENESS_TESTS
from transforms.levels import LEVEL
from transforms.messages import in_english, stored, verbatim, word, wording
from transforms.qc_data.series import with_settings
from transforms.studies.sampling_term import Sampling, with_sampling

_OF = ["series_id", "approach"]
_OPTIONAL: dict[str, Any] = {"failure": pl.String} | dict.fromkeys(
    ("u_tested", "stated_k", "correction_factor"), pl.Float64
)


@dataclass
class Comparison:
    """Every approach's figures and tests. `uncertainty` has those of the approach that each series selects."""

    uncertainty: StatedUncertainty
    approaches: ApproachFigures
    availability: Availability
    recommendations: Recommendations
    trueness_tests: TruenessTests


def compare(work: Groundwork, extra_terms: ExtraTerms, sampling: Sampling | None = None) -> Comparison:
    """Work out and test every approach, and expand each u_c to U. Without `sampling`, U covers the analysis alone."""
    series = work.series
    rows = _candidates(work)
    tests = pl.concat(
        [trueness.general_tests(work.references), trueness.normalized_errors(work.references, rows)],
        how="diagonal_relaxed",
    )
    failures = _failures(rows, tests, work.references)
    rows = rows.drop("failure").drop_nulls("origin").join(failures, on=_OF, how="left")
    rows = rows.with_columns(u_c=pl.when(pl.col("failure").is_null()).then("u_c"))
    availability = _availability(rows, failures, work.levels)
    for_counts = pl.col("series_id").is_in(series.filter(approach="iso_19036")["series_id"].implode())
    availability = availability.filter((pl.col("approach") != "iso_19036") | pl.col("is_available") | for_counts)
    recommendations = recommend(availability, work, rows)
    rows = combine.with_extra_components(_selected(rows, work.levels, series), extra_terms)
    rows = combine.expand(with_sampling(rows, sampling), series)
    recommended = recommendations.select("series_id", "recommended_approach")
    approaches = rows.filter(pl.col("status") != "incomplete").join(recommended, on="series_id", how="left")
    approaches = approaches.with_columns(is_recommended=pl.col("approach").eq_missing(pl.col("recommended_approach")))
    return Comparison(
        uncertainty=STATED_UNCERTAINTY.only(rows.filter("is_selected")),
        approaches=APPROACH_FIGURES.only(approaches),
        availability=availability,
        recommendations=recommendations,
        trueness_tests=TRUENESS_TESTS.only(tests.sort("reference_id", "test", "approach")),
    )


def _candidates(work: Groundwork) -> Candidates:
    """Every approach's u_c at its levels, before any test."""
    frames = [pl.DataFrame(schema=_OPTIONAL)]
    for approach in APPROACHES:
        if (rows := approach.estimate(work)) is not None:
            frames.append(CANDIDATES.only(rows).with_columns(approach=pl.lit(approach.name)))
    return pl.concat(frames, how="diagonal_relaxed").join(work.levels, on="series_id", how="semi")


def _failures(rows: Candidates, tests: pl.DataFrame, references: References) -> pl.DataFrame:
    """One row a series and approach that fails a test, with the reason as `failure`.

    A failed test rules the approach out at all levels. Otherwise its curve would run across the level that failed.
    """
    tested = rows.drop_nulls("u_tested").select(_OF).unique()
    decisive = tested.join(tests.filter("is_decisive"), on="series_id").filter(
        pl.col("approach_right").is_null() | (pl.col("approach_right") == pl.col("approach"))
    )
    figures = (pl.col(name).round(2) for name in ("statistic", "critical_value"))
    reference = pl.coalesce(verbatim("material"), word("source"))
    failed = (
        decisive.filter(~pl.col("is_passed"))
        .sort("reference_id")
        .select(
            *_OF,
            failure=wording("the trueness test on {} fails ({} {}, limit {})", reference, "test", *figures),
        )
    )
    untested = (
        tested.join(references.filter("is_judged"), on="series_id")
        .join(decisive, on=_OF, how="anti")
        .select(
            *_OF, failure=wording("the trueness test {} lacks the results or the limit that it needs", "chosen_test")
        )
    )
    own = rows.select(*_OF, "failure").drop_nulls().sort("failure")
    return pl.concat([own, failed, untested]).unique(_OF, keep="first")


def _availability(rows: Candidates, failures: pl.DataFrame, levels: LevelsWithBias) -> Availability:
    needs = pl.DataFrame(
        [(one.name, wording_of(Message("it needs {}", Message(one.needs)))) for one in APPROACHES],
        ["approach", "needs"],
        orient="row",
    )
    needs = needs.with_columns(lack=in_english(stored("needs")))
    failures = failures.with_columns(fault=in_english(stored("failure")))
    available = rows.drop_nulls("u_c").select(*_OF, is_available=True).unique()
    return (
        levels.select(pl.col("series_id").unique())
        .join(needs, how="cross")
        .join(available, on=_OF, how="left")
        .join(failures, on=_OF, how="left")
        .with_columns(pl.col("is_available").fill_null(False))
        .with_columns(reason=pl.when(~pl.col("is_available")).then(pl.coalesce("fault", "lack")))
        .drop("fault", "lack")
    )


def _selected(rows: Candidates, levels: LevelsWithBias, series: LabSeries) -> pl.DataFrame:
    """Add `is_selected` for the approach that the settings choose, with empty rows where it gives no figure.

    A series with the default approach and no levels from its own QC data takes its validation study, if it has one.
    """
    is_own = pl.col("origin").is_in(["control", "duplicates"]) | pl.col("u_rw").is_not_null()
    has_qc = levels.filter(is_own)["series_id"]
    validated = rows.filter(pl.col("approach") == "validation")["series_id"]
    series_id = pl.col("series_id")
    stands_in = (
        (pl.col("approach") == "nordtest") & series_id.is_in(validated.implode()) & ~series_id.is_in(has_qc.implode())
    )
    chosen = series.select("series_id", approach=pl.when(stands_in).then(pl.lit("validation")).otherwise("approach"))
    lacking = with_settings(levels.select(LEVEL), chosen, "approach").join(rows, on=_OF, how="anti")
    rows = pl.concat([rows, lacking], how="diagonal_relaxed")
    return rows.with_columns(is_selected=pl.col("approach") == chosen["approach"].gather(rows["series_id"]))
