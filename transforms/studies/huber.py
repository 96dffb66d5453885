"""Huber's robust variances, as Eurachem's robust ANOVA uses them. Each function works on all series at once.

Both fall to zero when most of the values are equal, as coarsely rounded results are. They then give null.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import NDArray

C = 1.5
BETA = 0.7785
"""The variance of a standard normal value that is clipped at ± C, rounded as the published examples have it."""
EFFICIENCY = 0.725
"""The efficiency of this variance against the classical one, for normal data."""
MOST_STEPS = 5000
SETTLED = 1e-12

Numbers = NDArray[np.float64]


def of_differences(pairs: pl.DataFrame) -> pl.DataFrame:
    """`variance` by series, from each pair's difference `e` and `weight`: repeat v ← mean(min(e²/2, c²v))/β."""
    ids, group = np.unique(pairs["series_id"].to_numpy(), return_inverse=True)
    halves, weight = pairs["e"].to_numpy() ** 2 / 2, pairs["weight"].to_numpy()

    def mean(values: Numbers) -> Numbers:
        return np.asarray(np.bincount(group, weight * values) / np.bincount(group, weight), np.float64)

    def step(state: Numbers) -> Numbers:
        return np.array([mean(np.minimum(halves, C**2 * state[0][group])) / BETA])

    (variance,) = _settled(step, np.array([mean(halves)]))
    is_inside = (halves > 0) & (halves <= C**2 * variance[group])
    return _by_series(ids, variance=np.where(np.bincount(group, is_inside) > 0, variance, np.nan))


def of_values(values: pl.DataFrame) -> pl.DataFrame:
    """`mean` and `variance` of `t` by series, each with two values or more.

    Clip t to μ ± c√v; μ ← their mean; v ← their variance (divisor n) over β; repeat. At last multiply v by n/(n − 1).
    """
    ids, group, n = np.unique(values["series_id"].to_numpy(), return_inverse=True, return_counts=True)
    centre = np.bincount(group, values["t"].to_numpy()) / n
    t = values["t"].to_numpy() - centre[group]

    def step(state: Numbers) -> Numbers:
        reach, mean = C * np.sqrt(state[0])[group], state[1][group]
        clipped = np.clip(t, mean - reach, mean + reach)
        new_mean = np.bincount(group, clipped) / n
        return np.array([np.bincount(group, (clipped - new_mean[group]) ** 2) / n / BETA, new_mean])

    variance, mean = _settled(step, np.array([np.bincount(group, t**2) / n, np.zeros(len(n))]))
    inside = values.filter(np.abs(t - mean[group]) <= C * np.sqrt(variance)[group])
    varied = inside.filter(pl.col("t").round_sig_figs(12).n_unique().over("series_id") > 1)["series_id"]
    variance = np.where(np.isin(ids, varied.to_numpy()), variance * n / (n - 1), np.nan)
    return _by_series(ids, mean=centre + mean, variance=variance)


def _settled(step: Callable[[Numbers], Numbers], state: Numbers) -> Numbers:
    """Repeat `step` until each series' variance has converged. `state` has a column a series, with the variance first.

    Each series stops by itself, so that its result does not depend on the others.
    """
    is_moving, nothing = np.ones(state.shape[1], bool), state[0] * SETTLED**3
    for _ in range(MOST_STEPS):
        new = np.where(is_moving, step(state), state)
        is_moving &= (np.abs(new[0] - state[0]) > SETTLED * new[0]) & (new[0] > nothing)
        state = new
        if not is_moving.any():
            break
    return state


def _by_series(ids: NDArray[np.int32], **columns: Numbers) -> pl.DataFrame:
    return pl.DataFrame(
        {"series_id": ids, **columns}, {"series_id": pl.Int32} | dict.fromkeys(columns, pl.Float64)
    ).fill_nan(None)
