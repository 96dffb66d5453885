"""One series' curve, for work on single numbers."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

from transforms.curve.formula import TERMS, u_on_piece
from transforms.reporting.interval import in_log10

Piece = Mapping[str, Any]
"""A row of `uncertainty_curves`."""
_terms_of = itemgetter(*TERMS)


def start(piece: Piece) -> float:
    return -math.inf if piece["concentration_from"] is None else float(piece["concentration_from"])


def end(piece: Piece) -> float:
    return math.inf if piece["concentration_to"] is None else float(piece["concentration_to"])


def value_on(piece: Piece, concentration: float) -> float | None:
    if piece["intercept"] is None:
        return None
    return float(u_on_piece(concentration, *_terms_of(piece)))


class Curve:
    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.pieces = sorted(pieces, key=start)
        self._starts = [start(piece) for piece in self.pieces]
        self.is_log = any(piece.get("is_log") for piece in self.pieces)

    def piece(self, concentration: float) -> Piece:
        return self.pieces[bisect_right(self._starts, concentration) - 1]

    def expanded_u(self, concentration: float) -> float | None:
        return value_on(self.piece(concentration), concentration)

    def standard_u(self, concentration: float) -> float | None:
        """u_c in the series' unit. On a log basis it follows from the relative u_c, which is that of ln c."""
        u = self.own_standard_u(concentration)
        return concentration * u * math.log(10) if u and self.is_log else u

    def own_u(self, concentration: float) -> float | None:
        """U on the curve's own scale: in log10 on a log basis, else in the unit."""
        u = self.expanded_u(concentration)
        return in_log10(concentration, u) if u and self.is_log else u

    def own_standard_u(self, concentration: float) -> float | None:
        u = self.own_u(concentration)
        return u and u / self.piece(concentration)["coverage_factor"]


def out_of_reach_below(piece: Piece) -> float | None:
    """The concentration under which a result gets no ± U, if this piece has one.

    There the QC data does not reach that low, and the U that is carried down exceeds the result.
    """
    supported_from = piece.get("supported_from")
    if piece.get("is_log"):
        return None
    if piece["derived_from"] != "carried_below" or supported_from is None or not 0 < end(piece) <= supported_from:
        return None
    return min(end(piece), float(piece["intercept"]))
