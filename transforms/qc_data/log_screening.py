"""Which rows of a log series count. A factor of 3 is ordinary scatter there, so slips are judged in log10."""

import math

import polars as pl

from transforms.frame_types import LabSeries
from transforms.log_axis import is_of, log_series, to_axis
from transforms.qc_data.outliers import GROSS_FACTOR, GROSS_SDS, MAD_TO_SD, SLIP_MARGIN, SLIP_SDS, screen, screen_pairs
from transforms.qc_data.targets import with_slips

NOT_ABOVE_ZERO = "not_above_zero"
_RESULTS = ("value", "value_1", "value_2", "recovery_pct", "certified_value")
_IS_USED = pl.col("unused_reason").is_null()
_FEWEST = 5
"""With fewer rows than this, their own SD is too uncertain to judge a gross error by."""
_WIDE_SD = 0.5
"""The SD, in log10, that is assumed for fewer rows."""


def unscreened(series: LabSeries) -> pl.DataFrame:
    """The series as the ordinary rules are to see them: a log series is relative, and has nothing held out."""
    is_log = pl.col("basis") == "log"
    return series.with_columns(pl.col("basis").replace("log", "relative"), pl.col("keep_gross_errors") | is_log)


def screened(evidence: dict[str, pl.DataFrame], series: LabSeries) -> dict[str, pl.DataFrame]:
    """The rows of each kind that a log series has, with `is_gross` judged in log10. The values stay in their unit."""
    is_log, found = is_of(log_series(series)), {}
    for kind, rows in evidence.items():
        if len(places := rows.select(is_log.arg_true()).to_series()):
            own = _marked(kind, _without_zeros(rows[places]))
            rows = rows.with_columns(is_gross=False)
            found[kind] = rows.with_columns(
                pl.concat([rows[name], own[name]]).gather(_with_own(rows.height, places))
                for name in ("unused_reason", "is_outlier", "is_odd", "is_gross")
                if name in rows.columns
            )
    return found


def _with_own(height: int, places: pl.Series) -> pl.Series:
    """Positions in a column that has the screened rows appended, with those in the place of the originals."""
    return pl.int_range(height, eager=True).scatter(places, pl.int_range(height, height + len(places), eager=True))


def _without_zeros(rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out results that have no logarithm, and all results of a blank, which is meant to read zero."""
    has_no_log = pl.any_horizontal(False, *(pl.col(name) <= 0 for name in _RESULTS if name in rows.columns))
    is_blank = pl.col("target_value") == 0 if "target_value" in rows.columns else pl.lit(False)
    reason = pl.when(is_blank).then(pl.lit("blank_without_scatter")).when(has_no_log).then(pl.lit(NOT_ABOVE_ZERO))
    return rows.with_columns(unused_reason=pl.coalesce("unused_reason", reason.cast(pl.Categorical)))


def _marked(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    if kind == "sampling_duplicates":  # `with_slips` compares ratios, so it needs no logarithms
        is_single = pl.col("sample_id").filter(_IS_USED).n_unique().over("target_id") < 2
        reason = pl.when(is_single).then(pl.lit("single_sample", pl.Categorical))
        return with_slips(rows.with_columns(unused_reason=pl.coalesce("unused_reason", reason)), _IS_USED)
    rows = rows.with_columns(pl.col(name).pipe(to_axis) for name in _RESULTS if name in rows.columns)
    if "value_1" in rows.columns:
        by = ["series_id", *({"conditions"} & set(rows.columns))]
        rows = screen_pairs(rows, _IS_USED) if kind == "duplicate_pairs" else rows
        return rows.with_columns(is_gross=_is_gross(pl.col("value_1") - pl.col("value_2"), by))
    if kind == "pt_rounds":
        return rows.with_columns(is_gross=_is_gross(pl.col("value") - to_axis(pl.col("assigned_value")), ["series_id"]))
    if kind in ("control_results", "recovery_runs"):
        name, group = ("value", "lot_id") if kind == "control_results" else ("recovery_pct", "series_id")
        centre = pl.col(name).filter(_IS_USED).median().over(group)
        return screen(rows, name, group, _IS_USED).with_columns(is_gross=_is_gross(pl.col(name) - centre, [group]))
    return rows.with_columns(is_gross=False)


def _is_gross(error: pl.Expr, group: list[str]) -> pl.Expr:
    """Whether an error in log10 is over a factor of 3 and 10 robust SDs.

    For a power of ten, such as a miscounted dilution, 5 robust SDs are enough.
    """
    distance = pl.when(_IS_USED).then(error.abs())
    sd = pl.when(distance.count() >= _FEWEST, distance.median() > 0).then(MAD_TO_SD * distance.median()).over(group)
    is_slip = (distance.round() > 0) & ((distance - distance.round()).abs() < math.log10(SLIP_MARGIN))
    sds = pl.when(is_slip).then(SLIP_SDS).otherwise(GROSS_SDS)
    return ((distance > math.log10(GROSS_FACTOR)) & (distance > sds * sd.fill_null(_WIDE_SD))).fill_null(False)
