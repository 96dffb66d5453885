"""LNE's approach by statistical process control ("MSP")."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.bias.trueness import with_reference_uncertainty
from transforms.formulas import NO_DOF, effective_dof, quadrature
from transforms.levels import ADDED, LEVEL
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature


def combined_uncertainty(s_intermediate: pl.Expr, u_reference: pl.Expr) -> pl.Expr:
    """u_c = √(s_I² + u_ref²). LNE's example of lead, in percent:

    >>> from transforms.example import calculate
    >>> calculate(combined_uncertainty, s_intermediate=10, u_reference=2.5, digits=3)
    10.3
    """
    return quadrature(s_intermediate, u_reference)


def estimate(work: Groundwork) -> pl.DataFrame:
    """The figure holds no bias, so it is valid only when the trueness test passes."""
    s, u_ref = pl.col("s_control"), pl.col("u_trueness")
    levels = with_reference_uncertainty(
        with_settings(work.levels.filter(pl.col("origin") != ADDED), work.series, "min_control_runs"),
        work.references,
        work.series,
    )
    return levels.select(
        *LEVEL, u_rw=s, u_bias=u_ref, u_tested=s, u_c=combined_uncertainty(s, u_ref),
        calculation=in_quadrature("u_c", {"s_I": s, "u_ref": u_ref}),
        dof=effective_dof((s, pl.col("dof_control")), (u_ref, NO_DOF)),
        has_enough=pl.col("n_control") >= pl.col("min_control_runs"),
    )  # fmt: skip


APPROACH = Approach("control_chart", "control results, and a reference to test trueness against", estimate)
