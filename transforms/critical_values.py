"""Critical values, computed rather than tabled. p is a number of groups, and n the results in each."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from scipy import special


def _of(function: Callable[..., Any], *arguments: pl.Expr) -> pl.Expr:
    """A scipy function of some columns; null where it is not defined."""

    def apply(batch: pl.Series) -> pl.Series:
        values = pl.Series(function(*(column.to_numpy() for column in batch.struct.unnest())), dtype=pl.Float64)
        return pl.select(pl.when(values.is_finite()).then(values)).to_series()

    named = (argument.cast(pl.Float64).alias(str(number)) for number, argument in enumerate(arguments))
    return pl.struct(named).map_batches(apply, pl.Float64, is_elementwise=True)


def student_t(dof: pl.Expr, probability: pl.Expr | float = 0.975) -> pl.Expr:
    """The quantile of Student's t; of the normal distribution when `dof` is null."""
    quantile = probability if isinstance(probability, pl.Expr) else pl.lit(probability)
    return _of(special.stdtrit, dof.cast(pl.Float64).fill_null(float("inf")), quantile)


def fisher_f(top_dof: pl.Expr, bottom_dof: pl.Expr, probability: pl.Expr) -> pl.Expr:
    return _of(special.fdtri, top_dof, bottom_dof, probability)


def variance_ratio(dof: pl.Expr, probability: float) -> pl.Expr:
    """The quantile of s²/σ², which is χ²/dof."""
    return _of(special.chdtri, dof, pl.lit(1 - probability)) / dof


def binomial_tail(count: pl.Expr, n: pl.Expr, chance: pl.Expr | float) -> pl.Expr:
    """The probability of this many or more."""
    each = chance if isinstance(chance, pl.Expr) else pl.lit(chance)
    return pl.when(count == 0).then(1.0).otherwise(_of(special.betainc, count, n - count + 1, each))


def folded_normal(mean: pl.Expr, sd: pl.Expr) -> pl.Expr:
    """What the size of a normal error stays under, 95 times in 100."""
    shift = (mean / sd).clip(upper_bound=30)  # from there on, one tail is all that counts
    return mean + sd * (_of(special.chndtrix, pl.lit(0.95), pl.lit(1), shift.pow(2)).sqrt() - shift)


def cochran(p: pl.Expr, n: pl.Expr, alpha: float) -> pl.Expr:
    return 1 / (1 + (p - 1) / fisher_f(n - 1, (p - 1) * (n - 1), 1 - alpha / p))


def _standardised_deviation(p: pl.Expr, probability: pl.Expr) -> pl.Expr:
    t = student_t(p - 2, probability)
    return (p - 1) * t / (p * (t.pow(2) + p - 2)).sqrt()


def grubbs(p: pl.Expr, alpha: float) -> pl.Expr:
    """Two-sided, as in ISO 5725-2."""
    return _standardised_deviation(p, 1 - alpha / (2 * p))


def mandel_h(p: pl.Expr, alpha: float) -> pl.Expr:
    return _standardised_deviation(p, pl.lit(1 - alpha / 2))


def mandel_k(p: pl.Expr, n: pl.Expr, alpha: float) -> pl.Expr:
    return (p / (1 + (p - 1) / fisher_f(n - 1, (p - 1) * (n - 1), pl.lit(1 - alpha)))).sqrt()


def grubbs_double(p: pl.Expr, alpha: float) -> pl.Expr:
    """It has no closed form, so it comes from a seeded simulation, good to about 0.003."""
    return _of(np.vectorize(lambda p: _simulated_double_grubbs(int(p))[alpha] if p > 3 else np.nan, otypes=[float]), p)


@cache
def _simulated_double_grubbs(p: int) -> dict[float, float]:
    samples = np.sort(np.random.default_rng(5725).standard_normal((max(5_000, 2_000_000 // p), p)), axis=1)
    ratios = np.concatenate([part.var(axis=1) / samples.var(axis=1) for part in (samples[:, 2:], samples[:, :-2])])
    return {alpha: float(np.quantile(ratios, alpha / 2)) * (p - 2) / p for alpha in (0.05, 0.01)}


def homogeneity_factors(g: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """F1 and F2 of ISO 13528's extended criterion, for g subsamples."""
    return variance_ratio(g - 1, 0.95), (fisher_f(g - 1, g, pl.lit(0.95)) - 1) / 2
