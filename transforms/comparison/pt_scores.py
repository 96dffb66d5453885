"""The scores of proficiency-test results."""

import polars as pl

from transforms.bias.deviations import sd_pt, u_assigned
from transforms.formulas import quadrature, ratio
from transforms.frame_types import ZetaScores, ZScores
from transforms.frame_types.bias import Z_SCORES, ZETA_SCORES
from transforms.qc_data.evidence import IS_USED


def zeta_score(deviation: pl.Expr, u_c: pl.Expr, u_assigned: pl.Expr) -> pl.Expr:
    """ζ = (x − x_pt)/√(u_c² + u(x_pt)²) (ISO 13528).

    >>> from transforms.example import calculate
    >>> calculate(zeta_score, deviation=-10, u_c=4, u_assigned=3)
    -2.0
    """
    return ratio(deviation, quadrature(u_c, u_assigned))


def pt_scores(rounds: pl.DataFrame, failed: pl.Series | None = None) -> ZScores:
    """A result is judged by the organiser's tolerance where there is one, else by |z| < 2.

    `failed` names the rows that are censored far from their assigned value. They have no score, and do not pass.
    """
    is_failed = pl.lit(False) if failed is None else pl.col("row_id").is_in(failed.implode())
    deviation = pl.col("value") - pl.col("assigned_value")
    tolerance = pl.coalesce("tolerance", pl.col("tolerance_pct") * pl.col("assigned_value").abs() / 100)
    z = ratio(deviation, sd_pt())
    return (
        rounds.filter(IS_USED | is_failed)
        .with_columns(
            z=z,
            sd=sd_pt(),
            u_ref=u_assigned(),
            is_satisfactory=pl.coalesce(
                pl.when(is_failed).then(False), deviation.abs() <= tolerance * (1 + 1e-12), z.abs() < 2 - 1e-12
            ),
        )
        .pipe(Z_SCORES.only)
    )


def with_zeta(scores: ZScores, without_own_round: pl.DataFrame | None = None) -> ZetaScores:
    """Add `zeta` to scores that have the laboratory's `expanded_u` and `coverage_factor` at their value.

    Where that U rests on PT results, `without_own_round` gives the u_c to use instead, as `u_c_without` for each
    `row_id`.
    """
    u_c = pl.col("expanded_u") / pl.col("coverage_factor")
    if without_own_round is not None:
        scores = scores.join(without_own_round, on="row_id", how="left", maintain_order="left")
        u_c = pl.when(u_c.is_not_null()).then(pl.coalesce("u_c_without", u_c))
    scores = scores.with_columns(u_c=u_c, u_c_from=pl.when(u_c.is_not_null()).then(pl.lit("other_evidence")))
    return ZETA_SCORES.only(_scored(scores))


def against_earlier_u(scores: ZetaScores, verdicts: pl.DataFrame) -> ZetaScores:
    """Score each result again by the U that was published before it was measured, where there was one."""
    result = ["series_id", "measured_at", "value"]
    earlier = verdicts.filter(source="pt").select(*result, "earlier_u", "earlier_k").unique(result)
    u_c = pl.col("earlier_u") / pl.coalesce("earlier_k", "coverage_factor")
    in_log = pl.col("value") * (pl.col("earlier_u") / pl.col("value")).log1p() / pl.col("earlier_u")
    u_c *= pl.when(_is_log(scores)).then(in_log).otherwise(1)
    return _scored(
        scores.join(earlier, on=result, how="left", maintain_order="left")
        .with_columns(
            u_c=pl.coalesce(u_c, "u_c"),
            u_c_from=pl.when(u_c.is_not_null()).then(pl.lit("earlier_u")).otherwise("u_c_from"),
        )
        .drop("earlier_u", "earlier_k")
    )


def _scored(scores: pl.DataFrame) -> pl.DataFrame:
    """Add `zeta`. On a log basis it compares logarithms, whose uncertainties are the relative ones."""
    value, assigned, u_c, u_ref = (pl.col(name) for name in ("value", "assigned_value", "u_c", "u_ref"))
    of_logs = zeta_score((value / assigned).log(), u_c / value, u_ref / assigned)
    in_unit = zeta_score(value - assigned, u_c, u_ref)
    return scores.with_columns(zeta=pl.when(_is_log(scores)).then(of_logs).otherwise(in_unit))


def _is_log(scores: pl.DataFrame) -> pl.Expr:
    return pl.col("is_log") if "is_log" in scores.columns else pl.lit(False)
