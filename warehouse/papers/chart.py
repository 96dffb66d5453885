"""Where the lines and marks of a small chart go: U in percent, against concentration on a logarithmic axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from transforms.reporting.curve import Curve
from warehouse.papers.figures import round_concentrations, u_at
from warehouse.papers.published import Row

LEFT, RIGHT, TOP, BOTTOM = 36, 320, 16, 130
_STEPS = 24


@dataclass(frozen=True)
class Chart:
    approved: str
    """The points of an SVG polyline."""
    evidence: str
    levels: list[tuple[int, int]]
    x_ticks: list[tuple[int, float]]
    """The position of each, and its number."""
    y_ticks: list[tuple[int, float]]


def chart(approved: Curve, evidence: Curve | None, levels: Sequence[Row], low: float, high: float) -> Chart | None:
    """None if the approved curve has no U between `low` and `high`."""
    lines = [_points(curve, low, high) if curve else [] for curve in (approved, evidence)]
    marks = [(row["level"], row["expanded_u_pct"]) for row in levels if row["expanded_u_pct"] and row["level"]]
    if not lines[0]:
        return None
    most = max(percent for points in (*lines, marks) for _, percent in points)
    power = 10.0 ** math.floor(math.log10(most / 4))
    step = next(digit * power for digit in (1, 2, 5, 10) if 4 * digit * power >= most)
    n_steps = math.floor(most / step) + 1

    def x(concentration: float) -> int:
        return round(LEFT + (RIGHT - LEFT) * math.log(concentration / low) / math.log(high / low))

    def y(percent: float) -> int:
        return round(BOTTOM - (BOTTOM - TOP) * percent / (n_steps * step))

    drawn = [" ".join(dict.fromkeys(f"{x(c)},{y(percent)}" for c, percent in points)) for points in lines]
    return Chart(
        drawn[0],
        drawn[1],
        [(x(level), y(percent)) for level, percent in marks if low <= level <= high],
        [(x(number), number) for number in round_concentrations(low, high)],
        [(y(count * step), count * step) for count in range(n_steps + 1)],
    )


def _points(curve: Curve, low: float, high: float) -> list[tuple[float, float]]:
    """Evenly spaced, and on both sides of each joint, so that a step is drawn as a step."""
    even = [low * (high / low) ** (count / _STEPS) for count in range(_STEPS + 1)]
    joints = [start for piece in curve.pieces if (start := piece["concentration_from"]) and low < start < high]
    concentrations = sorted([*even, *joints, *(joint * (1 - 1e-9) for joint in joints)])
    return [(c, percent) for c in concentrations if (percent := u_at(curve, c)[1])]
