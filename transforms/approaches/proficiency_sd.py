"""The spread between all participants of a proficiency test as the laboratory's uncertainty (LNE)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels, with_band
from transforms.critical_values import binomial_tail
from transforms.formulas import rms
from transforms.frame_types import ZScores
from transforms.messages import wording
from transforms.qc_data.series import with_settings


def sd_at_level(sd_pt: pl.Expr, assigned_value: pl.Expr) -> pl.Expr:
    """The root mean square of the rounds' relative SDs, as an amount at their median assigned value.

    SDs of 1 % and 7 % have a root mean square of 5 %, which is taken of 150:

    >>> from transforms.example import calculate
    >>> calculate(sd_at_level, sd_pt=[1, 14], assigned_value=[100, 200])
    7.5
    """
    return rms(sd_pt / assigned_value) * assigned_value.median()


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """u_c is the SD between participants. The rounds within a factor of 3 in level give one figure."""
    scores = work.pt_scores.drop_nulls("is_satisfactory")
    if scores.is_empty():
        return None
    sd, assigned = pl.col("sd"), pl.col("assigned_value")
    u_c = pl.when(pl.col("basis").first() == "relative").then(sd_at_level(sd, assigned)).otherwise(rms(sd))
    bands = (
        with_band(scores.filter(sd > 0), "assigned_value", work.series)
        .group_by("series_id", "band")
        .agg(level=assigned.median(), u_c=u_c)
    )
    return (
        with_settings(own_levels(bands, work.series), work.series, "min_pt_results")
        .join(_record(scores), on="series_id")
        .with_columns(calculation=pl.lit("u_c = RMS(sd_pt)"), has_enough=pl.col("n") >= pl.col("min_pt_results"))
    )


def _record(scores: ZScores) -> pl.DataFrame:
    """One row a series: its number of PT results, and a `failure` unless they are satisfactory.

    One result in twenty fails by chance, so the newest round must pass, and the rest must not fail significantly
    more often than that.
    """
    failed, moment = ~pl.col("is_satisfactory"), pl.col("measured_at")
    record = scores.group_by("series_id").agg(
        n=pl.len(), n_failed=failed.sum(), last_failed=failed.filter(moment == moment.max()).any()
    )
    failure = (
        pl.when("last_failed").then(wording("the newest PT round is not satisfactory"))
        .when(binomial_tail(pl.col("n_failed"), pl.col("n"), 0.05) < 0.05)
        .then(wording("{} of {} PT results are not satisfactory", "n_failed", "n"))
    )  # fmt: skip
    return record.select("series_id", "n", failure=failure)


APPROACH = Approach("proficiency_sd", "PT results with sd_pt", estimate)
