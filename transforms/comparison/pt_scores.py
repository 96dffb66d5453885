"""The scores of proficiency-test results."""

import polars as pl

from transforms.bias.deviations import sd_pt, u_assigned
from transforms.formulas import quadrature, ratio
from transforms.qc_data.evidence import IS_USED


def pt_scores(rounds: pl.DataFrame, failed: pl.Series | None = None) -> pl.DataFrame:
    """A result is judged by the organiser's tolerance where there is one, else by |z| < 2.

    `failed` names the rows that are censored far from their assigned value. They have no score, and do not pass.
    """
    is_failed = pl.lit(False) if failed is None else pl.col("row_id").is_in(failed.implode())
    deviation = pl.col("value") - pl.col("assigned_value")
    tolerance = pl.coalesce("tolerance", pl.col("tolerance_pct") * pl.col("assigned_value").abs() / 100)
    z = ratio(deviation, sd_pt())
    return rounds.filter(IS_USED | is_failed).with_columns(
        z=z,
        sd=sd_pt(),
        u_ref=u_assigned(),
        is_satisfactory=pl.coalesce(
            pl.when(is_failed).then(False), deviation.abs() <= tolerance * (1 + 1e-12), z.abs() < 2 - 1e-12
        ),
    )


def with_zeta(scores: pl.DataFrame) -> pl.DataFrame:
    """For scores that carry the laboratory's `expanded_u` and `coverage_factor` at their value."""
    u = quadrature(pl.col("expanded_u") / pl.col("coverage_factor"), pl.col("u_ref"))
    return scores.with_columns(zeta=ratio(pl.col("value") - pl.col("assigned_value"), u))
