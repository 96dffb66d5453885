"""Results that agree exactly with their partner or their reference value, more often than measuring allows."""

import polars as pl

from transforms.critical_values import binomial_tail
from transforms.curve.reading import uncertainty_at
from transforms.doubts.doubt import Case, doubts
from transforms.frame_types import Doubts
from transforms.precision.ties import CHANCE, FAR_MORE, FEWEST_REPEATS
from transforms.qc_data.series import among

REPEATABILITY_SHARE = 1 / 3
"""Pairs may scatter far less than u_c says, so their SD is taken as this share of it."""
MOST_DIGITS = 6


def copied_results(case: Case) -> Doubts:
    """A doubt for each series and kind in which far more results match exactly than chance explains.

    The chance of an exact match is about the size of the result's last digit over √(2π) times its SD.
    """
    reference, is_exact = pl.col("reference"), pl.col("is_exact")
    references = case.deviations.filter(pl.col("source") != "crm").select(
        "series_id", "kind", "row_id", c=reference, share=1.0,
        is_exact=pl.col("b").abs() <= 1e-9 * reference.abs(),
    )  # fmt: skip
    pairs = case.pairs.select(
        "series_id", kind=pl.lit("duplicate_pairs"), row_id="row_id", c="c", share=REPEATABILITY_SHARE,
        is_exact=pl.col("d") == 0,
    )  # fmt: skip
    rows = pl.concat(part.filter(among(part.filter(is_exact))) for part in (references, pairs)).drop_nulls()
    rows = rows.filter((is_exact.mean() >= 0.5).over("series_id", "kind"))
    if rows.is_empty():
        return doubts(rows, "repeated_value")
    sd = pl.col("share") * pl.col("expanded_u") / pl.col("coverage_factor")
    chance, n = pl.col("chance"), pl.col("n")
    found = (
        uncertainty_at(rows, "c", case.curves, "coverage_factor")
        .group_by("series_id", "kind")
        .agg(
            n=is_exact.sum(), n_of=pl.len(), rows=pl.col("row_id").filter(is_exact).sort(),
            chance=(_last_digit(pl.col("c")) / (2.5 * sd)).clip(upper_bound=1).filter(is_exact).mean(),
        )
        .filter(n >= FEWEST_REPEATS, n >= FAR_MORE * chance * pl.col("n_of"))
        .filter(binomial_tail(n, pl.col("n_of"), chance) < CHANCE)
    )  # fmt: skip
    return doubts(found, "repeated_value", cause="copies")


def _last_digit(value: pl.Expr) -> pl.Expr:
    """The place of a number's last digit that is not zero."""
    first_place = value.abs().log10().floor()
    digits = (
        pl.when((value.round_sig_figs(count) - value).abs() <= 1e-9 * value.abs()).then(count)
        for count in range(1, MOST_DIGITS)
    )
    return (
        pl.when(value != 0).then(10.0 ** (first_place + 1 - pl.coalesce(*digits, MOST_DIGITS))).otherwise(float("inf"))
    )
