"""Which differences between a control's lots count as imprecision.

Centring each lot on its own mean keeps a new lot from being taken for imprecision. It also removes whatever changed
with the lot, such as the calibration. So it is done only for lots that last, and that have no target to go by.
"""

import polars as pl

from transforms.frame_types import LabSeries, RunMeans
from transforms.frames import by_id
from transforms.qc_data.lots import MATERIAL

SHORT_RUNS = 4
SHORT_DAYS = 21
FREQUENT_LOTS = 3
_N, _MEAN = pl.col("n"), pl.col("mean")


def weighted_mean() -> pl.Expr:
    return (_N * _MEAN).sum() / _N.sum()


def sum_up_lots(runs: RunMeans) -> pl.DataFrame:
    """One row a lot, with its sums of squares. They are taken about the lot's mean, so a large mean loses no digits."""
    return (
        runs.with_columns(mean="on_target")
        .group_by("lot_id")
        .agg(
            pl.col(MATERIAL).first(),
            pl.col("has_target").any(),
            n=_N.sum(),
            n_runs=pl.len(),
            mean=weighted_mean(),
            mean_of_runs=_MEAN.mean(),
            ss_between=(_N * (_MEAN - weighted_mean()).pow(2)).sum(),
            ss_within=((_N - 1) * pl.col("variance")).sum(),
            ss_run_means=(_MEAN - _MEAN.mean()).pow(2).sum(),
            sum_squared_n=_N.pow(2).sum(),
            sum_variances=pl.col("variance").sum(),
            n_variances=pl.col("variance").count(),
            sum_inverse_n=(1 / _N).sum(),
            smallest=pl.col("smallest").min(),
            first=pl.col("first").min(),
            last=pl.col("last").max(),
        )
    )


def with_treatment(lots: pl.DataFrame, series: LabSeries | None) -> pl.DataFrame:
    """Add `lots`: `targets`, `centred` or `pooled`; and `group`, shared by the lots that are centred on one mean.

    Lots are short when most runs are in lots of under 4 runs or, from the third lot on, of under 3 weeks.
    """
    setting = pl.lit("auto") if series is None else by_id(series, "series_id", "lots")
    alike, n_runs = [*MATERIAL, "has_target"], pl.col("n_runs")
    is_brief = (pl.col("last") - pl.col("first")).dt.total_days() < SHORT_DAYS
    is_short = (n_runs < SHORT_RUNS) | (is_brief & (pl.len() >= FREQUENT_LOTS))
    are_short = (n_runs.filter(is_short).sum() > n_runs.sum() / 2).over(alike)
    treatment = (
        pl.when("has_target").then(pl.lit("targets"))
        .when((setting == "pool") | ((setting == "auto") & are_short)).then(pl.lit("pooled"))
        .otherwise(pl.lit("centred"))
    )  # fmt: skip
    return lots.with_columns(lots=treatment).with_columns(
        group=pl.when(pl.col("lots") == "centred").then("lot_id").otherwise(pl.col("lot_id").min().over(alike))
    )


def merge_lots(lots: pl.DataFrame) -> pl.DataFrame:
    """One row a `group` of lots, with the sums that its lots would have as a single lot."""
    n_runs, of_runs = pl.col("n_runs"), pl.col("mean_of_runs")
    mean_of_runs = (n_runs * of_runs).sum() / n_runs.sum()
    is_several = pl.len() > 1  # a lone lot's sums stay as they are, to the last digit
    return lots.group_by("group").agg(
        pl.col(MATERIAL).first(),
        pl.col("n", "n_runs", "ss_within", "sum_variances", "n_variances", "sum_inverse_n").sum(),
        pl.col("smallest", "first").min(),
        pl.col("last").max(),
        mean=weighted_mean(),
        ss_between=pl.col("ss_between").sum() + is_several * (_N * (_MEAN - weighted_mean()).pow(2)).sum(),
        ss_run_means=pl.col("ss_run_means").sum() + is_several * (n_runs * (of_runs - mean_of_runs).pow(2)).sum(),
        n0_share=_N.sum() - pl.col("sum_squared_n").sum() / _N.sum(),
    )


def between_lots(lots: pl.DataFrame) -> pl.DataFrame:
    """One row a material: how far its lots lie apart, and how they were treated."""
    return lots.group_by(MATERIAL).agg(
        lots=pl.when(pl.len() > 1).then(pl.col("lots").min()),
        s_between_lots=_MEAN.std(),
        lowest_lot=_MEAN.min(),
        highest_lot=_MEAN.max(),
    )
