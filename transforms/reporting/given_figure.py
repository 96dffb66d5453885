"""The curve of a U that a person gives, such as 25 %, in place of the one that the evidence gives.

Between the lowest and the highest level it is the given figure. Outside them it is never narrower than the evidence's
curve: 25 % of a result near zero would be far too little. A figure that is narrower than the evidence at the last
level scales that curve down by as much.
"""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

from transforms.reporting.curve import Curve, Piece, end, start, value_on

_FAR = 1e9
_SAME = 1e-9


def given_u_at(concentration: float, u: float | None, u_pct: float | None) -> float:
    """The given U at a concentration. If it is given both as an amount and in percent, the larger applies."""
    return max(u or 0, (u_pct or 0) * concentration / 100)


def narrower_at(curve: Curve, levels: list[float], u: float | None, u_pct: float | None) -> float | None:
    """Where, from the lowest level to the highest, the figure falls furthest short of the curve; None if nowhere."""
    ends = [x for piece in curve.pieces for x in (start(piece), math.nextafter(end(piece), 0))]
    corner = [100 * u / u_pct] if u and u_pct else []
    places = [*levels, *(x for x in (*ends, *corner) if min(levels) < x < max(levels))]
    share, place = min((given_u_at(x, u, u_pct) / own, x) for x in places if (own := curve.expanded_u(x)))
    return place if share < 1 - _SAME else None


def given_curve(curve: Curve, levels: list[float], u: float | None, u_pct: float | None) -> list[dict[str, Any]]:
    """The pieces of the curve for a given U. They keep the doubts and the coverage factor of the evidence's curve.

    Where that states no U, neither does this.
    """
    low, high = min(levels), math.nextafter(max(levels), math.inf)
    lines = [_line(u, 0)] * bool(u) + [_line(0, (u_pct or 0) / 100)] * bool(u_pct)
    pieces: list[dict[str, Any]] = []
    for piece in curve.pieces:
        if piece["intercept"] is None:
            pieces.append(dict(piece))
            continue
        cuts = sorted({start(piece), end(piece), *(x for x in (low, high) if start(piece) < x < end(piece))})
        for left, right in pairwise(cuts):
            rivals = [dict(piece) | line for line in lines]
            if right <= low or left >= high:
                level = low if right <= low else max(levels)
                share = given_u_at(level, u, u_pct) / (curve.expanded_u(level) or math.inf)
                rivals.append(_scaled(piece, min(1, share) or 1))
            pieces += _highest(rivals, left, right, max(map(abs, levels)) or 1)
    return pieces


def _line(intercept: float | None, slope: float) -> dict[str, Any]:
    terms = {"intercept": float(intercept or 0), "slope": slope, "anchor": 1.0, "inner_power": 1.0, "outer_power": 1.0}
    return terms | {"derived_from": "given", "model": None}


def _scaled(piece: Piece, share: float) -> dict[str, Any]:
    factor = share ** (1 / piece["outer_power"])
    return dict(piece) | {"intercept": piece["intercept"] * factor, "slope": piece["slope"] * factor}


def _highest(rivals: list[dict[str, Any]], left: float, right: float, scale: float) -> Iterator[dict[str, Any]]:
    """The pieces from `left` to `right` that follow whichever of the `rivals` gives the highest U.

    On a piece U and U/c are monotonic, so two rivals cross at most once.
    """
    first, last = max(left, -_FAR * scale), min(right, _FAR * scale)
    crossings = (_crossing(one, other, first, last) for one, other in combinations(rivals, 2))
    for low, high in pairwise(sorted({left, right, *(x for x in crossings if x is not None)})):
        middle = (max(low, first) + min(high, last)) / 2
        best = max(rivals, key=lambda one: _u(one, middle))
        yield best | {
            "concentration_from": low if low > -math.inf else None,
            "concentration_to": high if high < math.inf else None,
        }


def _u(piece: Piece, concentration: float) -> float:
    return value_on(piece, concentration) or 0.0


def _crossing(one: Piece, other: Piece, low: float, high: float) -> float | None:
    def lead(x: float) -> float:
        a, b = _u(one, x), _u(other, x)
        return 0 if math.isclose(a, b, rel_tol=_SAME) else a - b

    at_low = lead(low)
    if at_low * lead(high) >= 0:
        return None
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if (_u(one, middle) - _u(other, middle)) * at_low > 0 else (low, middle)
    return high
