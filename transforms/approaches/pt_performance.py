"""CECALAIT's third way: the laboratory's own performance in proficiency tests."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels, with_band
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import with_settings
from transforms.wording import worked

MIN_ROUNDS = 4
"""As many as in CECALAIT's example."""


def largest_difference(mean_difference: pl.Expr, sd_difference: pl.Expr) -> pl.Expr:
    """CECALAIT's a, the larger of |mean d + 2·mean S_d| and |mean d − 2·mean S_d|.

    >>> from transforms.example import calculate
    >>> calculate(largest_difference, mean_difference=-1, sd_difference=1)
    3.0
    """
    return mean_difference.abs() + 2 * sd_difference


def combined_uncertainty(s_repeatability: pl.Expr, replicates: pl.Expr, a: pl.Expr) -> pl.Expr:
    """u_c = √(s_r²/replicates + a²/3), where a is taken as a rectangular limit. Here it is √(4/4 + 9/3):

    >>> from transforms.example import calculate
    >>> calculate(combined_uncertainty, s_repeatability=2, replicates=4, a=3)
    2.0
    """
    return (s_repeatability.pow(2) / replicates + a.pow(2) / 3).sqrt()


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """The rounds within a factor of 3 in level are averaged, and give one figure."""
    rounds = work.evidence["pt_summaries"].filter(IS_USED)
    if rounds.is_empty():
        return None
    means = (
        with_band(rounds, "level", work.series)
        .group_by("series_id", "band")
        .agg(
            pl.col("level", "mean_difference", "sd_difference", "s_repeatability").mean(),
            has_enough=pl.len() >= MIN_ROUNDS,
        )
    )
    a = largest_difference(pl.col("mean_difference"), pl.col("sd_difference"))
    terms = (pl.col("s_repeatability"), pl.col("replicates"), a)
    calculation = worked("u_c = √(s_r²/n + a²/3) = √({}²/{} + {}²/3)", *terms)
    return (
        with_settings(own_levels(means, work.series), work.series, "replicates")
        .with_columns(u_c=combined_uncertainty(*terms), calculation=calculation)
        .filter(pl.col("u_c") > 0)
    )


APPROACH = Approach("pt_performance", "pt_summaries", estimate)
