"""The laboratory's results against reference values."""

import polars as pl

from transforms.formulas import percent
from transforms.frame_types import ControlResults, Deviations, LabSeries, Materials, RunMeans
from transforms.qc_data.evidence import IS_USED, SD_PT, Evidence
from transforms.qc_data.lots import MATERIAL
from transforms.qc_data.series import with_settings

ROBUST_FACTOR = 1.25
"""A robust mean or median is less efficient than the mean (ISO 13528)."""


def find_deviations(
    evidence: Evidence, runs: RunMeans, series: LabSeries, materials: Materials | None = None
) -> Deviations:
    """Compare every result that has a reference value with it, in absolute and in relative terms.

    `materials` gives the fitted mean of a CRM that is partly censored.
    """
    parts = [
        _crm_deviations(runs, evidence["reference_materials"].filter(IS_USED), materials),
        pt_deviations(evidence["pt_rounds"].filter(IS_USED)),
        recovery_deviations(evidence["recovery_runs"].filter(IS_USED), series),
        _control_deviations(evidence["control_results"], series),
    ]
    return pl.concat(parts, how="diagonal_relaxed").with_columns(pl.col("n").fill_null(1))


def _origin(source: str, kind: str) -> dict[str, pl.Expr]:
    return {
        "series_id": pl.col("series_id"),
        "source": pl.lit(source),
        "kind": pl.lit(kind),
        "row_id": pl.col("row_id"),
    }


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


def _crm_deviations(runs: RunMeans, references: pl.DataFrame, materials: Materials | None) -> pl.DataFrame:
    """Each CRM's mean of run means against its certificate. `s_mean_pct` is in percent of that mean."""
    mean = pl.col("mean")
    means = (
        runs.filter("for_bias")
        .group_by(row_id="certificate")
        .agg(
            mean.mean(), s_mean=mean.std() / pl.len().sqrt(), n=pl.len(),
            n_days=pl.col("first").dt.date().n_unique(), last_measured_at=pl.col("last").max(),
        )
        .join(references, on="row_id")
    )  # fmt: skip
    if materials is not None:
        shifts = materials.select(*MATERIAL, shift=pl.col("level") - pl.col("uncensored_mean"))
        means = means.join(shifts, on=MATERIAL, how="left").with_columns(mean + pl.col("shift").fill_null(0))
    return certificate_deviations(means)


def certificate_deviations(certificates: pl.DataFrame) -> pl.DataFrame:
    """The deviations of certificates that have their results' `mean`, `s_mean`, counts and newest time."""
    mean = pl.col("mean")
    return certificates.select(
        "n", "n_days", "last_measured_at", "s_mean", **_origin("crm", "reference_materials"),
        **_against("certified_value", mean, u_certified()),
        s_mean_pct=percent(pl.col("s_mean"), mean), name="material",
    )  # fmt: skip


def u_certified() -> pl.Expr:
    """The standard uncertainty of a certified value, U/k.

    >>> from transforms.example import calculate
    >>> calculate(u_certified, expanded_uncertainty=0.2, coverage_factor=2)
    0.1
    """
    return pl.col("expanded_uncertainty") / pl.col("coverage_factor")


def sd_pt() -> pl.Expr:
    return SD_PT


def u_assigned() -> pl.Expr:
    """The standard uncertainty of a PT's assigned value, where the organiser gives none: sd_pt/√participants.

    It is 1.25 times that for a robust assigned value (ISO 13528). An SD of 8 % at 25 gives 1.25 × 2/√16:

    >>> from transforms.example import calculate
    >>> pt = dict(u_assigned=None, sd_pt=None, sd_pt_pct=8, assigned_value=25, participants=16, robust=True)
    >>> calculate(u_assigned, **pt)
    0.625
    """
    factor = pl.when("robust").then(ROBUST_FACTOR).otherwise(1)
    return pl.coalesce("u_assigned", factor * sd_pt() / pl.col("participants").sqrt())


def pt_deviations(rounds: pl.DataFrame) -> pl.DataFrame:
    return rounds.select(
        "measured_at", **_origin("pt", "pt_rounds"), **_against("assigned_value", pl.col("value"), u_assigned()),
        name="round",
    )  # fmt: skip


def recovery_deviations(spikes: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """The deviations of spikes, each placed at the concentration expected, native + added.

    Placing a spike at its result would sort the spikes by how well they came out.
    """
    b_pct, added = pl.col("recovery_pct") - 100, pl.col("added")
    u_pct = pl.coalesce("u_added_pct", series["u_added_pct"].gather(spikes["series_id"]))
    source = pl.when("is_control").then(pl.lit("control")).otherwise(pl.lit("recovery"))
    expected = pl.coalesce(pl.col("native").fill_null(0) + added, percent(pl.col("value"), pl.col("recovery_pct")))
    return spikes.select(
        "measured_at", "native", **_origin("recovery", "recovery_runs") | {"source": source}, reference=expected,
        base=added, b=b_pct * added / 100, b_pct=b_pct, u_ref=u_pct * added / 100, u_ref_pct=u_pct,
    )  # fmt: skip


def _control_deviations(controls: ControlResults, series: LabSeries) -> pl.DataFrame:
    """Control results against their `target_value`. They are kept apart from spiked samples, which they outnumber."""
    is_evidence = IS_USED & pl.col("for_precision") & pl.col("certificate").is_null()
    rows = controls.drop_nulls("target_value") if controls["target_value"].count() else controls.clear()
    u_target = pl.col("u_added_pct") * pl.col("target_value").abs() / 100
    return with_settings(rows.filter(is_evidence), series, "u_added_pct").select(
        "measured_at", **_origin("control", "control_results"), **_against("target_value", pl.col("value"), u_target),
        name=pl.col("material").cast(pl.String),
    )  # fmt: skip
