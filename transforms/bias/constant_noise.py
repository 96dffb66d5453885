"""Series whose SD does not grow with concentration. Carried up in percent, their noise would pass for a large bias."""

import polars as pl

from transforms.critical_values import variance_ratio
from transforms.formulas import quadrature, rms
from transforms.frame_types import LabSeries, LevelsWithConstantSd, LevelsWithPrecision
from transforms.levels import NEAR_FACTOR
from transforms.qc_data.series import rule_is_on

SPAN, GROWTH = 10, 2

_LEVEL = pl.col("level")
_IS_SINGLE = pl.col("source") != "crm"


def with_constant_sd(levels: LevelsWithPrecision, series: LabSeries | None = None) -> LevelsWithConstantSd:
    """Add `constant_sd`, the smallest u(Rw), to relative series whose SD at most doubles over a tenfold range."""
    s = pl.col("s_control")
    is_wanted = pl.lit(True) if series is None else rule_is_on(series, "constant_noise")
    constant = (
        levels.filter(is_wanted, "is_clear", "has_enough_precision", s > 0, basis="relative", origin="control")
        .group_by("series_id")
        .agg(
            span=_LEVEL.max() / _LEVEL.min(),
            growth=s.max_by(_LEVEL) / s.min_by(_LEVEL),
            constant_sd=pl.col("u_rw").min(),
        )
        .filter(pl.col("span") >= SPAN, pl.col("growth") <= GROWTH)
    )
    return levels.join(constant.select("series_id", "constant_sd"), on="series_id", how="left", maintain_order="left")


def _is_noise(size: pl.Expr, u_reference: pl.Expr, n: pl.Expr) -> pl.Expr:
    """Whether the constant SD and the references' uncertainty explain an RMS deviation of this size (χ², 5 %)."""
    return size <= quadrature(pl.col("constant_sd"), u_reference) * variance_ratio(n, 0.95).sqrt()


def carried_up(deviations: pl.DataFrame, group: list[str]) -> pl.DataFrame:
    """Carry deviations from lower concentrations up to a level as b + β·Δc, where β is the source's steady bias.

    This applies where the constant SD explains all the deviations beyond β. The steady part so stays in percent, and
    the noise stays an amount. The evidence must fix β·level to within one SD, which it does when Σc² ≥ level²; or else
    `largest` must have another source with enough evidence at the level.
    """
    b, base = pl.col("b_measured"), pl.col("base")
    slope = (b * base).sum() / base.pow(2).sum()
    is_backed = (pl.col("bias_source") == "largest") & (pl.col("is_local").sum().over("level_id") > pl.col("is_local"))
    sources = (
        deviations.filter(_IS_SINGLE, pl.col("constant_sd").is_not_null(), b.is_not_null())
        .group_by(group)
        .agg(
            pl.col("level", "constant_sd", "is_local", "bias_source").first(),
            steady=slope,
            rest=rms(b - slope * base),
            reach=base.pow(2).sum().sqrt(),
            u_ref=rms(pl.col("u_ref_measured")).fill_null(0),
            n=pl.len(),
        )
        .filter((pl.col("reach") >= _LEVEL) | is_backed, _is_noise(pl.col("rest"), pl.col("u_ref"), pl.col("n")))
    )
    carried = pl.when(base < _LEVEL).then(b + pl.col("steady") * (_LEVEL - base))
    return deviations.join(sources.select(*group, "steady"), on=group, how="left", maintain_order="left").with_columns(
        b=pl.coalesce(carried, "b"), is_carried_up=carried.is_not_null()
    )


def is_noise_from_below() -> pl.Expr:
    """Whether a source has evidence under a third of the level, and the constant SD explains its deviations.

    Spikes at 1 µg/L say little about bias at 1,000 µg/L. If their errors are only noise, and PT results exist near
    1,000, the PT results are used.
    """
    is_far = pl.col("lowest_reference") < _LEVEL / NEAR_FACTOR
    is_noise = _is_noise(pl.col("rms_measured"), pl.col("u_ref_measured"), pl.col("n_references"))
    return (_IS_SINGLE & is_far & is_noise).fill_null(False)
