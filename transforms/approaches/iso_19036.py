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


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """u_c = √(u_technical² + u_matrix²), in log10, with no term for bias. A lookup adds a result's own terms.

    u_technical = √(Σ(y_A − y_B)²/2n), from pairs under changed conditions. The matrix and Poisson terms that those
    pairs hold are not taken out, so it errs on the high side.
    """
    if "is_log" not in work.series.columns:
        return None
    pairs = differences(work.evidence["duplicate_pairs"]).pipe(with_settings, work.series, "is_log").filter("is_log")
    d, technical, matrix = pl.col("d"), pl.col("u_technical"), pl.col("u_matrix")
    changed, repeated = (d.filter(pl.col("conditions") == name) for name in ("intermediate", "repeatability"))
    found = pairs.group_by("series_id").agg(
        u_technical=pooled(changed),
        n=changed.len(),
        squares=changed.pow(2).sum(),
        s_portions=pl.when(repeated.len() >= MIN_PAIRS).then(pooled(repeated)),
    )
    return (
        with_settings(work.levels.select(LEVEL).join(found, on="series_id"), work.series, "u_matrix_log", "min_pairs")
        .filter(technical > 0)
        .with_columns(u_matrix=pl.coalesce("u_matrix_log", pl.max_horizontal("s_portions", HOMOGENEOUS_MATRIX)))
        .select(
            *LEVEL, u_rw=technical, u_c=quadrature(technical, matrix), precision_source=pl.lit("duplicates"),
            precision_calculation=worked("u_technical = √(Σd²/2n) = √({}/{})", "squares", 2 * pl.col("n")),
            calculation=in_quadrature("u_c", {"u_technical": technical, "u_matrix": matrix}),
            dof=effective_dof((technical, pl.col("n") * 1.0), (matrix, NO_DOF)),
            has_enough=pl.col("n") >= pl.max_horizontal("min_pairs", MIN_PAIRS),
        )
    )  # fmt: skip


APPROACH = Approach("iso_19036", 'basis = "log", and duplicate pairs whose conditions are intermediate', estimate)
