"""The curve of a log series, in its unit: the wider half of the interval, as a power of the concentration."""

import polars as pl

from transforms.curve.formula import TERMS
from transforms.curve.pieces import ABOVE_THE_LEVELS, JUST_ABOVE_ZERO, just_above
from transforms.curve.reading import curve_value
from transforms.frame_types import CurvesWithDoubts, LabSeries, Pairs
from transforms.levels import NEAR_FACTOR
from transforms.log_axis import ORIGIN, corrected, from_axis, is_of, log_series
from transforms.qc_data.series import with_settings

_START, _END = pl.col("concentration_from"), pl.col("concentration_to")
_OUTSIDE = "outside_supported_range"
_REACH = 301


def curves_in_unit(curves: CurvesWithDoubts, levels: pl.DataFrame, pairs: Pairs, series: LabSeries) -> pl.DataFrame:
    """Convert the curves of log series from the axis. `levels` and `pairs` must be in their unit already.

    No U is stated at zero or below.
    """
    is_log = is_of(log_series(series))
    pieces = _with_terms(_in_order(curves.filter(is_log))).drop("supported_from", "supported_to", "u_first", "u_last")
    pieces = _with_support(pieces.join(_support(levels, pairs), on="series_id", how="left"))
    unstated = pieces.sort(_START).unique("series_id", keep="first").with_columns(
        *(pl.lit(None).alias(name) for name in (*TERMS, "derived_from", "coverage_factor", "concentration_from")),
        concentration_to=JUST_ABOVE_ZERO,
    )  # fmt: skip
    own = with_settings(pl.concat([unstated, pieces], how="vertical_relaxed"), series, "declared_u", "declared_u_pct")
    return pl.concat([curves.remove(is_log), own.with_columns(is_log=True)], how="diagonal_relaxed")


def _in_order(pieces: pl.DataFrame) -> pl.DataFrame:
    """The pieces that hold any concentration, with their ends in the unit, and U in log10 at each end."""
    first, last = _START.fill_null(0).clip(ORIGIN - _REACH), _END.fill_null(2 * ORIGIN).clip(0, ORIGIN + _REACH)
    start, is_above = from_axis(first), pl.col("level_high") == ABOVE_THE_LEVELS
    return (
        pieces.filter(first < last)
        .sort("series_id", _START)
        .with_columns(
            u_first=curve_value(pl.when(pl.col("level_low").is_null()).then(ORIGIN).otherwise(first)),
            u_last=curve_value(pl.when(pl.col("level_low").is_null()).then(ORIGIN).otherwise(last)),
            concentration_from=pl.when(is_above).then(just_above(start)).otherwise(start).clip(JUST_ABOVE_ZERO),
            correction_factor=corrected("level_low"),
        )
        .with_columns(concentration_to=_START.shift(-1).over("series_id"))
        .filter(_END.is_null() | (_START < _END))
    )


def _with_terms(pieces: pl.DataFrame) -> pl.DataFrame:
    """Add each piece's terms. Between two levels, log(U/c) is a straight line in log c. Elsewhere U/c is constant."""
    first, last = 10 ** pl.col("u_first") - 1, 10 ** pl.col("u_last") - 1
    changes = (pl.col("u_first") - pl.col("u_last")).abs() > 1e-8
    terms = {
        "intercept": pl.lit(0.0),
        "slope": pl.when(changes).then(first * _START).otherwise(first),
        "anchor": pl.when(changes).then(_START).otherwise(1.0),
        "inner_power": 1 + pl.when(changes).then((last / first).log() / (_END / _START).log()).otherwise(0),
        "outer_power": pl.lit(1.0),
    }
    return pieces.with_columns(pl.when(first.is_not_null()).then(term).alias(name) for name, term in terms.items())


def _support(levels: pl.DataFrame, pairs: Pairs) -> pl.DataFrame:
    """Each series' supported range: from a third of its lowest level to three times its highest.

    Where duplicates give u(Rw), each pair counts as a level for this.
    """
    stated = levels.drop_nulls("expanded_u")
    on_pairs = stated.filter(pl.col("precision_source").str.contains("duplicates"))
    places = [stated.select("series_id", c="level"), pairs.filter(is_of(on_pairs)).select("series_id", "c")]
    c = pl.col("c")
    return (
        pl.concat(places)
        .group_by("series_id")
        .agg(supported_from=c.min() / NEAR_FACTOR, supported_to=c.max() * NEAR_FACTOR)
    )


def _with_support(pieces: pl.DataFrame) -> pl.DataFrame:
    """Cut the pieces where the supported range ends, and doubt those outside it."""
    low, high = pl.col("supported_from"), just_above(pl.col("supported_to"))
    for cut in (low, high):
        is_inside = ((cut > _START) & (_END.is_null() | (cut < _END))).fill_null(False)
        below = pieces.with_columns(concentration_to=pl.when(is_inside).then(cut).otherwise(_END))
        pieces = pl.concat([below, pieces.filter(is_inside).with_columns(concentration_from=cut)])
    is_outside = ((low >= _END) | (high <= _START)).fill_null(False) & (pl.col("status") != "incomplete")
    doubts = pl.concat_str("doubts", pl.lit(_OUTSIDE), separator=", ", ignore_nulls=True)
    return pieces.with_columns(
        doubts=pl.when(is_outside).then(doubts).otherwise("doubts"),
        range_doubt=pl.when(is_outside).then(pl.lit(_OUTSIDE)),
        status=pl.when(is_outside).then(pl.lit("provisional")).otherwise("status"),
    )
