"""Whether the variance depends on the level (Codex CXG 54 draft, appendix II §53)."""

import polars as pl

from transforms.critical_values import cochran, fisher_f
from transforms.frame_types import Materials, VarianceTests


def variance_tests(materials: Materials) -> VarianceTests:
    """The F test for two control materials; Cochran's, at their mean degrees of freedom, for more."""
    s, dof, p = pl.col("s"), pl.col("dof"), pl.col("n_levels") - 0.0
    spreads = pl.concat(
        materials.select("series_id", "dof", basis=pl.lit(basis), s=name)
        for basis, name in (("absolute", "s_intermediate"), ("relative", "s_intermediate_pct"))
    )
    is_pair = p == 2
    return (
        spreads.filter(s > 0)
        .sort("s")
        .group_by("series_id", "basis")
        .agg(
            n_levels=pl.len(),
            f=(s.last() / s.first()).pow(2),
            c=s.last().pow(2) / s.pow(2).sum(),
            top=dof.last(),
            bottom=dof.first(),
            dof=dof.mean(),
        )
        .filter(p > 1)
        .with_columns(
            test=pl.when(is_pair).then(pl.lit("f")).otherwise(pl.lit("cochran")),
            statistic=pl.when(is_pair).then("f").otherwise("c"),
            critical_value=pl.when(is_pair)
            .then(fisher_f(pl.col("top"), pl.col("bottom"), pl.lit(0.975)))
            .otherwise(cochran(p, dof + 1, 0.05)),
        )
        .with_columns(depends_on_level=pl.col("statistic") > pl.col("critical_value"))
        .drop("f", "c", "top", "bottom", "dof")
    )
