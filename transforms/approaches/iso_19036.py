"""Microbiological counts (ISO 19036). The formulas come from public transcriptions of the standard, not its text."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork
from transforms.formulas import NO_DOF, effective_dof, pooled, quadrature
from transforms.levels import LEVEL
from transforms.precision.duplicates import differences
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature, worked

MIN_PAIRS = 10
HOMOGENEOUS_MATRIX = 0.1


def combined_uncertainty(u_technical: pl.Expr, u_matrix: pl.Expr) -> pl.Expr:
    """u_c = √(u_technical² + u_matrix²), in log10. The standard's second example, without the Poisson term:

    >>> from transforms.example import calculate
    >>> calculate(combined_uncertainty, u_technical=0.25, u_matrix=0.1, digits=3)
    0.269
    """
    return quadrature(u_technical, u_matrix)


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """The standard has no term for bias. A lookup adds the terms of the count itself.

    u_technical = √(Σ(y_A − y_B)²/2n), from pairs under changed conditions. The matrix and Poisson terms that those
    pairs hold are not taken out, so it errs on the high side.
    """
    if "is_log" not in work.series.columns:
        return None
    technical, matrix, found = pl.col("u_technical"), pl.col("u_matrix"), _from_pairs(work)
    return (
        with_settings(work.levels.select(LEVEL).join(found, on="series_id"), work.series, "u_matrix_log", "min_pairs")
        .filter(technical > 0)
        .with_columns(u_matrix=pl.coalesce("u_matrix_log", pl.max_horizontal("s_portions", HOMOGENEOUS_MATRIX)))
        .select(
            *LEVEL, u_rw=technical, u_c=combined_uncertainty(technical, matrix),
            precision_source=pl.lit("duplicates"),
            precision_calculation=worked("u_technical = √(Σd²/2n) = √({}/{})", "squares", 2 * pl.col("n")),
            calculation=in_quadrature("u_c", {"u_technical": technical, "u_matrix": matrix}),
            dof=effective_dof((technical, pl.col("n") * 1.0), (matrix, NO_DOF)),
            has_enough=pl.col("n") >= pl.max_horizontal("min_pairs", MIN_PAIRS),
        )
    )  # fmt: skip


def _from_pairs(work: Groundwork) -> pl.DataFrame:
    """One row a log series: the SD of its pairs under changed conditions, and that of its repeatability pairs."""
    pairs = differences(work.evidence["duplicate_pairs"]).pipe(with_settings, work.series, "is_log").filter("is_log")
    changed, repeated = (pl.col("d").filter(pl.col("conditions") == name) for name in ("intermediate", "repeatability"))
    return pairs.group_by("series_id").agg(
        u_technical=pooled(changed),
        n=changed.len(),
        squares=changed.pow(2).sum(),
        s_portions=pl.when(repeated.len() >= MIN_PAIRS).then(pooled(repeated)),
    )


APPROACH = Approach("iso_19036", 'basis = "log", and duplicate pairs whose conditions are intermediate', estimate)
