"""Results corrected for a significant bias (Codex CXG 54 draft, appendix II §33-36)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.formulas import NO_DOF, effective_dof, quadrature, ratio
from transforms.levels import LEVEL
from transforms.wording import in_quadrature


def estimate(work: Groundwork) -> pl.DataFrame:
    """u_c = √(u(Rw)² + s_B² + u_ref²), where s_B is the SD of the mean bias. The bias itself is corrected, not counted.

    Of CRMs and recoveries it takes the one that `bias_source` names, else the CRM, unless only the other has enough.
    """
    source, wanted = pl.col("source"), pl.col("bias_source")
    evidence = (
        work.bias.filter((source != "pt") & ((wanted == "largest") | (wanted == source)))
        .drop_nulls("s_mean_bias")
        .sort(~pl.col("meets_minimum"), source)
        .unique("level_id", keep="first")
        .select(
            "level_id",
            "source",
            "meets_minimum",
            "is_significant",
            "mean_bias",
            "s_mean_bias",
            "n",
            u_ref="u_reference",
        )
    )
    u_rw, s_b, u_ref, scale = pl.col("u_rw"), pl.col("s_mean_bias"), pl.col("u_ref"), pl.col("scale")
    bias = pl.col("mean_bias") * pl.col("is_significant")
    return work.levels.join(evidence, on="level_id").select(
        *LEVEL, "u_rw", "precision_source", "precision_calculation", bias_source="source",
        u_bias=quadrature(s_b, u_ref),
        calculation=in_quadrature("u_c", {"u(Rw)": u_rw, "s_B": s_b, "u_ref": u_ref}),
        u_c=quadrature(u_rw, s_b, u_ref),
        dof=effective_dof((u_rw, pl.col("dof_rw")), (s_b, pl.col("n") - 1.0), (u_ref, NO_DOF)),
        has_enough=pl.col("has_enough_precision") & pl.col("meets_minimum"),
        correction_factor=ratio(scale, scale + bias),
    )  # fmt: skip


APPROACH = Approach("recovery_corrected", "evidence on precision, and recoveries or a CRM", estimate)
