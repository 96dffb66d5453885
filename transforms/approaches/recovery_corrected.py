"""Results corrected for a significant bias (Codex CXG 54 draft, appendix II §33-36)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.formulas import NO_DOF, effective_dof, quadrature, ratio
from transforms.levels import LEVEL
from transforms.wording import in_quadrature


def estimate(work: Groundwork) -> pl.DataFrame:
    """u_c = √(u(Rw)² + s_B² + u_ref² + s_m²), where s_B is the SD of the mean bias. The bias itself is corrected.

    One factor cannot correct what differs from sample to sample: s_m is the scatter of the recoveries beyond what
    u(Rw) explains.

    Of CRMs and recoveries it takes the one that `bias_source` names, else the CRM, unless only the other has enough.
    Control samples come last, as they have no matrix.
    """
    source, wanted = pl.col("source"), pl.col("bias_source")
    evidence = (
        work.bias.filter((source != "pt") & ((wanted == "largest") | (wanted == source)))
        .drop_nulls("s_mean_bias")
        .sort(~pl.col("meets_minimum"), source == "control", source)
        .unique("level_id", keep="first")
        .select(
            "level_id",
            "source",
            "meets_minimum",
            "is_significant",
            "mean_bias",
            "s_mean_bias",
            "n",
            "n_references",
            u_ref="u_reference",
        )
    )
    u_rw, s_b, u_ref, scale = pl.col("u_rw"), pl.col("s_mean_bias"), pl.col("u_ref"), pl.col("scale")
    bias = pl.col("mean_bias") * pl.col("is_significant")
    correction = ratio(scale, scale + bias)
    scatter = pl.when(pl.col("n_references") > 1).then(s_b.pow(2) * pl.col("n_references") * correction.pow(2))
    s_m = (scatter - u_rw.pow(2)).clip(lower_bound=0).sqrt().fill_null(0)
    terms = {"u(Rw)": u_rw, "s_B": s_b, "u_ref": u_ref}
    with_scatter = in_quadrature("u_c", terms | {"s_m": s_m})
    return work.levels.join(evidence, on="level_id").select(
        *LEVEL, "u_rw", "precision_source", "precision_calculation", bias_source="source",
        u_bias=quadrature(s_b, u_ref, s_m),
        calculation=pl.when(s_m > 0).then(with_scatter).otherwise(in_quadrature("u_c", terms)),
        u_c=quadrature(u_rw, s_b, u_ref, s_m),
        dof=effective_dof((u_rw, pl.col("dof_rw")), (quadrature(s_b, s_m), pl.col("n") - 1.0), (u_ref, NO_DOF)),
        has_enough=pl.col("has_enough_precision") & pl.col("meets_minimum"),
        correction_factor=correction,
    )  # fmt: skip


APPROACH = Approach("recovery_corrected", "evidence on precision, and recoveries or a CRM", estimate)
