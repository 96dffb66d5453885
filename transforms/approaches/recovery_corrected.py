"""Results corrected for a significant bias (Codex CXG 54 draft, appendix II §33-36)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.formulas import NO_DOF, effective_dof, quadrature, ratio
from transforms.frame_types import Biases
from transforms.levels import LEVEL
from transforms.wording import in_quadrature


def correction_factor(level: pl.Expr, bias: pl.Expr) -> pl.Expr:
    """What results are multiplied by: one over the recovery. For a recovery of 80 %:

    >>> from transforms.example import calculate
    >>> calculate(correction_factor, level=50, bias=-10)
    1.25
    """
    return ratio(level, level + bias)


def combined_uncertainty(u_rw: pl.Expr, s_mean_bias: pl.Expr, u_reference: pl.Expr, s_matrix: pl.Expr) -> pl.Expr:
    """u_c = √(u(Rw)² + s_B² + u_ref² + s_m²), where s_B is the SD of the mean bias. The bias itself is not in it.

    >>> from transforms.example import calculate
    >>> calculate(combined_uncertainty, u_rw=4, s_mean_bias=1, u_reference=2, s_matrix=2)
    5.0
    """
    return quadrature(u_rw, s_mean_bias, u_reference, s_matrix)


def estimate(work: Groundwork) -> pl.DataFrame:
    """Only a significant bias is corrected.

    One factor cannot correct what differs from sample to sample: s_m is the scatter of the corrected recoveries beyond
    what u(Rw) explains.
    """
    u_rw, s_b, u_ref = pl.col("u_rw"), pl.col("s_mean_bias"), pl.col("u_ref")
    correction = correction_factor(pl.col("scale"), pl.col("mean_bias") * pl.col("is_significant"))
    scatter = pl.when(pl.col("n_references") > 1).then(s_b.pow(2) * pl.col("n_references") * correction.pow(2))
    s_m = (scatter - u_rw.pow(2)).clip(lower_bound=0).sqrt().fill_null(0)
    return work.levels.join(_source_to_correct_by(work.bias), on="level_id").select(
        *LEVEL, "u_rw", "precision_source", "precision_calculation", bias_source="source",
        u_bias=quadrature(s_b, u_ref, s_m),
        calculation=_calculation({"u(Rw)": u_rw, "s_B": s_b, "u_ref": u_ref}, s_m),
        u_c=combined_uncertainty(u_rw, s_b, u_ref, s_m),
        dof=effective_dof((u_rw, pl.col("dof_rw")), (quadrature(s_b, s_m), pl.col("n") - 1.0), (u_ref, NO_DOF)),
        has_enough=pl.col("has_enough_precision") & pl.col("meets_minimum"),
        correction_factor=correction,
    )  # fmt: skip


def _source_to_correct_by(biases: Biases) -> pl.DataFrame:
    """One row a level: the source that `bias_source` names, else the CRM, unless only the recoveries are enough.

    Control samples come last, as they have no matrix. PT results are never used to correct.
    """
    source, wanted = pl.col("source"), pl.col("bias_source")
    return (
        biases.filter((source != "pt") & ((wanted == "largest") | (wanted == source)))
        .drop_nulls("s_mean_bias")
        .sort(~pl.col("meets_minimum"), source == "control", source)
        .unique("level_id", keep="first")
        .select(
            "level_id", "source", "meets_minimum", "is_significant", "mean_bias", "s_mean_bias", "n", "n_references",
            u_ref="u_reference",
        )
    )  # fmt: skip


def _calculation(terms: dict[str, pl.Expr], s_m: pl.Expr) -> pl.Expr:
    return pl.when(s_m > 0).then(in_quadrature("u_c", terms | {"s_m": s_m})).otherwise(in_quadrature("u_c", terms))


APPROACH = Approach("recovery_corrected", "evidence on precision, and recoveries or a CRM", estimate)
