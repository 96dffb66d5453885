"""The concentrations at which the evidence supports a series' U, and the U that a detection limit gives."""

import polars as pl

from transforms.critical_values import variance_ratio
from transforms.formulas import quadrature
from transforms.frame_types import ControlResults, LabSeries, Pairs, StatedUncertainty
from transforms.levels import NEAR_FACTOR
from transforms.qc_data.series import with_settings

BLANK_SDS = 3
BLANK_UNDER_TOP = 10
CONFIRMING_PAIRS = 5
PAIRS_AGREE = 0.95
_STILL_TELL = ["censored", "blank_without_scatter"]
"""A control result that is left out for one of these reasons still gives its limits of detection and quantification."""
_LEVEL, _U = pl.col("level"), pl.col("expanded_u")


def supported_ranges(uncertainty: StatedUncertainty, series: LabSeries) -> pl.DataFrame:
    """Each series' supported range: from a third of its lowest level to three times its highest.

    With a blank, which is a level within 3 SDs of zero, it reaches down to zero. A first range on an absolute basis
    that starts at zero serves as a blank. Below `lower_cut` a U is provisional. That is null with a blank on a relative
    basis, as a negative result is then only the blank's noise. A negative level is supported to three times as far from
    zero.
    """
    is_range = pl.col("origin") == "range"
    is_small = _LEVEL.abs() <= BLANK_SDS * pl.coalesce("u_rw", "u_c")
    is_blank = is_small & (~pl.col("is_clear") | (_LEVEL.max().over("series_id") >= BLANK_UNDER_TOP * _LEVEL))
    starts_at_zero = is_range & (pl.col("basis") == "absolute") & (pl.col("range_from") <= 0)
    lowest = pl.min_horizontal(_LEVEL, pl.when(pl.col("lowest_evidence") > 0).then("lowest_evidence"))
    highest = pl.max_horizontal(_LEVEL, "highest_evidence")
    ends = (
        uncertainty.filter(_U.is_not_null())
        .with_columns(is_blank=(is_blank | starts_at_zero).fill_null(False))
        .select(
            "series_id",
            "is_blank",
            low=pl.when("is_blank")
            .then(pl.min_horizontal(-NEAR_FACTOR * _U, "range_from"))
            .otherwise(pl.min_horizontal(lowest / NEAR_FACTOR, lowest * NEAR_FACTOR)),
            high=pl.max_horizontal(highest / NEAR_FACTOR, highest * NEAR_FACTOR, pl.when("is_blank").then(_U)),
        )
        .group_by("series_id")
        .agg(pl.col("is_blank").any(), pl.col("low").min(), pl.col("high").max())
    )
    reaches_zero = pl.col("is_blank") & (pl.col("basis") == "relative")
    return with_settings(ends, series, "basis").select(
        "series_id",
        supported_from=pl.when(reaches_zero).then(0.0).otherwise("low"),
        lower_cut=pl.when(~reaches_zero).then("low"),
        supported_to="high",
    )


def with_delivered_limits(series: LabSeries, controls: ControlResults) -> LabSeries:
    """Where the settings give no `lod` or `loq`, take the one delivered with the newest control result.

    A series that has such a limit uses it below its lowest level, unless `outside_range` is "refuse".
    """
    series = series.with_columns(
        wants_detection_limit=pl.col("outside_range") == "detection_limit", is_loq_set=pl.col("loq").is_not_null()
    )
    for setting, column in (("lod", "detection_limit"), ("loq", "quantification_limit")):
        if controls[column].count():
            newest = (
                controls.lazy()
                .filter(
                    pl.col(column) > 0, pl.col("unused_reason").is_null() | pl.col("unused_reason").is_in(_STILL_TELL)
                )
                .group_by("series_id")
                .agg(delivered=pl.col(column).filter(pl.col("measured_at") == pl.col("measured_at").max()).max())
                .collect()
            )
            is_brought = pl.col("delivered").is_not_null() & (pl.col("outside_range") == "carry")
            series = (
                series.join(newest, on="series_id", how="left", maintain_order="left")
                .with_columns(pl.coalesce(setting, "delivered"), pl.col("wants_detection_limit") | is_brought)
                .drop("delivered")
            )
    return series


def detection_terms(lowest: StatedUncertainty, pairs: Pairs | None, series: LabSeries) -> pl.DataFrame:
    """Below the lowest level, U² = (k·s₀)² + (U%·c)², with s₀ = LOD/3 or LOQ/10, up to the `knee`.

    From there on that would exceed the level's own U. `confirmed_from` is a third of the lowest pair, where five or
    more lie under the knee and scatter no more than this U allows (χ²).
    """
    if "wants_detection_limit" not in series.columns:
        series = series.with_columns(wants_detection_limit=pl.col("outside_range") == "detection_limit")
    s0 = pl.coalesce(pl.when(pl.col("lod") > 0).then(pl.col("lod") / 3), pl.col("loq") / 10)
    at_zero, share, c = pl.col("at_zero"), pl.col("share"), pl.col("c")
    terms = (
        with_settings(lowest, series, "wants_detection_limit", "lod", "loq")
        .filter("wants_detection_limit", "is_clear", pl.col("basis") == "relative")
        .with_columns(at_zero=pl.col("coverage_factor") * s0, share=_U / _LEVEL)
        .filter(at_zero < _U)
        .with_columns(knee=(_U.pow(2) - at_zero.pow(2)).sqrt() / share)
    )
    if pairs is None or terms.is_empty():
        return terms.with_columns(confirmed_from=pl.lit(None, pl.Float64))
    z = pl.col("d") / 2**0.5 / (quadrature(at_zero, share * c) / pl.col("coverage_factor"))
    confirmed = (
        terms.select("series_id", "knee", "coverage_factor", at_zero, share)
        .join(pairs.select("series_id", "c", "d"), on="series_id")
        .filter(c < pl.col("knee"), c > 0)
        .group_by("series_id")
        .agg(n=pl.len(), mean_square=z.pow(2).mean(), confirmed_from=c.min() / NEAR_FACTOR)
        .filter(pl.col("n") >= CONFIRMING_PAIRS, pl.col("mean_square") > 0)
        .filter(pl.col("mean_square") <= variance_ratio(pl.col("n"), PAIRS_AGREE))
    )
    return terms.join(confirmed.select("series_id", "confirmed_from"), on="series_id", how="left")
