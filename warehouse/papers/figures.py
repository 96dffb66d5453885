"""An approved curve in numbers that can be printed: at a level, over the range, and as formulas."""

import math
from collections.abc import Sequence
from typing import Any

from transforms.curve.formula import TERMS
from transforms.reporting.curve import Curve, Piece
from warehouse.papers.published import Row

MOST_CONCENTRATIONS = 8
_ANY_LEVEL = (1e-9, 1.0, 1e9)


def u_at(curve: Curve | None, level: float | None) -> tuple[float | None, float | None]:
    """U in the unit and in percent. Without a level: whichever of the two is the same at every concentration."""
    if curve is None:
        return None, None
    if level is not None:
        u = curve.expanded_u(level)
        return u, 100 * u / level if u is not None and level > 0 else None
    absolute, percent = zip(*(u_at(curve, concentration) for concentration in _ANY_LEVEL), strict=True)
    return _if_constant(absolute), _if_constant(percent)


def _if_constant(numbers: Sequence[float | None]) -> float | None:
    first = numbers[0]
    return first if first and all(number and math.isclose(number, first) for number in numbers) else None


def at_levels(levels: Sequence[Row], approved: Curve | None) -> list[dict[str, Any]]:
    """Rows of `uncertainty`, each with the U that the run's curve gives there, and the approved one."""
    rows = []
    for level in levels:
        approved_u, approved_u_pct = u_at(approved, level["level"])
        on_curve = "curve_u" if level["curve_u"] or level["curve_u_pct"] else "expanded_u"
        u, u_pct = level[on_curve], level[f"{on_curve}_pct"]
        ratio = u / approved_u if u and approved_u else u_pct / approved_u_pct if u_pct and approved_u_pct else None
        rows.append(
            {name: level[name] for name in ("level", "material", "range_from", "range_to", "status")}
            | {"expanded_u": u, "expanded_u_pct": u_pct, "approved_u": approved_u, "approved_u_pct": approved_u_pct}
            | {"is_log": level.get("basis") == "log", "approved_is_log": approved is not None and approved.is_log}
            | {"change_pct": None if ratio is None else 100 * (ratio - 1)}
        )
    return rows


def span(curve: Curve, levels: Sequence[Row]) -> tuple[float, float] | None:
    """The concentrations above zero that are worth showing: those that the evidence supports, else its levels'."""
    supported = [curve.pieces[0].get(name) for name in ("supported_from", "supported_to")]
    known = [number for number in (*supported, *(level["level"] for level in levels)) if number and number > 0]
    if not known:
        return None
    low, high = min(known), max(known)
    return (low, high) if high > 2 * low else (low / 2, high * 2)


def round_concentrations(low: float, high: float) -> list[float]:
    """Such as 1, 2, 5, 10: as many as a small table has room for."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        inside = [
            number for power in powers for digit in digits if low <= (number := float(f"{digit}e{power}")) <= high
        ]
        if len(inside) <= MOST_CONCENTRATIONS:
            break
    return inside[:: math.ceil(len(inside) / MOST_CONCENTRATIONS) or 1]


def stretches(curve: Curve) -> list[tuple[float | None, float | None, str | None]]:
    """From where to where each formula holds. Neighbouring pieces with the same formula are joined."""
    joined: list[tuple[float | None, float | None, str | None]] = []
    for piece in curve.pieces:
        start, text = piece["concentration_from"], _formula(piece)
        if joined and joined[-1][2] == text:
            start = joined.pop()[0]
        joined.append((start, piece["concentration_to"], text))
    return joined


def _formula(piece: Piece) -> str | None:
    if piece["intercept"] is None:
        return None
    intercept, slope, anchor, inner_power, outer_power = (piece[name] for name in TERMS)
    base = "c" if anchor == 1 else f"(c/{anchor:.5g})"
    power = "" if inner_power == 1 else "²" if inner_power == 2 else f"^{round(inner_power, 6):.5g}"
    terms = [f"{intercept:.5g}"] * bool(intercept or not slope) + [f"{slope:.5g}·{base}{power}"] * bool(slope)
    inner = " + ".join(terms).replace("+ -", "- ")
    return inner if outer_power == 1 else f"√({inner})" if outer_power == 0.5 else f"({inner})^{outer_power:.5g}"
