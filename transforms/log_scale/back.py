"""The estimates of log series, brought back to their unit. Figures in log10 stay only in columns that end in _log.

A level is a geometric mean. A standard uncertainty s becomes the relative one, s·ln 10, so that the components still
add in squares. U becomes the wider half of the interval, c(10^U − 1), and a bias b becomes c(10^b − 1).
"""

from dataclasses import replace

import polars as pl

from contracts.published import RESULTS
from transforms.curve.reading import uncertainty_at
from transforms.estimation import Estimates
from transforms.frame_types import Charts, Doubts, LabSeries, Pairs
from transforms.frame_types.bias import DEVIATIONS
from transforms.frame_types.charts import ALARMS
from transforms.frame_types.tables import TABLES
from transforms.log_axis import LN10, ORIGIN, corrected, from_axis, is_of, log_series
from transforms.log_scale.curves import curves_in_unit
from transforms.qc_data.series import with_settings

_PLACES = (
    "level", "scale", "range_from", "range_to", "lowest_lot", "highest_lot", "mean", "median", "robust_mean", "centre",
    "earlier_mean", "value", "assigned_value", "reference", "reference_value", "c", "low", "high",
)  # fmt: skip
_BASES = ("level", "centre", "earlier_mean", "assigned_value", "reference_value", "reference", "mean")
"""The first of these that a frame has is the concentration that its figures hold for."""
_FACTORS = (
    "expanded_u", "expanded_u_low", "expanded_u_high", "curve_u", "mean_bias", "b", "shift", "small_shift",
    "stability_difference",
)  # fmt: skip
_SPREADS = (
    "u_c", "u_ref", "sd", "earlier_sd", "sd_of_means", "made", "niqr", "robust_sd", "u_robust_mean", "s_means",
    "criterion", "extended_criterion", "sd_low", "sd_high",
)  # fmt: skip
"""The SDs and standard uncertainties to convert, besides those that are published in percent too."""
_VARIANCES = ("variance", "sum_of_squares")
_LARGEST_LOG = 50
_LOG_COLUMNS = {
    table.name: {one.name: one.dtype for one in table.columns if one.name.endswith("_log")}
    for table in RESULTS.values()
}


def with_log_columns(estimates: Estimates) -> Estimates:
    """Add the published columns that end in _log, empty, to the tables that no log series has given them."""
    for name, frame in estimates.tables.items():
        if absent := [pl.lit(None, dtype).alias(one) for one, dtype in _LOG_COLUMNS[name].items() if one not in frame]:
            estimates.tables[name] = frame.with_columns(absent)
    return estimates


def in_unit(estimates: Estimates, series: LabSeries) -> Estimates:
    """Convert the estimates of log series back from the axis. `series` is the catalogue's, as before `on_the_axis`.

    `comparison` and `budgets` stay on the axis, as no figure is read from them.
    """
    is_log = is_of(log_series(series))
    tables = estimates.tables | {
        name: TABLES.frames[name].only(_back(frame, is_log, RESULTS[name].names))
        for name, frame in estimates.tables.items()
        if name not in ("uncertainty_curves", "sampling_uncertainty")  # converted below; never on the axis
    }
    pairs = _pairs(estimates.pairs, is_log)
    curves = curves_in_unit(estimates.tables["uncertainty_curves"], tables["uncertainty"], pairs, series)
    tables |= {
        "uncertainty_curves": curves,
        "uncertainty": _levels(tables["uncertainty"], curves, series, is_log),
        "bias": _set(tables["bias"], is_log, is_local=pl.col("is_local") & pl.col("range_from").is_not_null()),
        "pt_scores": _set(tables["pt_scores"], is_log, u_c=pl.col("u_c_log") * LN10 * pl.col("value"), is_log=True),
        "variance_tests": tables["variance_tests"].remove(is_log, basis="relative"),
    }
    worked = series if estimates.series is None else estimates.series
    return replace(
        estimates,
        tables=tables,
        runs=_back(estimates.runs, is_log),
        pairs=pairs,
        deviations=DEVIATIONS.only(_back(estimates.deviations, is_log)),
        levels=_back(estimates.levels, is_log),
        chart_points=_places(estimates.chart_points, is_log),
        alarms=ALARMS.only(_back(estimates.alarms, is_log)),
        doubts=_doubts(estimates.doubts, tables["control_charts"], is_log),
        series=worked.with_columns(series.drop("lod", "loq").get_columns()),
    )


def _set(frame: pl.DataFrame, own: pl.Expr, /, **columns: pl.Expr | bool) -> pl.DataFrame:
    """Change the log series' rows only."""
    return frame.with_columns(
        pl.when(own).then(new).otherwise(name if name in frame else None).alias(name) for name, new in columns.items()
    )


def _places(frame: pl.DataFrame, is_log: pl.Expr) -> pl.DataFrame:
    names = [name for name in _PLACES if frame.schema.get(name) == pl.Float64]
    return _set(frame, is_log, **{name: from_axis(pl.col(name)) for name in names})


def _back(frame: pl.DataFrame, is_log: pl.Expr, published: list[str] | None = None) -> pl.DataFrame:
    """Convert a frame's concentrations and figures from the axis, and keep each figure in log10 as `<name>_log`.

    Where the evidence names no concentration, a figure is recovered from its percentage on the axis.
    """
    if "correction_factor" in frame and "level" in frame:
        frame = _set(frame, is_log, correction_factor=corrected("level"))
    frame = _places(frame, is_log)
    base = next((pl.col(name) for name in _BASES if name in frame), None)
    if base is None:
        return frame
    if "range_to" in frame:  # a range from zero without evidence has no middle on the axis
        frame = _set(frame, is_log & (pl.col("level") < 1e-100), level=pl.col("range_to").fill_null(2) / 2)
    twins = [name for name in published or () if f"{name}_pct" in (published or ())]
    columns: dict[str, pl.Expr] = {}
    for name in {*twins, *_SPREADS, *_FACTORS}.intersection(frame.columns):
        percent = f"{name}_pct" if f"{name}_pct" in frame else None
        figure = pl.coalesce(name, pl.col(percent) * ORIGIN / 100) if percent else pl.col(name).cast(pl.Float64)
        share = 10 ** figure.clip(upper_bound=_LARGEST_LOG) - 1 if name in _FACTORS else figure * LN10
        columns |= {f"{name}_log": figure, name: share * base} | ({percent: 100 * share} if percent else {})
    columns |= {name: pl.col(name) * (LN10 * base).pow(2) for name in _VARIANCES if name in (published or ())}
    return _set(frame, is_log, **columns)


def _pairs(pairs: Pairs, is_log: pl.Expr) -> Pairs:
    c, half = from_axis(pl.col("c")), 10 ** (pl.col("d") / 2)
    difference_pct = 100 * LN10 * pl.col("d")  # converted like its SD, so that the chart's limits fit
    return _set(
        pairs, is_log, c=c, d=c * (half - 1 / half), d_pct=difference_pct, smallest=from_axis(pl.col("smallest"))
    )


def _levels(levels: pl.DataFrame, curves: pl.DataFrame, series: LabSeries, is_log: pl.Expr) -> pl.DataFrame:
    level = pl.col("level")
    found = uncertainty_at(levels.select("series_id", c=level.fill_null(1)), "c", curves)
    share = pl.when(pl.col("expanded_u_log").is_not_null()).then(found["expanded_u"] / found["c"])
    own = with_settings(levels.select("series_id"), series, "declared_u", "declared_u_pct")
    declared_pct = pl.max_horizontal(own["declared_u_pct"], 100 * pl.lit(own["declared_u"]) / level)
    return _set(
        levels, is_log, basis=pl.lit("log"), uncertainty_factor=1 + pl.col("expanded_u_pct") / 100,
        curve_u=share * level, curve_u_pct=100 * share, curve_u_log=(1 + share).log10(),
        declared_u=declared_pct * level / 100, declared_u_pct=declared_pct,
        low_pct=pl.coalesce("expanded_u_low_pct", "expanded_u_pct"),
    )  # fmt: skip


def _doubts(doubts: Doubts, charts: Charts, is_log: pl.Expr) -> Doubts:
    """Convert the doubts' levels from the axis. A small shift's `value` is a size, so it is taken from its chart."""
    shifts = charts.select("series_id", "small_shift", name="material", day=pl.col("split_at").dt.date())
    key = ["series_id", "name", "day"]
    doubts = _places(doubts, is_log).join(shifts.drop_nulls().unique(key), on=key, how="left", maintain_order="left")
    return _set(doubts, is_log & (pl.col("cause") == "small"), value=pl.col("small_shift")).drop("small_shift")
