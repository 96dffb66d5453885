"""Doubts that each name one known fault of QC data."""

from collections.abc import Iterator

import polars as pl

from transforms.bias.deviations import pt_deviations
from transforms.bias.trend import along_the_trend, fit_trends
from transforms.curve.pieces import ABOVE_THE_LEVELS
from transforms.curve.reading import uncertainty_at
from transforms.doubts.doubt import AT_LEVEL, Case, doubts, factor_with
from transforms.doubts.set_aside import factor_with_deviations
from transforms.frame_types import Doubts
from transforms.levels import NEAR_FACTOR
from transforms.precision.ties import pair_ties
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import MATERIAL
from transforms.qc_data.outliers import is_off_by

MANY_CENSORED = 0.2
MOSTLY_CENSORED = 0.5
MANY_GROSS, FEWEST_GROSS = 0.1, 3
OLD_BIAS_YEARS = 3
IMPLAUSIBLE_BIAS = 0.5
LARGE_SHIFT = 0.5
"""A lasting shift is a doubt when it exceeds this share of U."""
PLAIN_TREND = 0.99
GROWS_BY = 1.05
OFFSET_HANDICAP = 2
"""The bias from a constant offset stops growing at high levels. That form must fit better by this much in χ²."""
_IS_GROSS = pl.col("unused_reason") == "gross_error"


def known_faults(case: Case) -> Iterator[Doubts]:
    yield from _failures(case)
    yield from _gross_errors(case)
    yield from _censored_and_typed(case)
    yield _old_bias(case)
    yield _implausible(case)
    yield from _shifted(case)
    yield _bias_grows(case)


def _with_factor(rows: pl.DataFrame, case: Case) -> pl.DataFrame:
    """One row a series and kind of these deviations, with the largest `factor` by which they would raise U."""
    if rows.is_empty():
        return rows
    of = ["series_id", "kind"]
    factors = factor_with_deviations(rows, case, ["kind"]).group_by(of).agg(pl.col("factor").max().clip(lower_bound=1))
    return rows.group_by(of).agg(rows=pl.col("row_id").sort(), n=pl.len()).join(factors, on=of, how="left")


def _failures(case: Case) -> Iterator[Doubts]:
    """Doubts for censored results whose limit lies far from the value expected."""
    yield doubts(_with_factor(case.censored.filter("is_failure"), case), "false_negative")
    failed = case.materials.drop_nulls("failed_rows").select("series_id", rows="failed_rows")
    yield doubts(failed, "false_negative", kind="control_results", n=pl.col("rows").list.len())


def _gross_errors(case: Case) -> Iterator[Doubts]:
    """Doubts for gross errors that may be real failures: a PT result, a certificate, many rows, or the newest rows."""
    evidence = case.evidence
    held_out = pt_deviations(evidence["pt_rounds"].filter(_IS_GROSS))
    yield doubts(_with_factor(held_out, case), "gross_error", cause="reference")
    certificates = (
        evidence["reference_materials"].filter(_IS_GROSS).group_by("series_id").agg(rows="row_id", n=pl.len())
    )
    yield doubts(certificates, "gross_error", cause="reference", kind="reference_materials")
    for kind, group in (
        ("control_results", MATERIAL),
        ("recovery_runs", ["series_id"]),
        ("duplicate_pairs", ["series_id"]),
    ):
        rows = evidence[kind].lazy().select(*group, "row_id", "measured_at", "unused_reason")
        if (affected := rows.filter(_IS_GROSS).select(group).unique().collect()).height:
            moment, n = pl.col("measured_at"), pl.col("n")
            counts = (
                rows.join(affected.lazy(), on=group, how="semi")
                .filter(IS_USED | _IS_GROSS)
                .group_by(group)
                .agg(
                    n=_IS_GROSS.sum(), n_of=pl.len(), rows=pl.col("row_id").filter(_IS_GROSS).sort(),
                    n_newest=(moment > moment.filter(IS_USED).max()).sum(),
                )
                .filter(n >= FEWEST_GROSS, (n > MANY_GROSS * pl.col("n_of")) | (pl.col("n_newest") >= FEWEST_GROSS))
            )  # fmt: skip
            yield doubts(counts.collect(), "gross_error", cause="many", kind=kind)


def is_too_censored() -> pl.Expr:
    """Whether most of a material's results are censored, or over a fifth are and no fit allows for them."""
    censored, n = pl.col("n_censored"), pl.col("n_results") + pl.col("n_censored")
    left_out = censored - pl.when("is_fitted").then("n_fitted").otherwise(0)
    return (censored > MOSTLY_CENSORED * n) | (left_out > MANY_CENSORED * n)


def _censored_and_typed(case: Case) -> Iterator[Doubts]:
    materials = case.materials.drop_nulls("level").with_columns(name="material")
    levels = case.levels.select("series_id", "level", "material_key", "range_from", "range_to")
    in_range = pl.col("mean").is_between("range_from", pl.col("range_to").fill_null(float("inf")))

    def at_their_levels(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.rename({"level": "mean", "material_key": "own_key"}).join(levels, on="series_id")
        return rows.filter((pl.col("own_key") == pl.col("material_key")) | in_range)

    censored = at_their_levels(materials.filter(is_too_censored()))
    yield doubts(
        censored, "many_censored", **AT_LEVEL, n=pl.col("n_censored"), n_of=pl.col("n_censored") + pl.col("n_results")
    )
    repeated = {"value": pl.col("repeated"), "n": pl.col("n_repeated")}
    typed = at_their_levels(materials.filter("is_typed"))
    yield doubts(typed, "repeated_value", **AT_LEVEL, **repeated, cause="control", n_of=pl.col("n_results"))
    with_pairs = case.levels.drop_nulls("pair_conditions")
    typed = pair_ties(case.pairs).filter("is_typed").join(with_pairs, on="series_id", how="semi")
    counts = case.pairs.join(typed, on="series_id", how="semi").group_by("series_id").len("n_of")
    yield doubts(typed.join(counts, on="series_id"), "repeated_value", **repeated, cause="pairs")


def _old_bias(case: Case) -> Doubts:
    """A doubt where all the evidence that could give a level's u(bias) ended 3 years before the controls and pairs."""
    measured = [
        case.materials.select("series_id", at="last_measured_at"),
        case.pairs.select("series_id", at="measured_at"),
    ]
    newest = pl.concat(measured).group_by("series_id").agg(pl.col("at").max())
    could_serve = pl.col("is_selected") | (pl.col("meets_minimum") & (pl.col("bias_source") == "largest"))
    found = (
        case.bias.filter(could_serve)
        .join(case.levels, on="level_id", how="semi")
        .group_by("series_id", "level_id", "level")
        .agg(day=pl.col("last_measured_at").max())
        .join(newest, on="series_id")
        .filter(pl.col("day").dt.offset_by(f"{OLD_BIAS_YEARS}y") < pl.col("at"))
    )
    return doubts(found, "old_bias_evidence", **AT_LEVEL)


def _implausible(case: Case) -> Doubts:
    """A doubt where U is 100 % or more at the highest level or through bias, or where the bias is a factor of 3.

    Near a detection limit such a U is normal. Elsewhere, a wrong unit throughout or two materials under one name look
    like this, and pass every other check.
    """
    level = pl.col("level")
    is_top = (level * NEAR_FACTOR > level.max().over("series_id")).fill_null(True)
    is_biased = pl.col("u_bias_pct") >= 100 * IMPLAUSIBLE_BIAS
    far_off = case.bias.filter("is_selected", is_off_by(1 + pl.col("mean_bias_pct") / 100))
    allows_for_bias = (pl.col("approach") == "calibrated") & is_biased & (pl.col("u_rw_pct") < 100 * IMPLAUSIBLE_BIAS)
    reaches_zero = (pl.col("expanded_u_pct") >= 100) & (is_top | is_biased) & ~allows_for_bias.fill_null(False)
    found = case.stated.filter(
        pl.col("basis") == "relative",
        pl.col("approach") != "validation",
        reaches_zero | pl.col("level_id").is_in(far_off["level_id"].implode()),
    )
    return doubts(found, "implausible_uncertainty", **AT_LEVEL, value=pl.col("expanded_u_pct"))


def _shifted(case: Case) -> Iterator[Doubts]:
    """Doubts for a lasting shift of over half of U, after which the window no longer describes today's method.

    The approach `calibrated` has no margin, so there any significant shift is a doubt.
    """
    small = case.charts.drop_nulls("small_shift").join(
        case.stated.filter(approach="calibrated"), on="series_id", how="semi"
    )
    yield doubts(
        small,
        "lasting_shift",
        cause="small",
        name=pl.col("material"),
        value=pl.col("small_shift"),
        day=pl.col("split_at"),
    )
    shifts = case.charts.drop_nulls("shift_at")
    shifts = uncertainty_at(shifts.select("series_id", "centre", "shift"), "centre", case.curves, "approach")
    is_large = pl.col("shift").abs() > LARGE_SHIFT * pl.col("expanded_u")
    yield doubts(shifts.filter(is_large | (pl.col("approach") == "calibrated")), "lasting_shift")


def _bias_grows(case: Case) -> Doubts:
    """A doubt above the highest level if the relative bias is still growing there, as U is carried up in percent."""
    level, u_rw = pl.col("level"), pl.col("u_rw")
    tops = (
        case.levels.filter("on_bias", "is_clear", basis="relative")
        .sort(level)
        .with_columns(lowest_sd=u_rw.first().over("series_id"))
        .unique("series_id", keep="last")
        .filter(pl.col("u_bias") > u_rw)
    )
    noise = 1e4 * ((pl.col("lowest_sd") / pl.col("reference")).pow(2) + (u_rw / level).pow(2))
    rows = (
        case.deviations.filter(pl.col("source") != "crm")
        .join(tops.select("series_id", level, u_rw, "lowest_sd"), on="series_id")
        .select("series_id", b="b_pct", c="reference", noise=noise, variance=noise, weight=1.0)
        .drop_nulls()
    )
    at_top, beyond = (along_the_trend(c)[0].abs() for c in (level, NEAR_FACTOR * level))
    found = (
        fit_trends(rows, PLAIN_TREND, offset_handicap=OFFSET_HANDICAP)
        .with_columns(t=float("inf"))
        .join(tops, on="series_id")
        .with_columns(factor=factor_with((beyond.pow(2) - at_top.pow(2)) * (level / 100).pow(2)), value=at_top)
        .filter(pl.col("factor") > GROWS_BY)
    )
    return doubts(found, "bias_grows_with_level", low=pl.lit(ABOVE_THE_LEVELS))
