"""How the duplicates' SD changes with concentration: s² = s₀² + (s₁c)²."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms.formulas import quadrature
from transforms.frame_types import Pairs, Profiles
from transforms.precision.duplicates import CONDITIONS

MIN_PAIRS = 30
MIN_SPAN = 10
SCAN_POINTS = 48
BISECTIONS = 44

Vector = NDArray[np.float64]


def fit_profiles(pairs: Pairs) -> Profiles:
    """`s0` and `s1` for each series and conditions with 30 or more pairs that span a factor of 10.

    A pair at zero is moved to the smallest positive mean, where it cannot make the likelihood infinite.
    """
    c, d = pl.col("c"), pl.col("d")
    lowest = c.filter(c > 0).min()
    is_wide = (pl.len() >= MIN_PAIRS) & (c.max() >= MIN_SPAN * lowest) & (d != 0).any()
    groups = (
        pairs.group_by(CONDITIONS).agg(x=c.abs().clip(lowest).pow(2), y=d.pow(2) / 2, is_wide=is_wide).filter("is_wide")
    )
    constant, proportional = fit_variances(
        groups["x"].explode().to_numpy(), groups["y"].explode().to_numpy(), groups["x"].list.len().to_numpy()
    )
    fits = groups.select(*CONDITIONS, "x", s0=pl.Series(np.sqrt(constant)), s1=pl.Series(np.sqrt(proportional)))
    x = pl.col("x")
    weight = 1 / (pl.col("s0").pow(2) + pl.col("s1").pow(2) * x).pow(2)
    centre = (weight * x).sum() / weight.sum()
    return (
        fits.explode("x")
        .group_by(CONDITIONS)
        .agg(
            pl.col("s0", "s1").first(),
            fit_weight=weight.sum(),
            fit_centre=centre,
            fit_spread=(weight * (x - centre).pow(2)).sum(),
        )
    )


def profile_at(level: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The fitted SD at a level, and its degrees of freedom, 2s⁴/Var(s²) by the fit's Fisher information.

    Only the pairs near a level say much about it, so these are far fewer than the pairs, most of all at the low end.

    Here s = √(3² + (0.4 × 10)²), and the fit has the weight of 20 pairs at that level, 20/5⁴:

    >>> from transforms.example import calculate
    >>> calculate(profile_at, level=10, s0=3, s1=0.4, fit_weight=0.032, fit_centre=100, fit_spread=1)
    (5.0, 20.0)
    """
    s = quadrature(pl.col("s0"), pl.col("s1") * level)
    leverage = 1 / pl.col("fit_weight") + (level.pow(2) - pl.col("fit_centre")).pow(2) / pl.col("fit_spread")
    return s, (s.pow(4) / leverage).clip(lower_bound=1)


def fit_variances(x: Vector, y: Vector, sizes: NDArray[np.integer]) -> tuple[Vector, Vector]:
    """Fit E(y) = a + b·x, with a, b ≥ 0, as a gamma GLM with the identity link, for many groups at once.

    With the knee k = a/b fixed, the likeliest b is mean(y/(k + x)), which leaves one unknown. A scan over k finds the
    neighbourhood of the best fit, and bisection finds the fit itself. The ends of the scan represent a = 0 and b = 0.
    statsmodels gives the same fit, and checks it in the tests, but cannot keep a and b non-negative.
    """
    if not len(sizes):
        return np.empty(0), np.empty(0)
    sizes = sizes.astype(np.intp)
    starts = np.cumsum(sizes) - sizes

    def mean(values: Vector) -> Vector:
        return np.asarray(np.add.reduceat(values, starts) / sizes)

    def shape(log_knee: Vector) -> Vector:
        return np.asarray(np.repeat(np.exp(log_knee), sizes) + x)

    def misfit(expected: Vector) -> Vector:
        return np.asarray(np.log(mean(y / expected)) + mean(np.log(expected)))

    least, most = np.log(np.minimum.reduceat(x, starts)), np.log(np.maximum.reduceat(x, starts))
    scan = np.vstack([least - 40, np.linspace(least - 5, most + 5, SCAN_POINTS), most + 40])
    best, group = np.argmin([misfit(shape(knee)) for knee in scan], axis=0), np.arange(len(sizes))
    low, high = scan[np.maximum(best - 1, 0), group], scan[np.minimum(best + 1, len(scan) - 1), group]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        weight = 1 / shape(middle)
        is_falling = mean(weight) * mean(y * weight) < mean(y * weight * weight)
        low, high = np.where(is_falling, middle, low), np.where(is_falling, high, middle)
    b = mean(y / shape(low))
    return np.exp(low) * b * (low > least - 25), b * (low < most + 25)
