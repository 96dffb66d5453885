"""Nordtest TR 537 and ISO 11352."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.formulas import effective_dof, quadrature
from transforms.wording import in_quadrature


def estimate(work: Groundwork) -> pl.DataFrame:
    """u_c = √(u(Rw)² + u(bias)²)."""
    u_rw, u_bias = pl.col("u_rw"), pl.col("u_bias")
    return work.levels.with_columns(
        calculation=in_quadrature("u_c", {"u(Rw)": u_rw, "u(bias)": u_bias}),
        u_c=quadrature(u_rw, u_bias),
        dof=effective_dof((u_rw, pl.col("dof_rw")), (u_bias, pl.col("dof_bias"))),
        has_enough=pl.col("has_enough_precision") & pl.col("has_enough_bias"),
    )


APPROACH = Approach("nordtest", "evidence on both precision and bias", estimate)
