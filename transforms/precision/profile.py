"""How the duplicates' SD changes with concentration: s² = s₀² + (s₁c)²."""

import warnings

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms.precision.duplicates import CONDITIONS

MIN_PAIRS = 30
MIN_SPAN = 10

Vector = NDArray[np.float64]


def fit_profiles(pairs: pl.DataFrame) -> pl.DataFrame:
    """`s0` and `s1` for each series and conditions with 30 or more pairs that span a factor of 10."""
    c = pl.col("c")
    lowest = c.filter(c > 0).min()
    groups = (
        pairs.group_by(CONDITIONS)
        .agg("c", "d", is_wide=(pl.len() >= MIN_PAIRS) & (c.max() >= MIN_SPAN * lowest) & (pl.col("d") != 0).any())
        .filter("is_wide")
    )
    fits = [fit_profile(c.to_numpy(), d.to_numpy()) for c, d in zip(groups["c"], groups["d"], strict=True)]
    return groups.select(CONDITIONS).hstack(pl.DataFrame(fits, {"s0": pl.Float64, "s1": pl.Float64}, orient="row"))


def fit_profile(c: Vector, d: Vector) -> tuple[float, float]:
    """Fit d²/2 by a gamma GLM with the identity link, keeping both parameters non-negative.

    A scan over the mix of the two terms finds the best valley, and settles the two edges, which have closed
    forms. statsmodels then finds the bottom. A pair at zero is moved to the smallest positive mean, where it cannot
    make the likelihood infinite.
    """
    x = np.maximum(np.abs(c), c[c > 0].min()) ** 2
    y = d**2 / 2
    x_scale, y_scale = float(np.median(x)), float(y.mean())
    design, y = np.column_stack([np.ones_like(x), x / x_scale]), y / y_scale
    knees = np.geomspace(design[:, 1].min() / 1e3, design[:, 1].max() * 1e3, 80)
    mixes = np.vstack([[1, 0], [0, 1], np.column_stack([knees, np.ones_like(knees)])])
    shapes = mixes @ design.T
    sizes = (y / shapes).mean(axis=1)
    best = int(np.argmin(np.log(sizes) + np.log(shapes).mean(axis=1)))
    parameters = mixes[best] * sizes[best]
    if best > 1:
        parameters = _refine(design, y, parameters)
    return float(np.sqrt(parameters[0] * y_scale)), float(np.sqrt(parameters[1] * y_scale / x_scale))


def _refine(design: Vector, y: Vector, start: Vector) -> Vector:
    from statsmodels.genmod.families import Gamma, links
    from statsmodels.genmod.generalized_linear_model import GLM

    def misfit(parameters: Vector) -> float:
        expected = design @ parameters
        return float((y / expected + np.log(expected)).sum())

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the identity link can leave the gamma's domain; the result is checked below
        model = GLM(y, design, family=Gamma(links.Identity()))
        try:
            fitted = model.fit(start, method="newton", max_start_irls=0, scale=1.0, tol=1e-11, maxiter=30).params
        except (np.linalg.LinAlgError, ValueError):
            return start
    return np.asarray(fitted) if (fitted > 0).all() and misfit(fitted) <= misfit(start) else start
