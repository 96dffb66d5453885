"""Findings about sampling: why a U cannot include it, what was left out, and what is in doubt."""

from collections.abc import Iterator

import polars as pl

from contracts.language import translatable
from transforms.doubts.sampling import KIND
from transforms.estimation import Estimates
from transforms.frame_types import Doubts, SamplingEstimates, SamplingTerms, StatedUncertainty
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.review.finding import finding, listed, number, origin, percent, word
from transforms.studies.sampling import FIT_SHARE_PCT

_LACKS = {
    "targets": translatable("fewer than two targets have results for two samples. Supply sampling_duplicates"),
    "logarithms": translatable("the log estimator needs results above zero. Choose another sampling_estimator"),
    "repeatability": translatable(
        "each sample was analysed once, and the laboratory's repeatability is not known, so it would count twice. "
        "Supply duplicate_pairs, or analyse the samples twice"
    ),
    "level": translatable('the targets are not above zero, so they give no percentage. Set basis = "absolute"'),
}
TARGETS_NAMED = 5


def review_sampling(estimates: Estimates, evidence: Evidence, files: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """All findings about sampling. `files` names the file of each reading."""
    sampling = estimates.sampling
    if sampling and sampling.terms.height:
        yield from _lacking(sampling.terms, estimates.tables["uncertainty"])
    if evidence[KIND].height:
        yield from _left_out(evidence[KIND].join(files.select("reading_id", "file"), on="reading_id").sort("row_id"))
    if sampling and sampling.estimates is not None:
        yield from _doubts(sampling.doubts)
        yield from _estimates(sampling.estimates.filter("is_selected"))


def _lacking(terms: SamplingTerms, uncertainty: StatedUncertainty) -> Iterator[pl.DataFrame]:
    lack = pl.col("lack")
    yield finding(
        terms.filter(lack == "typed"), "sampling_counted_twice",
        'include_sampling is on, and the term "{}" covers sampling too, so there is no U. Remove one of them, or '
        "rename the term if it is something else.", "typed",
    )  # fmt: skip
    yield finding(
        terms.filter(lack != "typed"), "missing_sampling",
        "U is to include sampling, but {}, or set include_sampling = false.", word(lack.replace(_LACKS)),
    )  # fmt: skip
    unplaced = uncertainty.filter(pl.col("level").is_null())
    yield finding(
        terms.drop_nulls("term").join(unplaced, on="series_id", how="semi"), "missing_sampling",
        "the uncertainty from sampling is absolute, but no other evidence names a concentration. Supply control "
        "results.",
    )  # fmt: skip


def _left_out(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def counted(chosen: pl.Expr) -> pl.DataFrame:
        names = listed(pl.col("target").unique(maintain_order=True).head(TARGETS_NAMED))
        return rows.filter(chosen).group_by("series_id").agg(n=pl.len(), first=origin().first(), names=names)

    yield finding(
        counted(pl.col("unused_reason") == "censored"), "sampling_design",
        "{} sampling results are censored, and were left out (first: {}).", "n", "first", subject=pl.lit("censored"),
    )  # fmt: skip
    yield finding(
        counted(pl.col("unused_reason") == "single_sample"), "sampling_design",
        "{} sampling results were left out, as their target has no usable second sample (such as {}; first: {}). "
        "Give both samples the same target.", "n", "names", "first", subject=pl.lit("single_sample"),
    )  # fmt: skip
    n_analyses = IS_USED.sum().over("sample_id")
    n_samples = pl.col("sample_id").filter(IS_USED).n_unique().over("target_id")
    yield finding(
        counted(IS_USED & ((n_analyses > 2) | (n_samples > 2))), "sampling_design",
        "some targets have more than two samples, or more than two analyses of one (such as {}). All are used. If "
        "they are of different occasions, give each its own target.", "names", subject=pl.lit("extra"),
    )  # fmt: skip
    size = IS_USED.sum().over("target_id")
    rows = rows.with_columns(is_short=IS_USED & (size < size.filter(IS_USED).median().over("series_id")))
    yield finding(
        counted(pl.col("is_short")), "sampling_design",
        "some targets have fewer results than the others (such as {}). They are used, and the estimates allow for it.",
        "names", subject=pl.lit("fewer"),
    )  # fmt: skip


def _doubts(found: Doubts) -> Iterator[pl.DataFrame]:
    yield finding(
        found.filter(cause="targets"), "too_few_results",
        "the uncertainty from sampling rests on {} targets of the {} needed. It is provisional until more arrive.",
        "n", "n_of", subject=pl.lit("sampling"),
    )  # fmt: skip
    yield finding(
        found.filter(cause="equal"), "sampling_in_doubt",
        "the samples of each target agree exactly, so they say nothing about sampling. Export them with more digits, "
        "and check that they are not copies.", subject="cause",
    )  # fmt: skip
    yield finding(
        found.filter(cause="span"), "sampling_in_doubt",
        "the targets span more than a factor of 10, so the highest decide the uncertainty from sampling. Their "
        'logarithms give {} times as much. Set sampling_estimator = "log".', number("factor", 2), subject="cause",
    )  # fmt: skip
    yield finding(
        found.filter(cause="censored"), "sampling_in_doubt",
        "{} of {} targets have results on both sides of a limit. The censored ones are left out, so the uncertainty "
        "from sampling may be too low. Supply the uncensored readings.", "n", "n_of", subject="cause",
    )  # fmt: skip
    yield finding(
        found.filter(cause="held_out"), "sampling_in_doubt",
        "{} targets were held out as gross errors, but a hot spot looks the same, and would raise the uncertainty "
        "from sampling. Correct or exclude their results, or set keep_gross_errors = true.", "n", subject="cause",
    )  # fmt: skip


def _estimates(selected: SamplingEstimates) -> Iterator[pl.DataFrame]:
    yield finding(
        selected.filter("is_partly_classical"), "sampling_design",
        "most of the sampling results agree exactly, so a robust variance falls to zero. The classical one is used "
        "instead. Export them with more digits.", subject=pl.lit("robust"),
    )  # fmt: skip
    yield finding(
        selected.filter(~pl.col("is_fit")), "sampling_not_fit",
        "sampling and analysis make {} of the variance between results, and over {} they blur the differences between "
        "targets. If those matter, reduce the larger of the two.",
        percent("share_measurement_pct"), percent(pl.lit(float(FIT_SHARE_PCT))),
    )  # fmt: skip
