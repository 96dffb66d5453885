"""Models of U against concentration, and AQUAREF's acceptance test (AQUAREF 2013)."""

import numpy as np
import polars as pl

from transforms.curve.reading import curve_value
from transforms.frame_types import LabSeries, RangeModelPoints, RangeModels, StatedUncertainty
from transforms.frame_types.approaches import RANGE_MODEL_POINTS, RANGE_MODELS
from transforms.qc_data.series import with_settings

MIN_LEVELS = 3
CALIBRATED_SLACK = 0.03
"""`calibrated` aims at exactly 95 %, so a model may differ from a level's U by only this share of it."""
ALLOWED_GAPS = {
    5: 2.1,
    10: 2.3,
    15: 2.7,
    20: 3.2,
    25: 3.8,
    30: 4.6,
    35: 5.4,
    40: 6.4,
    45: 7.4,
    50: 8.6,
    55: 9.9,
    60: 11.4,
}
"""The report's Illustration 5: U in percent, and the gap allowed in percentage points."""

FIT = ["series_id", "model", "fit"]
_C, _U = pl.col("level"), pl.col("expanded_u")


def allowed_gap(observed_pct: pl.Expr) -> pl.Expr:
    """The gap that AQUAREF allows between a model and a level's U, in percentage points (Illustration 5).

    The table is interpolated. Above 60 % the gap is 19 % of the figure, and below 5 % it is at most half the figure.

    >>> from transforms.example import calculate
    >>> [calculate(allowed_gap, u_pct) for u_pct in (2, 10, 12.5, 15, 100)]
    [1.0, 2.3, 2.5, 2.7, 19.0]
    """
    within = observed_pct.map_batches(
        lambda values: pl.Series(np.interp(values.to_numpy(), list(ALLOWED_GAPS), list(ALLOWED_GAPS.values()))),
        pl.Float64,
        is_elementwise=True,
    )
    return pl.when(observed_pct > 60).then(0.19 * observed_pct).otherwise(pl.min_horizontal(within, observed_pct / 2))


def least_squares(x: pl.Expr, y: pl.Expr, weight: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The intercept and slope of a weighted straight line, from which every range model is fitted (AQUAREF 2013).

    With weights of 1, 2 and 1 the means here are x = 2 and y = 4.5, and the slope is (1.5 + 2.5)/2:

    >>> from transforms.example import calculate
    >>> calculate(least_squares, x=[1, 2, 3], y=[3, 4, 7], weight=[1, 2, 1])
    (0.5, 2.0)
    """
    x_mean, y_mean = (weight * x).sum() / weight.sum(), (weight * y).sum() / weight.sum()
    slope = (weight * (x - x_mean) * (y - y_mean)).sum() / (weight * (x - x_mean).pow(2)).sum()
    return y_mean - slope * x_mean, slope


def _fits() -> dict[tuple[str, str], dict[str, pl.Expr]]:
    """Each fit as U = (intercept + slope·(c/anchor)^inner_power)^outer_power. The simplest come first."""
    equal, zero, one = _U.pow(0), pl.lit(0.0), pl.lit(1.0)

    def line(power: float, weight: pl.Expr) -> dict[str, pl.Expr]:
        intercept, slope = least_squares(_C.pow(power), _U.pow(power), weight)
        return {
            "intercept": intercept,
            "slope": slope,
            "inner_power": pl.lit(power),
            "outer_power": pl.lit(1 / power),
            "anchor": one,
        }

    log_size, exponent = least_squares((_C / _C.min()).log(), _U.log(), equal)
    power_law = {"intercept": zero, "slope": log_size.exp(), "inner_power": exponent, "anchor": _C.min()}
    through_zero = (_C * _U).sum() / _C.pow(2).sum()
    return {
        ("proportional", "ols"): line(1.0, equal) | {"intercept": zero, "slope": through_zero},
        ("linear", "ols"): line(1.0, equal),
        ("linear", "weighted"): line(1.0, _U.pow(-2)),
        ("variance", "ols"): line(2.0, equal),
        ("variance", "weighted"): line(2.0, _U.pow(-4)),
        ("power", "ols"): line(1.0, equal) | power_law,
    }  # fmt: skip


def fit_models(nodes: StatedUncertainty, series: LabSeries) -> tuple[RangeModels, RangeModelPoints]:
    """Every fit of each series with three or more levels, and how each does at each level."""
    nodes = nodes.filter(pl.col("is_clear") & (pl.col("basis") == "relative"))
    slack = pl.when(pl.col("approach") == "calibrated").then(CALIBRATED_SLACK * _U)
    low, high = pl.max_horizontal("expanded_u_low", _U - slack), pl.min_horizontal("expanded_u_high", _U + slack)
    nodes = nodes.select("series_id", _C, _U, low, high)
    nodes = nodes.filter(pl.len().over("series_id") >= MIN_LEVELS)
    fits = pl.concat(
        nodes.group_by("series_id").agg(
            **terms, model=pl.lit(model), fit=pl.lit(fit), rank=rank, level_min=_C.min(), level_max=_C.max()
        )
        for rank, ((model, fit), terms) in enumerate(_fits().items())
    )
    is_power, is_variance = pl.col("model") == "power", pl.col("model") == "variance"
    intercept, slope, exponent = pl.col("intercept"), pl.col("slope"), pl.col("inner_power")

    def root(square: pl.Expr) -> pl.Expr:
        return pl.when(is_variance).then(square.sign() * square.abs().sqrt()).otherwise(square)

    power_a = slope / pl.col("anchor").pow(exponent)
    fits = fits.with_columns(
        param_a=pl.when(is_power).then(power_a).when(pl.col("model") != "proportional").then(root(intercept)),
        param_b=pl.when(is_power).then(exponent).otherwise(root(slope)),
    ).filter(pl.all_horizontal(pl.col("param_a", "param_b").fill_null(0).abs() < 1e99))
    points = (
        fits.join(nodes, on="series_id")
        .with_columns(observed_pct=100 * _U / _C, modelled_pct=100 * curve_value(_C) / _C)
        .with_columns(allowed_pct=allowed_gap(pl.col("observed_pct")))
    )
    return RANGE_MODELS.only(_select(fits, points, series)), RANGE_MODEL_POINTS.only(points)


def _select(fits: pl.DataFrame, points: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Add the verdicts on each fit, and select the accepted one with the smallest worst relative gap.

    It must also stay within the levels' confidence intervals, where they have any. Of equal fits, the simplest is
    selected. Every model is monotonic, so one that is positive at the levels is positive between them.
    """
    gap = (pl.col("modelled_pct") - pl.col("observed_pct")).abs()
    is_positive = (pl.col("modelled_pct") > 0).fill_null(False).all()
    modelled = pl.col("modelled_pct") * _C / 100
    verdicts = points.group_by(FIT).agg(
        is_within_intervals=is_positive
        & modelled.is_between("expanded_u_low", "expanded_u_high").fill_null(True).all(),
        is_positive=is_positive,
        is_accepted=is_positive & (gap <= pl.col("allowed_pct")).all(),
        worst_gap_pct=pl.when(is_positive).then((100 * gap / pl.col("observed_pct")).max()),
    )
    pinned = pl.col("range_model")
    is_eligible = (
        pl.when(pinned == "auto")
        .then(pl.col("is_accepted") & pl.col("is_within_intervals"))
        .otherwise((pl.col("model") == pinned) & pl.col("is_positive"))
    )
    return (
        with_settings(fits.join(verdicts, on=FIT), series, "range_model")
        .with_columns(is_eligible=is_eligible)
        .sort("series_id", ~pl.col("is_eligible"), ~pl.col("is_accepted"), pl.col("worst_gap_pct").round(7), "rank")
        .with_columns(is_selected=pl.col("is_eligible") & pl.col("series_id").is_first_distinct())
    )
