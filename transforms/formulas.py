"""Small formulas that several estimates share."""

import polars as pl

NOISE = 1e-13
"""A spread below this share of the level is rounding in binary arithmetic, not variation."""
NO_DOF = pl.lit(None, pl.Float64)


def quadrature(*terms: pl.Expr) -> pl.Expr:
    """The root sum of squares, √(a² + b² + …) (GUM). If a term is missing, so is the sum: it never counts as zero.

    >>> from transforms.example import calculate
    >>> calculate(quadrature, 3, 4), calculate(quadrature, 3, None)
    (5.0, None)
    """
    return pl.sum_horizontal((term.pow(2) for term in terms), ignore_nulls=False).sqrt()


def rms(deviation: pl.Expr) -> pl.Expr:
    """The root mean square, √(Σb²/n) (Nordtest TR 537). Here it is √((1 + 49)/2):

    >>> from transforms.example import calculate
    >>> calculate(rms, [1, -7])
    5.0
    """
    return deviation.pow(2).mean().sqrt()


def pooled(d: pl.Expr) -> pl.Expr:
    """The standard deviation from the differences of pairs: √(Σd²/2n) (Nordtest TR 537, ISO 5725-3).

    Two pairs that differ by 6 and by 8 give √((36 + 64)/4):

    >>> from transforms.example import calculate
    >>> calculate(pooled, [6, -8])
    5.0
    """
    return (d.pow(2).mean() / 2).sqrt()


def ratio(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """A quotient that is null, not NaN or infinite, when the divisor is not above zero."""
    return pl.when(bottom > 0).then(top / bottom)


def percent(quantity: pl.Expr, level: pl.Expr) -> pl.Expr:
    return ratio(100 * quantity, level)


def effective_dof(*terms: tuple[pl.Expr, pl.Expr]) -> pl.Expr:
    """The Welch-Satterthwaite formula, u_c⁴/Σ(u⁴/ν) (GUM, annex G). Each term is a u and its degrees of freedom ν.

    Null degrees of freedom mean infinitely many, here and in the result. The example is 5⁴/(3⁴/9):

    >>> from transforms.example import calculate
    >>> calculate(effective_dof, (3, 9), (4, None))
    69.44
    """
    variance = pl.sum_horizontal(u.pow(2) for u, _ in terms)
    return ratio(pl.lit(1.0), pl.sum_horizontal(ratio(u.pow(2), variance).pow(2) / dof for u, dof in terms))


def is_clear_of_zero(mean: pl.Expr, sd: pl.Expr, smallest: pl.Expr) -> pl.Expr:
    """Whether percentages of a level mean anything: all its results are positive, or it is 2 SD above zero."""
    return ((smallest > 0) | (mean > 2 * sd)).fill_null(False)


def uncertainty_factor(sd_of_logs: pl.Expr, coverage_factor: pl.Expr) -> pl.Expr:
    """Eurachem's factor for log-normal results, F = exp(k·s). The interval runs from x/F to x·F.

    >>> from transforms.example import calculate
    >>> calculate(uncertainty_factor, sd_of_logs=0.5, coverage_factor=2)
    2.718
    """
    return (coverage_factor * sd_of_logs).clip(upper_bound=200).exp()
