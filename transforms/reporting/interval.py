"""The interval on a log basis: from x/10^U to x·10^U. sql/published/25_log_scale.sql does the same.

A curve holds the wider half of it, x(10^U − 1), which is in the result's unit and is never too small as a ± U.
"""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from transforms.reporting.rounding import rounded_u

_EXACT = Context(prec=800)


def wider_half(value: float, u_log: float) -> float:
    """The distance from a result to the upper end of its interval, x(10^U − 1).

    >>> round(wider_half(100, u_log=1))
    900
    """
    return value * math.expm1(u_log * math.log(10))


def in_log10(value: float, half: float) -> float:
    """U in log10, from the wider half."""
    return math.log1p(half / value) / math.log(10)


def reported_interval(value: float, u_log: float) -> tuple[str, str, str]:
    """The result and the two ends, as text. The ends are rounded outwards, each at the second digit of its half.

    The result is rounded half to even at the place of the lower half. The lower end keeps two digits of its own.

    A U of 0.3 in log10 is a factor of 1.995, so the interval about 100 runs from 50.1 to 199.5:

    >>> reported_interval(100, u_log=0.3)
    ('100', '50', '200')
    """
    low, high = value / 10**u_log, value * 10**u_log
    below, above = rounded_u(value - low), rounded_u(high - value)
    finest = min(below, rounded_u(low), key=Decimal.adjusted)
    shown = (
        Decimal(f"{value:.14e}").quantize(below, ROUND_HALF_EVEN, _EXACT),
        Decimal(f"{low:.11e}").quantize(finest, ROUND_FLOOR, _EXACT),
        Decimal(f"{high:.11e}").quantize(above, ROUND_CEILING, _EXACT),
    )
    return f"{shown[0]:f}", f"{shown[1]:f}", f"{shown[2]:f}"


def interval_statement(shown: str, low: str, high: str, unit: str, coverage_factor: float) -> str:
    return " ".join(filter(None, (f"{shown} [{low}; {high}]", unit, f"(k = {coverage_factor:.3g})")))
