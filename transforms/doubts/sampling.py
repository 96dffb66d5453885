"""Doubts about the sampling duplicates. Their wording is in transforms/review/sampling.py."""

import polars as pl

from transforms.doubts.doubt import BY_HALF, doubts
from transforms.doubts.known_faults import MANY_CENSORED
from transforms.frame_types import Doubts, SamplingEstimates
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.outliers import is_off_by

KIND = "sampling_duplicates"
_REASON = pl.col("unused_reason")


def sampling_doubts(estimates: SamplingEstimates, rows: pl.DataFrame) -> Doubts:
    """The doubts that make the sampling estimates provisional, and with them any U that includes sampling."""
    selected = estimates.filter("is_selected").with_columns(n="n_targets", n_of="min_sampling_targets")
    of_logs = estimates.filter(estimator="log").select("series_id", of_logs="s_measurement_pct")
    factor = pl.col("of_logs") / pl.col("s_measurement_pct")
    uneven = selected.join(of_logs, on="series_id").filter("is_wide", is_off_by(factor, BY_HALF))
    is_censored = _REASON.is_in(["censored", "not_above_zero"]).fill_null(False)
    targets = (
        rows.filter(IS_USED | is_censored | _REASON.is_in(["single_sample", "gross_error"]))
        .group_by("series_id", "target_id")
        .agg(
            is_split=is_censored.any() & ~is_censored.all(),
            is_censored=is_censored.all(),
            is_held_out=(_REASON == "gross_error").any() & ~IS_USED.any(),
        )
        .remove("is_censored")
        .join(estimates, on="series_id", how="semi")
        .group_by("series_id")
    )
    split = targets.agg(n=pl.col("is_split").sum(), n_of=pl.len()).filter(pl.col("n") > MANY_CENSORED * pl.col("n_of"))
    held_out = targets.agg(n=pl.col("is_held_out").sum()).filter(pl.col("n") > 0)
    return pl.concat(
        [
            doubts(selected.filter(status="provisional"), "too_few_results", kind=KIND, cause="targets"),
            doubts(selected.filter(pl.col("w") == 0), "sampling_in_doubt", kind=KIND, cause="equal"),
            doubts(uneven, "sampling_in_doubt", kind=KIND, cause="span", factor=factor),
            doubts(split, "sampling_in_doubt", kind=KIND, cause="censored"),
            doubts(held_out, "sampling_in_doubt", kind=KIND, cause="held_out"),
        ]
    )
