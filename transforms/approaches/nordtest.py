"""Nordtest TR 537 and ISO 11352."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.formulas import effective_dof, quadrature
from transforms.wording import in_quadrature


def combined_uncertainty(u_rw: pl.Expr, u_bias: pl.Expr) -> pl.Expr:
    """u_c = √(u(Rw)² + u(bias)²). Nordtest's example of ammonium, whose U is 6.4 %:

    >>> from transforms.example import calculate
    >>> calculate(combined_uncertainty, u_rw=1.67, u_bias=2.73, digits=2)
    3.2
    """
    return quadrature(u_rw, u_bias)


def estimate(work: Groundwork) -> pl.DataFrame:
    """Each level of the QC data gives one figure."""
    u_rw, u_bias = pl.col("u_rw"), pl.col("u_bias")
    return work.levels.with_columns(
        calculation=in_quadrature("u_c", {"u(Rw)": u_rw, "u(bias)": u_bias}),
        u_c=combined_uncertainty(u_rw, u_bias),
        dof=effective_dof((u_rw, pl.col("dof_rw")), (u_bias, pl.col("dof_bias"))),
        has_enough=pl.col("has_enough_precision") & pl.col("has_enough_bias"),
    )


APPROACH = Approach("nordtest", "evidence on both precision and bias", estimate)
