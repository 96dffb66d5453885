"""Critical values, computed rather than tabled. p is a number of groups, and n the results in each.

The examples show the values of the printed tables.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import polars as pl
import scipy


def _of(function: Callable[..., Any], *arguments: pl.Expr) -> pl.Expr:
    """A scipy function of some columns; null where it is not defined."""

    def apply(batch: pl.Series) -> pl.Series:
        values = function(*(column.to_numpy() for column in batch.struct.unnest()))
        return pl.Series(np.where(np.isfinite(values), values, np.nan), dtype=pl.Float64, nan_to_null=True)

    named = (argument.cast(pl.Float64).alias(str(number)) for number, argument in enumerate(arguments))
    return pl.struct(named).map_batches(apply, pl.Float64, is_elementwise=True)


def student_t(dof: pl.Expr, probability: pl.Expr | float = 0.975) -> pl.Expr:
    """The quantile of Student's t; of the normal distribution when `dof` is null.

    >>> from transforms.example import calculate
    >>> calculate(student_t, dof=10), calculate(student_t, dof=None)
    (2.228, 1.96)
    """
    quantile = probability if isinstance(probability, pl.Expr) else pl.lit(probability)
    return _of(scipy.special.stdtrit, dof.cast(pl.Float64).fill_null(float("inf")), quantile)


def fisher_f(top_dof: pl.Expr, bottom_dof: pl.Expr, probability: pl.Expr) -> pl.Expr:
    """The quantile of Fisher's F.

    >>> from transforms.example import calculate
    >>> calculate(fisher_f, top_dof=5, bottom_dof=10, probability=0.95)
    3.326
    """
    return _of(scipy.special.fdtri, top_dof, bottom_dof, probability)


def variance_ratio(dof: pl.Expr, probability: float) -> pl.Expr:
    """The quantile of s²/σ², which is χ²/dof. The 95 % point of χ² on 10 degrees of freedom is 18.31:

    >>> from transforms.example import calculate
    >>> calculate(variance_ratio, dof=10, probability=0.95)
    1.831
    """
    return _of(scipy.special.chdtri, dof, pl.lit(1 - probability)) / dof


def binomial_tail(count: pl.Expr, n: pl.Expr, chance: pl.Expr | float) -> pl.Expr:
    """The probability of `count` or more events in n trials. Three coins show two or more heads half the time:

    >>> from transforms.example import calculate
    >>> calculate(binomial_tail, count=2, n=3, chance=0.5)
    0.5
    """
    each = chance if isinstance(chance, pl.Expr) else pl.lit(chance)
    return pl.when(count == 0).then(1.0).otherwise(_of(scipy.special.betainc, count, n - count + 1, each))


def folded_normal(mean: pl.Expr, sd: pl.Expr) -> pl.Expr:
    """The limit that the size of a normal error stays under 95 times in 100.

    Without a bias that is 1.96 SD. With a large one it is the bias plus 1.645 SD:

    >>> from transforms.example import calculate
    >>> calculate(folded_normal, mean=0, sd=1), calculate(folded_normal, mean=10, sd=1)
    (1.96, 11.64)
    """
    shift = (mean / sd).clip(upper_bound=30)  # from there on, one tail is all that counts
    return mean + sd * (_of(scipy.special.chndtrix, pl.lit(0.95), pl.lit(1), shift.pow(2)).sqrt() - shift)


def cochran(p: pl.Expr, n: pl.Expr, alpha: float) -> pl.Expr:
    """The critical value of Cochran's C, the largest variance over the sum of the variances (ISO 5725-2).

    >>> from transforms.example import calculate
    >>> calculate(cochran, p=8, n=2, alpha=0.01, digits=3)
    0.794
    """
    return 1 / (1 + (p - 1) / fisher_f(n - 1, (p - 1) * (n - 1), 1 - alpha / p))


def _standardised_deviation(p: pl.Expr, probability: pl.Expr) -> pl.Expr:
    t = student_t(p - 2, probability)
    return (p - 1) * t / (p * (t.pow(2) + p - 2)).sqrt()


def grubbs(p: pl.Expr, alpha: float) -> pl.Expr:
    """The two-sided critical value of Grubbs' test for one outlier (ISO 5725-2).

    >>> from transforms.example import calculate
    >>> calculate(grubbs, p=10, alpha=0.01)
    2.482
    """
    return _standardised_deviation(p, 1 - alpha / (2 * p))


def mandel_h(p: pl.Expr, alpha: float) -> pl.Expr:
    """The critical value of Mandel's h, which compares a laboratory's mean with the others' (ISO 5725-2).

    >>> from transforms.example import calculate
    >>> calculate(mandel_h, p=8, alpha=0.05, digits=3)
    1.75
    """
    return _standardised_deviation(p, pl.lit(1 - alpha / 2))


def mandel_k(p: pl.Expr, n: pl.Expr, alpha: float) -> pl.Expr:
    """The critical value of Mandel's k, which compares a laboratory's SD with the pooled one (ISO 5725-2).

    >>> from transforms.example import calculate
    >>> calculate(mandel_k, p=8, n=2, alpha=0.05, digits=3)
    1.88
    """
    return (p / (1 + (p - 1) / fisher_f(n - 1, (p - 1) * (n - 1), pl.lit(1 - alpha)))).sqrt()


def grubbs_double(p: pl.Expr, alpha: float) -> pl.Expr:
    """The critical value of Grubbs' test for two outliers (ISO 5725-2), for an `alpha` of 0.05 or 0.01.

    It has no closed form, so it comes from a seeded simulation, good to about 0.003.

    >>> from transforms.example import calculate
    >>> calculate(grubbs_double, p=8, alpha=0.05, digits=2)
    0.11
    """
    return _of(np.vectorize(lambda p: _simulated_double_grubbs(int(p))[alpha] if p > 3 else np.nan, otypes=[float]), p)


@cache
def _simulated_double_grubbs(p: int) -> dict[float, float]:
    samples = np.sort(np.random.default_rng(5725).standard_normal((max(5_000, 2_000_000 // p), p)), axis=1)
    ratios = np.concatenate([part.var(axis=1) / samples.var(axis=1) for part in (samples[:, 2:], samples[:, :-2])])
    return {alpha: float(np.quantile(ratios, alpha / 2)) * (p - 2) / p for alpha in (0.05, 0.01)}


def homogeneity_factors(g: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """F1 and F2 of ISO 13528's extended criterion, for g subsamples.

    >>> from transforms.example import calculate
    >>> calculate(homogeneity_factors, g=10, digits=3)
    (1.88, 1.01)
    """
    return variance_ratio(g - 1, 0.95), (fisher_f(g - 1, g, pl.lit(0.95)) - 1) / 2
