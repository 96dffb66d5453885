"""Which rows count. Every row stays; one that does not count gets its `unused_reason`."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import polars as pl

from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from transforms.frames import by_id, by_slices
from transforms.qc_data.lots import LOT, MATERIAL, with_lot_keys
from transforms.qc_data.outliers import screen, screen_pairs
from transforms.qc_data.series import Catalogue, with_settings

Evidence = dict[str, pl.DataFrame]
"""The current rows of each kind, in their series' unit, with `series_id`, `unused_reason` and `is_outlier`."""

IS_USED = pl.col("unused_reason").is_null()
LARGEST_NATIVE_TO_SPIKE = 4


@dataclass(frozen=True)
class Moment:
    """The day that a run speaks for."""

    today: date
    as_of: date | None = None

    @property
    def day(self) -> date:
        return self.as_of or self.today

    @property
    def last_day(self) -> date:
        """Without `as_of`, a day's grace allows for laboratories east of the clock."""
        return self.as_of or self.today + timedelta(days=1)


def in_series_unit(kind: Kind, rows: pl.DataFrame, catalogue: Catalogue) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that can be put in their series' unit, converted; and those that cannot."""
    labels = catalogue.labels.filter(pl.col("kind") == kind.name)
    rows = rows.with_columns(series_id=by_id(labels, "label_id", "series_id"))
    unfit = labels.filter(pl.col("multiplier").is_null())
    misfits = (rows if unfit.height else rows.clear()).join(unfit, on=["label_id", "series_id"])
    if unfit.height:
        rows = rows.filter(~pl.col("label_id").is_in(unfit["label_id"].implode()))
    if labels.filter(pl.col("multiplier") != pl.col("divisor")).height:
        quantities = pl.col([column.name for column in kind.table.columns if column.in_unit])
        multiplier, divisor = (by_id(labels, "label_id", name) for name in ("multiplier", "divisor"))
        rows = rows.with_columns(quantities * multiplier / divisor)
    return rows, misfits


def weigh(rows: Evidence, series: pl.DataFrame, moment: Moment) -> Evidence:
    """Decide for every row whether it is used. The control results must be `in_lots`."""
    rows = rows | {"reference_materials": with_lot_keys(rows["reference_materials"])}
    evidence = {
        name: frame if name == "control_results" else _admit(KINDS[name], frame, series, moment)
        for name, frame in rows.items()
    }
    certificates = evidence["reference_materials"].filter(IS_USED).select(*LOT, certificate="row_id")
    evidence["control_results"] = pl.concat(
        by_slices(rows["control_results"], lambda part: _controls(part, certificates, series, moment))
    )
    evidence["duplicate_pairs"] = screen_pairs(evidence["duplicate_pairs"], IS_USED)
    evidence["recovery_runs"] = _recoveries(evidence["recovery_runs"], series)
    evidence["pt_rounds"] = leave_out(
        with_settings(evidence["pt_rounds"], series, "basis"),
        reference_not_above_zero=(pl.col("assigned_value") <= 0) & (pl.col("basis") == "relative"),
    ).drop("basis")
    return evidence


def leave_out(rows: pl.DataFrame, **reasons: pl.Expr) -> pl.DataFrame:
    """Give each row that is still used the first of these reasons that holds."""
    holds = rows.with_columns(**reasons).select(*reasons)
    marks = [pl.when(mask).then(pl.lit(mask.name, pl.Categorical)) for mask in holds if mask.any()]
    return rows.with_columns(unused_reason=pl.coalesce("unused_reason", *marks)) if marks else rows


def one_per(kind: Kind) -> list[str]:
    """The columns in which rows agree when the later one supersedes the earlier."""
    return ["series_id", *(f"{name}_key" if name in ("material", "lot") else name for name in kind.one_per)]


def _admit(kind: Kind, rows: pl.DataFrame, series: pl.DataFrame, moment: Moment) -> pl.DataFrame:
    """The rules that hold for every kind."""
    rows = rows.with_columns(unused_reason=pl.lit(None, pl.Categorical), is_outlier=False)
    is_ambiguous = by_id(series, "series_id", "candidates").is_not_null()
    rows = leave_out(rows, excluded=pl.col("excluded").is_not_null(), ambiguous_series=is_ambiguous)
    if kind.window:
        measured_at, end = pl.col("measured_at"), datetime.combine(moment.last_day, time.max)
        starts = series.select("series_id", pl.col("valid_from").cast(pl.Datetime("us")))
        rows = leave_out(
            rows,
            **{"after_as_of" if moment.as_of else "future_date": measured_at > end},
            before_valid_from=measured_at < by_id(starts, "series_id", "valid_from"),
        )
        if kind.name != "control_results":
            is_recent = _in_window(_with_newest(series, rows), kind.window)
            rows = leave_out(rows, outside_window=~is_recent, censored=kind.is_censored())
    if kind.one_per:
        arrival = pl.struct("delivery_id", "row_id").rank("ordinal")
        rows = rows.with_columns(arrival=arrival)
        rows = leave_out(
            rows, superseded=pl.col("arrival") < pl.col("arrival").filter(IS_USED).max().over(one_per(kind))
        )
    return rows


def _with_newest(series: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    used = rows.select("series_id", "measured_at", is_used=IS_USED).filter("is_used")
    newest = used.group_by("series_id").agg(newest=pl.col("measured_at").max())
    return series.select("series_id", "precision_window_months", "bias_window_months").join(newest, on="series_id")


def _in_window(series: pl.DataFrame, window: str) -> pl.Expr:
    """Windows count back from the series' `newest` result of that kind."""
    months = pl.format("-{}mo", f"{window}_window_months")
    starts = series.select("series_id", start=pl.col("newest").dt.truncate("1d").dt.offset_by(months))
    return (pl.col("measured_at") >= by_id(starts, "series_id", "start")).fill_null(False)


def _controls(rows: pl.DataFrame, certificates: pl.DataFrame, series: pl.DataFrame, moment: Moment) -> pl.DataFrame:
    """A CRM's results serve precision within one window, and bias within another."""
    rows = _admit(KINDS["control_results"], rows.set_sorted("series_id").set_sorted("lot_id"), series, moment)
    for_any_lot = certificates.filter(pl.col("lot_key") == "").select(*MATERIAL, for_any_lot="certificate")
    lots = (
        rows.select("lot_id", *LOT).filter(pl.col("lot_id").ne_missing(pl.col("lot_id").shift()))
        .join(certificates, on=LOT, how="left")
        .join(for_any_lot, on=MATERIAL, how="left")
        .select("lot_id", pl.coalesce("certificate", "for_any_lot"))
    )  # fmt: skip
    dated = _with_newest(series, rows)
    rows = rows.with_columns(certificate=by_id(lots, "lot_id", "certificate")).with_columns(
        for_precision=_in_window(dated, "precision"),
        for_bias=_in_window(dated, "bias") & pl.col("certificate").is_not_null(),
    )
    rows = leave_out(
        rows,
        outside_window=~pl.col("for_precision") & ~pl.col("for_bias"),
        censored=KINDS["control_results"].is_censored(),
    )
    return _hold_out_gross_errors(rows, series, "value", "lot_id")


def _recoveries(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    calculated = 100 * (pl.col("value") - pl.col("native")) / pl.col("added")
    rows = rows.with_columns(recovery_pct=pl.coalesce(calculated, "recovery_pct"))
    rows = leave_out(rows, spike_too_small=pl.col("native") > LARGEST_NATIVE_TO_SPIKE * pl.col("added"))
    return _hold_out_gross_errors(rows, series, "recovery_pct", "series_id")


def _hold_out_gross_errors(rows: pl.DataFrame, series: pl.DataFrame, value: str, group: str) -> pl.DataFrame:
    rows = screen(rows, value, group, IS_USED)
    is_held_out = pl.col("is_gross") & ~by_id(series, "series_id", "keep_gross_errors")
    return leave_out(rows, gross_error=is_held_out).with_columns(pl.col("is_outlier") & IS_USED).drop("is_gross")
