"""The laboratory's results against reference values."""

import polars as pl

from transforms.formulas import percent
from transforms.qc_data.evidence import IS_USED, Evidence

ROBUST_FACTOR = 1.25
"""A robust mean or median is less efficient than the mean (ISO 13528)."""


def find_deviations(evidence: Evidence, runs: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """One row a comparison with a reference value, in absolute and in relative terms, where each is known.

    `reference` is the concentration measured, and `base` is what the percentages are of. They differ for a spike.
    """
    parts = {
        "crm": _crm_deviations(runs, evidence["reference_materials"]),
        "pt": _pt_deviations(evidence["pt_rounds"].filter(IS_USED)),
        "recovery": _recovery_deviations(evidence["recovery_runs"].filter(IS_USED), series),
    }
    return pl.concat(
        (part.with_columns(source=pl.lit(source)) for source, part in parts.items()), how="diagonal_relaxed"
    ).with_columns(pl.col("n").fill_null(1))


def _against(reference: str, result: pl.Expr, u_reference: pl.Expr) -> dict[str, pl.Expr]:
    value = pl.col(reference)
    return {
        "reference": value,
        "base": value,
        "b": result - value,
        "b_pct": percent(result - value, value),
        "u_ref": u_reference,
        "u_ref_pct": percent(u_reference, value),
    }


def _crm_deviations(runs: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """A CRM's mean of run means against its certificate. s is relative to that mean."""
    mean = pl.col("mean")
    means = (
        runs.filter("for_bias")
        .group_by(row_id="certificate")
        .agg(mean.mean(), s_mean=mean.std() / pl.len().sqrt(), n=pl.len())
    )
    return means.join(references, on="row_id").select(
        "series_id", "n", "s_mean", **_against("certified_value", mean, u_certified()),
        s_mean_pct=percent(pl.col("s_mean"), mean), name="material",
    )  # fmt: skip


def u_certified() -> pl.Expr:
    return pl.col("expanded_uncertainty") / pl.col("coverage_factor")


def sd_pt() -> pl.Expr:
    return pl.coalesce("sd_pt", pl.col("sd_pt_pct") * pl.col("assigned_value").abs() / 100)


def u_assigned() -> pl.Expr:
    """The organiser's figure, else sd_pt/√participants, times 1.25 for a robust assigned value."""
    factor = pl.when("robust").then(ROBUST_FACTOR).otherwise(1)
    return pl.coalesce("u_assigned", factor * sd_pt() / pl.col("participants").sqrt())


def _pt_deviations(rounds: pl.DataFrame) -> pl.DataFrame:
    return rounds.select(
        "series_id", "measured_at", **_against("assigned_value", pl.col("value"), u_assigned()), name="round"
    )


def _recovery_deviations(spikes: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    b_pct, added = pl.col("recovery_pct") - 100, pl.col("added")
    u_pct = pl.coalesce("u_added_pct", series["u_added_pct"].gather(spikes["series_id"]))
    return spikes.select(
        "series_id", "measured_at", "native", reference=pl.coalesce("value", pl.col("native") + added), base=added,
        b=b_pct * added / 100, b_pct=b_pct, u_ref=u_pct * added / 100, u_ref_pct=u_pct,
    )  # fmt: skip
