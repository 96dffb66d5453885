"""CECALAIT's third way: the laboratory's own performance in proficiency tests."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels, with_band
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import with_settings
from transforms.wording import worked

MIN_ROUNDS = 4
"""As many as in CECALAIT's example."""


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """u_c = √(s_r²/replicates + a²/3), where a is the larger of |mean d ± 2·mean S_d|, taken as a rectangular limit."""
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
    a = pl.col("mean_difference").abs() + 2 * pl.col("sd_difference")
    calculation = worked("u_c = √(s_r²/n + a²/3) = √({}²/{} + {}²/3)", "s_repeatability", "replicates", a)
    u_c = (pl.col("s_repeatability").pow(2) / pl.col("replicates") + a.pow(2) / 3).sqrt()
    return (
        with_settings(own_levels(means, work.series), work.series, "replicates")
        .with_columns(u_c=u_c, calculation=calculation)
        .filter(u_c > 0)
    )


APPROACH = Approach("pt_performance", "pt_summaries", estimate)
