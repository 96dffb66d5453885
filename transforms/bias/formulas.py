"""u(bias) as Nordtest TR 537 and ISO 11352 give it. b is a deviation from a reference value."""

import polars as pl

from transforms.formulas import NO_DOF, effective_dof, quadrature, ratio

SIGNIFICANT_SDS = 2


def from_one_crm(b: pl.Expr, s_mean: pl.Expr, u_reference: pl.Expr) -> pl.Expr:
    """√(b² + s²/n + u_ref²), where s/√n is the SD of the mean of the CRM's runs.

    >>> from transforms.example import calculate
    >>> calculate(from_one_crm, b=-2, s_mean=1, u_reference=2)
    3.0
    """
    return quadrature(b, s_mean, u_reference)


def from_several(rms_bias: pl.Expr, u_reference: pl.Expr) -> pl.Expr:
    """√(RMS(b)² + mean(u_ref)²), for several CRMs, PT results or recoveries.

    Each deviation also holds the laboratory's random error, so this errs on the high side.

    >>> from transforms.example import calculate
    >>> calculate(from_several, rms_bias=4, u_reference=3)
    5.0
    """
    return quadrature(rms_bias, u_reference)


def is_significant(mean_bias: pl.Expr, s_mean: pl.Expr, u_reference: pl.Expr) -> pl.Expr:
    """Whether |mean b| > 2√(s²/n + u_ref²). Here the limit is 2 × 5:

    >>> from transforms.example import calculate
    >>> [calculate(is_significant, mean_bias=b, s_mean=3, u_reference=4) for b in (9, -11)]
    [False, True]
    """
    return mean_bias.abs() > SIGNIFICANT_SDS * quadrature(s_mean, u_reference)


def dof_of_mean_square(b: pl.Expr) -> pl.Expr:
    """The degrees of freedom of mean(b²): one for each deviation, or fewer where a few large ones dominate.

    The smaller number is 2·mean(b²)²/Var(mean(b²)), from the data. Here it is 2 × 4²/(64/4):

    >>> from transforms.example import calculate
    >>> calculate(dof_of_mean_square, [0, 0, 0, 4])
    2.0
    """
    return pl.min_horizontal(pl.len(), ratio(2 * pl.len() * b.pow(2).mean().pow(2), b.pow(2).var()))


def dof_of_u_bias(u_bias: pl.Expr, u_reference: pl.Expr, dof_of_deviations: pl.Expr) -> pl.Expr:
    """The degrees of freedom of u(bias), by Welch-Satterthwaite. The references' uncertainty is taken as known.

    Of a u(bias) of 5, the deviations here give 4, so the result is 5⁴/(4⁴/6):

    >>> from transforms.example import calculate
    >>> calculate(dof_of_u_bias, u_bias=5, u_reference=3, dof_of_deviations=6)
    14.65
    """
    from_deviations = (u_bias.pow(2) - u_reference.pow(2)).clip(lower_bound=0).sqrt()
    return effective_dof((from_deviations, dof_of_deviations), (u_reference, NO_DOF))
