"""The axis on which a log series is worked: log10 of a result, plus a large constant.

The zero of log10 depends on the unit, so no rule may rest on it. Far from that zero every level is clear of it and
near every other, and a figure comes out the same in cfu/g and in cfu/100 g. Differences, and so all SDs and biases,
are plain log10.
"""

import math
import re

import polars as pl

from transforms.frame_types import LabSeries

ORIGIN = 1e6
LN10 = math.log(10)
SMALLEST = 1e-300
"""Takes the place of zero, which has no logarithm, as the start of a range or as a limit."""
_DIGITS = 9
"""The significant digits of a concentration that survive adding and subtracting `ORIGIN`."""
_COUNTED = re.compile(
    r"(?i)(?<![^\W\d_])(?:cfu|ufc|kbe|kve|pfu|ufp|mpn|npp|nmp|colon(?:y|ies|ias)|kolonien)(?![^\W\d_])"
)
_LOGARITHM = re.compile(r"(?i)(?<![^\W\d_])(?:log|lg)(?![^\W\d_])")


def is_count_unit(unit: str | None) -> bool:
    """Whether a unit is one of counts, such as cfu/g or MPN/100 mL. Their logarithms are not."""
    return bool(unit and _COUNTED.search(unit) and not _LOGARITHM.search(unit))


def in_count_unit(series: LabSeries) -> pl.Expr:
    return pl.col("unit").is_in(list(filter(is_count_unit, series["unit"].unique())))


def log_series(series: LabSeries) -> pl.DataFrame:
    return series.select("series_id").filter(series["basis"] == "log")


def is_of(chosen: pl.DataFrame) -> pl.Expr:
    """Whether a row's series is among the chosen ones."""
    return pl.col("series_id").is_in(chosen["series_id"].implode())


def to_axis(concentration: pl.Expr) -> pl.Expr:
    return pl.when(concentration > 0).then(concentration.log10() + ORIGIN)


def from_axis(place: pl.Expr) -> pl.Expr:
    """The concentration at a place on the axis. A number that is off the axis, such as infinity, stays as it is."""
    concentration = (10 ** (place - ORIGIN)).round_sig_figs(_DIGITS)
    is_place = (place - ORIGIN).abs() < 305
    return pl.when(is_place).then(concentration * (concentration > 10 * SMALLEST)).otherwise(place)


def spread_to_axis(spread: pl.Expr, level: pl.Expr) -> pl.Expr:
    """A standard uncertainty in log10. The relative standard uncertainty of x is that of ln x (Eurachem)."""
    return pl.when(level > 0).then(spread / level / LN10)


def percent_to_axis(percent: pl.Expr) -> pl.Expr:
    return percent / LN10 / ORIGIN


def corrected(place: str) -> pl.Expr:
    """Convert a `correction_factor` for a place on the axis to the factor for the result itself."""
    return 10 ** (pl.col(place).fill_null(ORIGIN) * (1 - 1 / pl.col("correction_factor")))
