"""Whether the U that was published covered the PT and CRM results that came after it."""

from datetime import datetime

import polars as pl

from transforms.bias.deviations import u_assigned, u_certified
from transforms.critical_values import binomial_tail
from transforms.frame_types import LabSeries, RunMeans
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import with_settings

EXPECTED_MISSES = 0.05
SIGNIFICANCE = 0.01


def judged_results(evidence: Evidence, runs: RunMeans, series: LabSeries, since: datetime) -> pl.DataFrame:
    """The PT and CRM results from `since` on, each with its reference value.

    Where routine results are means of replicates, a CRM's run means are taken instead of its single results.
    """
    is_recent = pl.col("measured_at") >= since
    is_averaged = pl.col("series_id").is_in(series.filter(pl.col("replicates") > 1)["series_id"].implode())
    names = ("series_id", "certificate", "measured_at", "value")
    singles = evidence["control_results"].lazy().filter(is_recent, "for_bias", IS_USED, ~is_averaged).select(names)
    means = (
        runs.lazy()
        .rename({"first": "measured_at", "mean": "value"})
        .filter(is_recent, "for_bias", is_averaged)
        .select(names)
    )
    certificates = (
        evidence["reference_materials"]
        .lazy()
        .select(certificate="row_id", reference="certified_value", u_ref=u_certified())
    )
    crm = (
        pl.concat([singles, means])
        .join(certificates, on="certificate")
        .drop("certificate")
        .with_columns(source=pl.lit("crm"))
    )
    pt = (
        evidence["pt_rounds"]
        .filter(IS_USED & is_recent)
        .select(
            "series_id",
            "measured_at",
            "value",
            reference="assigned_value",
            u_ref=u_assigned().fill_null(0),
            source=pl.lit("pt"),
        )
    )
    judged = with_settings(pl.concat([crm.collect(), pt]), series, "series_key", "unit", "basis")
    # A log curve holds the upper half of the interval, so a reference below the result is mirrored to above it.
    is_below = (pl.col("basis") == "log") & (pl.col("reference") < pl.col("value"))
    mirror = pl.when(is_below).then((pl.col("value") / pl.col("reference")).pow(2)).otherwise(1)
    return judged.with_columns(pl.col("reference", "u_ref") * mirror).drop("basis")


def with_shares(counts: pl.DataFrame) -> pl.DataFrame:
    n, covered = pl.col("n"), pl.col("n_covered")
    return counts.with_columns(covered_pct=100 * covered / n, p_value=binomial_tail(n - covered, n, EXPECTED_MISSES))
