"""The spread between all participants of a proficiency test as the laboratory's uncertainty (LNE)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels, with_band
from transforms.critical_values import binomial_tail
from transforms.formulas import rms
from transforms.messages import (
    wording,
)
from transforms.qc_data.series import with_settings


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """u_c is the PT's SD. It is valid for a laboratory whose results are satisfactory.

    One result in twenty fails by chance, so the newest round must pass, and the rest must not fail significantly
    more often than that.
    """
    scores = work.pt_scores.drop_nulls("is_satisfactory")
    if scores.is_empty():
        return None
    failed, moment = ~pl.col("is_satisfactory"), pl.col("measured_at")
    record = scores.group_by("series_id").agg(
        n=pl.len(), n_failed=failed.sum(), last_failed=failed.filter(moment == moment.max()).any()
    )
    failure = (
        pl.when("last_failed").then(wording("the newest PT round is not satisfactory"))
        .when(binomial_tail(pl.col("n_failed"), pl.col("n"), 0.05) < 0.05)
        .then(wording("{} of {} PT results are not satisfactory", "n_failed", "n"))
    )  # fmt: skip
    level, sd = pl.col("assigned_value").median(), pl.col("sd")
    u_c = (
        pl.when(pl.col("basis").first() == "relative")
        .then(rms(sd / pl.col("assigned_value")) * level)
        .otherwise(rms(sd))
    )
    bands = (
        with_band(scores.filter(sd > 0), "assigned_value", work.series)
        .group_by("series_id", "band")
        .agg(level=level, u_c=u_c)
    )
    return (
        with_settings(own_levels(bands, work.series), work.series, "min_pt_results")
        .join(record, on="series_id")
        .with_columns(
            calculation=pl.lit("u_c = RMS(sd_pt)"), failure=failure, has_enough=pl.col("n") >= pl.col("min_pt_results")
        )
    )


APPROACH = Approach("proficiency_sd", "PT results with sd_pt", estimate)
