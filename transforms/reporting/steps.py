"""A curve as steps, for a LIMS that takes one U for each range of results."""

import math
from dataclasses import dataclass

from transforms.reporting.curve import Curve, Piece, end, start, value_on

LARGEST_EXCESS = 1.1

Bounds = tuple[float, float] | None


@dataclass(slots=True)
class Step:
    start: float
    end: float
    absolute: Bounds
    """The least and the most U on the step; None where it has no bound."""
    percent: Bounds
    doubts: str | None = None

    def figure(self) -> tuple[str, float] | None:
        """The form in which U varies least, and its highest value; None if even that varies by over 10 %."""
        by_percent = self.percent[1] / self.percent[0] if self.percent else math.inf
        by_amount = self.absolute[1] / self.absolute[0] if self.absolute else math.inf
        if self.absolute and by_amount < LARGEST_EXCESS and by_amount < by_percent + 1e-9:
            return "absolute", self.absolute[1]
        return ("percent", self.percent[1]) if self.percent and by_percent < LARGEST_EXCESS else None

    def joined(self, following: "Step") -> "Step":
        absolute, percent = _spanning(self.absolute, following.absolute), _spanning(self.percent, following.percent)
        return Step(self.start, following.end, absolute, percent, self.doubts)


def _spanning(one: Bounds, other: Bounds) -> Bounds:
    return one and other and (min(one[0], other[0]), max(one[1], other[1]))


def steps(curve: Curve) -> list[Step]:
    """As few steps as a simple search finds, over all of the curve that has a U. None spans a change of doubts."""
    found: list[Step] = []
    for piece in curve.pieces:
        for step in _split(piece, start(piece), end(piece)) if piece["intercept"] is not None else ():
            step.doubts = piece.get("doubts")
            follows = found and (found[-1].end, found[-1].doubts) == (step.start, step.doubts)
            if follows and (joined := found[-1].joined(step)).figure():
                found[-1] = joined
            else:
                found.append(step)
    return found


def _split(piece: Piece, low: float, high: float) -> list[Step]:
    """Split a piece into steps on each of which U, or U/c, varies by under 10 %.

    On any piece both are monotonic, so their extremes are at the ends.
    """
    if piece["slope"] == 0:
        u = float(piece["intercept"] ** piece["outer_power"])
        return [Step(low, high, (u, u), (100 * u / high, 100 * u / low) if low > 1e-300 and high < math.inf else None)]
    if high == math.inf or 0 < low < 1e-300:
        return [Step(low, high, None, (100 * piece["slope"] / piece["anchor"],) * 2)]
    at_low, at_high = value_on(piece, low) or 0.0, value_on(piece, high) or 0.0
    percent = _in_order(100 * at_low / low, 100 * at_high / high) if low > 0 else None
    step = Step(low, high, _in_order(at_low, at_high), percent)
    middle = None if step.figure() else _round_middle(low, high)
    return [step] if middle is None else _split(piece, low, middle) + _split(piece, middle, high)


def _in_order(one: float, other: float) -> Bounds:
    return (other, one) if other < one else (one, other)


def _round_middle(low: float, high: float) -> float | None:
    """A number near the middle, with as few digits as will do."""
    exact = math.sqrt(low * high) if low > 0 else (low + high) / 2
    margin = min(exact - low, high - exact) / 2
    for digits in range(17):
        middle = float(f"{exact:.{digits}e}")
        if abs(middle - exact) < margin:
            return middle
    return None
