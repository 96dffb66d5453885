"""Rounding a result and its uncertainty (LNE 2003, annex 3). sql/published/20_rounding.sql does the same."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

_EXACT, _UP = Context(prec=800), Context(prec=2, rounding=ROUND_CEILING)


def rounded_u(u: float) -> Decimal:
    """U, rounded up to two significant digits. Noise past the twelfth digit does not count.

    >>> rounded_u(1.02), rounded_u(0.1 + 0.2)
    (Decimal('1.1'), Decimal('0.30'))
    """
    two_digits = _UP.plus(Decimal(f"{u:.11e}"))
    return two_digits.quantize(Decimal(1).scaleb(two_digits.adjusted() - 1))


def reported(value: float, u: float) -> tuple[str, str]:
    """The result and U as text. The result is rounded half to even at U's last place, in one step, as a decimal.

    >>> reported(101.15, 1.02), reported(101.25, 1.02)
    (('101.2', '1.1'), ('101.2', '1.1'))
    """
    shown_u = rounded_u(u)
    shown = Decimal(f"{value:.14e}").quantize(shown_u, ROUND_HALF_EVEN, _EXACT)
    return f"{shown or abs(shown):f}", f"{shown_u:f}"


def statement(value: float, u: float, unit: str, coverage_factor: float) -> str:
    """The line for a test report. LNE's example of lead has a u_c of 4.9 %:

    >>> statement(20.195, 2 * 0.049 * 20.195, "µg/L", 2)
    '(20.2 ± 2.0) µg/L (k = 2)'
    """
    shown, shown_u = reported(value, u)
    return " ".join(filter(None, (f"({shown} ± {shown_u})", unit, f"(k = {coverage_factor:.3g})")))


def plain(number: float) -> str:
    """A limit as it would be typed: no exponent, no trailing zeros and no binary noise."""
    return f"{Decimal(f'{number:.11e}').normalize():f}"
