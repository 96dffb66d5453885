"""Each series' curve, as pieces that cover every concentration exactly once."""

import sys

import numpy as np
import polars as pl

from transforms.curve.formula import TERMS
from transforms.curve.reading import curve_value
from transforms.curve.support import detection_terms, supported_ranges
from transforms.frame_types import Curves, LabSeries, Pairs, RangeModels, StatedUncertainty
from transforms.qc_data.series import among, with_settings

JUST_ABOVE_ZERO = sys.float_info.min
BRIDGE = 1.5
"""A model's U differs a little from that of its outer levels.

Over this factor in concentration beyond such a level, U changes smoothly from the model's figure to the level's own.
"""
ABOVE_THE_LEVELS = float("inf")
"""The `level_high` of the pieces above the highest level, so that a doubt can apply to those pieces alone."""

_C, _U, _U_PCT = pl.col("level"), pl.col("expanded_u"), pl.col("expanded_u_pct")
_IS_FIRST, _IS_LAST = pl.col("series_id").is_first_distinct(), pl.col("series_id").is_last_distinct()
_OPEN = pl.lit(None, pl.Float64)
_OWN_U = pl.col("own_u")
_NEEDS_BRIDGE = (_U / _OWN_U - 1).abs() > 1e-9


def curve_nodes(uncertainty: StatedUncertainty) -> StatedUncertainty:
    """The levels that a curve passes through. Of two materials at one level, the larger U counts."""
    return (
        uncertainty.filter(_U.is_not_null() & (pl.col("origin") != "range"))
        .sort("series_id", _C, _U)
        .unique(["series_id", "level"], keep="last", maintain_order=True)
    )


def build_curves(
    uncertainty: StatedUncertainty,
    nodes: StatedUncertainty,
    models: RangeModels,
    series: LabSeries,
    pairs: Pairs | None = None,
) -> Curves:
    """Join each series' levels to a curve, and extend it below and above them.

    With `pairs`, the U that follows from a detection limit can be confirmed, and is then not provisional.
    """
    nodes = _on_the_model(nodes, models)
    detection = detection_terms(nodes.filter(_IS_FIRST), pairs, series)
    ranges = uncertainty.filter(pl.col("origin") == "range").sort("series_id", "range_from")
    unplaced = uncertainty.filter(_C.is_null() & _U_PCT.is_not_null())
    pieces = pl.concat(
        [
            *_below_levels(nodes.filter(_IS_FIRST), detection),
            *_between_levels(nodes, models),
            *_above_levels(nodes.filter(_IS_LAST)),
            *_in_ranges(with_settings(ranges.rename({"basis": "range_basis"}), series, "basis")),
            _piece(unplaced, _OPEN, pl.lit(JUST_ABOVE_ZERO), "carried_below", _line(_OPEN, _OPEN)),
            _piece(unplaced, pl.lit(JUST_ABOVE_ZERO), _OPEN, "range", _line(0.0, _U_PCT / 100)),
        ]
    )
    without = uncertainty.unique("series_id").join(pieces, on="series_id", how="anti")
    pieces = pl.concat([pieces, _piece(without, _OPEN, _OPEN, "range", _line(_OPEN, _OPEN))])
    is_refused = pl.col("derived_from").str.starts_with("carried") & (pl.col("outside_range") == "refuse")
    is_stated = pl.col("intercept").is_not_null() & pl.col("slope").is_not_null() & ~is_refused
    return (
        with_settings(pieces, series, "outside_range", "declared_u", "declared_u_pct", "loq")
        .with_columns(pl.when(is_stated).then(name).alias(name) for name in (*TERMS, "derived_from", "coverage_factor"))
        .pipe(_with_support, supported_ranges(uncertainty, series), detection)
        .with_columns(includes_sampling=among(uncertainty.filter("includes_sampling")))
        .drop("outside_range")
    )


def _on_the_model(nodes: pl.DataFrame, models: RangeModels) -> pl.DataFrame:
    """Replace the U of each level that a model covers by the model's, so that the pieces next to it meet it.

    The level's own U is kept as `own_u`.
    """
    is_modelled = pl.col("is_clear") & (pl.col("basis") == "relative")
    return (
        nodes.join(
            models.filter("is_selected").select("series_id", *TERMS), on="series_id", how="left", maintain_order="left"
        )
        .with_columns(own_u=_U, expanded_u=pl.coalesce(pl.when(is_modelled).then(curve_value(_C)), _U))
        .drop(TERMS)
    )


def _with_support(pieces: pl.DataFrame, support: pl.DataFrame, detection: pl.DataFrame) -> pl.DataFrame:
    """Cut the pieces where the supported range ends, and mark those outside it."""
    start, end, confirmed = pl.col("concentration_from"), pl.col("concentration_to"), pl.col("confirmed_from")
    pieces = (
        pieces.join(support, on="series_id", how="left")
        .join(detection.select("series_id", confirmed), on="series_id", how="left")
        .with_columns(
            *(
                pl.min_horizontal(name, pl.when(pl.col("lower_cut").is_not_null()).then(confirmed))
                for name in ("supported_from", "lower_cut")
            ),
            upper_cut=just_above(pl.col("supported_to")),
        )
    )
    for cut in map(pl.col, ("lower_cut", "upper_cut")):
        is_inside = ((start.is_null() | (start < cut)) & (end.is_null() | (end > cut)) & cut.is_not_null()).fill_null(
            False
        )
        pieces = pl.concat(
            [
                pieces.with_columns(concentration_to=pl.when(is_inside).then(cut).otherwise(end)),
                pieces.filter(is_inside).with_columns(concentration_from=cut),
            ]
        )
    is_outside = (end <= pl.col("lower_cut")).fill_null(False) | (start >= pl.col("upper_cut")).fill_null(False)
    doubt = (
        pl.when((pl.col("derived_from") == "detection_limit") & (confirmed.is_null() | is_outside))
        .then(pl.lit("detection_limit_unconfirmed"))
        .when(is_outside)
        .then(pl.lit("outside_supported_range"))
    )
    is_doubted = doubt.is_not_null() & (pl.col("status") == "ok")
    return pieces.with_columns(
        range_doubt=doubt, status=pl.when(is_doubted).then(pl.lit("provisional")).otherwise("status")
    ).drop("lower_cut", "upper_cut", "confirmed_from")


def _line(intercept: pl.Expr | float, slope: pl.Expr | float) -> dict[str, pl.Expr | float]:
    return {"intercept": intercept, "slope": slope, "anchor": 1.0, "inner_power": 1.0, "outer_power": 1.0}


def _piece(
    frame: pl.DataFrame, start: pl.Expr, end: pl.Expr, derived_from: str, terms: dict[str, pl.Expr | float]
) -> pl.DataFrame:
    next_level = pl.col("next_level" if "next_level" in frame.columns else "level")
    if derived_from == "carried_above":
        next_level = pl.lit(ABOVE_THE_LEVELS)
    model = pl.col("model") if derived_from == "model" else pl.lit(None, pl.String)
    return frame.select(
        "series_id", "status", "coverage_factor", "approach", "correction_factor",
        level_low=_C, level_high=next_level, concentration_from=start, concentration_to=end,
        derived_from=pl.lit(derived_from), model=model, **{name: terms[name] for name in TERMS},
    )  # fmt: skip


def just_above(concentration: pl.Expr) -> pl.Expr:
    """The next larger floating-point number. A piece that ends there includes the concentration itself."""
    return concentration.map_batches(
        lambda values: pl.Series(np.nextafter(values.to_numpy(), np.inf), nan_to_null=True),
        pl.Float64,
        is_elementwise=True,
    )


def _carried_above(start: pl.Expr, u: pl.Expr) -> dict[str, pl.Expr | float]:
    """The terms of U above the highest level: its relative U (LNE), or its absolute U on an absolute basis.

    On a relative basis, a level that is not clearly above zero gives no U for higher results.
    """
    is_absolute = pl.col("basis") == "absolute"
    return _line(
        pl.when(is_absolute).then(u).otherwise(0.0), pl.when(is_absolute).then(0.0).when("is_clear").then(u / start)
    )


def _below_levels(lowest: pl.DataFrame, detection: pl.DataFrame) -> list[pl.DataFrame]:
    """The pieces under the lowest level: its absolute U (LNE), or what a detection limit gives if that is less."""
    at_zero, knee, zero = pl.col("at_zero"), pl.col("knee"), pl.lit(0.0)
    carried = lowest.join(detection, on="series_id", how="anti")
    start = pl.when(_NEEDS_BRIDGE).then(_C / BRIDGE).otherwise(_C)
    in_quadrature = _line(at_zero.pow(2), pl.col("share").pow(2)) | {"inner_power": 2.0, "outer_power": 0.5}
    return [
        _piece(carried, _OPEN, start, "carried_below", _line(_OWN_U, 0.0)),
        _piece(carried.filter(_NEEDS_BRIDGE), start, _C, "carried_below", _log_log(start, _OWN_U, _C, _U)),
        _piece(detection, _OPEN, zero, "detection_limit", _line(at_zero, 0.0)),
        _piece(detection, zero, knee, "detection_limit", in_quadrature),
        _piece(detection.filter(knee < _C), knee, _C, "carried_below", _line(_U, 0.0)),
    ]


def _above_levels(highest: pl.DataFrame) -> list[pl.DataFrame]:
    end = pl.when(_NEEDS_BRIDGE).then(_C * BRIDGE).otherwise(just_above(_C))
    bridge = _log_log(_C, _U, end, _OWN_U * BRIDGE)
    return [
        _piece(highest.filter(_NEEDS_BRIDGE), just_above(_C), end, "carried_above", bridge),
        _piece(highest, end, _OPEN, "carried_above", _carried_above(_C, _OWN_U)),
    ]


def _log_log(c: pl.Expr, u: pl.Expr, next_c: pl.Expr, next_u: pl.Expr) -> dict[str, pl.Expr | float]:
    """The straight line of log U on log c through two points."""
    return _line(0.0, u) | {"anchor": c, "inner_power": (next_u / u).log() / (next_c / c).log()}


def _between_levels(nodes: pl.DataFrame, models: RangeModels) -> list[pl.DataFrame]:
    following = {
        f"next_{name}": pl.col(name).shift(-1).over("series_id")
        for name in ("level", "expanded_u", "is_clear", "status")
    }
    next_c, next_u = pl.col("next_level"), pl.col("next_expanded_u")
    spans = (
        nodes.with_columns(**following)
        .drop_nulls("next_level")
        .with_columns(
            end=pl.when(_IS_LAST).then(just_above(next_c)).otherwise(next_c),
            status=pl.when(pl.col("status") == "ok").then("next_status").otherwise("status"),
            is_relative=pl.col("is_clear") & pl.col("next_is_clear") & (pl.col("basis") == "relative"),
        )
        .join(models.filter("is_selected").select("series_id", "model", *TERMS), on="series_id", how="left")
    )
    is_relative, has_model, end = pl.col("is_relative"), pl.col("model").is_not_null(), pl.col("end")
    gradient = (next_u - _U) / (next_c - _C)
    log_log = _log_log(_C, _U, next_c, next_u)
    return [
        _piece(nodes.filter(_IS_FIRST & _IS_LAST), _C, just_above(_C), "interpolated", _line(_U, 0.0)),
        _piece(spans.filter(is_relative & has_model), _C, end, "model", {name: pl.col(name) for name in TERMS}),
        _piece(spans.filter(is_relative & ~has_model), _C, end, "interpolated", log_log),
        _piece(spans.filter(~is_relative), _C, end, "interpolated", _line(_U - gradient * _C, gradient)),
    ]


def _in_ranges(ranges: pl.DataFrame) -> list[pl.DataFrame]:
    """The pieces of series that have `ranges`.

    A relative range would give a U of zero at zero, so from zero down the absolute U of its level is used.
    """
    start, end = pl.col("range_from"), pl.col("range_to")
    is_relative = (pl.col("range_basis") == "relative") & pl.col("is_clear") & (start >= 0)
    first = pl.when(is_relative & (start == 0)).then(JUST_ABOVE_ZERO).otherwise(start)
    figure = _line(pl.when(is_relative).then(0.0).otherwise(_U), pl.when(is_relative).then(_U_PCT / 100).otherwise(0.0))

    def u_at(edge: pl.Expr) -> pl.Expr:
        return pl.when(is_relative & (edge > 0)).then(_U_PCT / 100 * edge).otherwise(_U)

    top = ranges.filter(_IS_LAST & end.is_not_null())
    return [
        _piece(ranges.filter(_IS_FIRST), _OPEN, first, "carried_below", _line(u_at(start), 0.0)),
        _piece(ranges, first, pl.when("is_last").then(just_above(end)).otherwise(end), "range", figure),
        _piece(top, just_above(end), _OPEN, "carried_above", _carried_above(end, u_at(end))),
    ]
