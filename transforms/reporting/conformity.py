"""A result against a limit (Codex CXG 54 draft, appendix I; ILAC G8).

sql/published/30_conformity.sql does the same.
Figures are compared unrounded. A result exactly on a boundary falls on the complying side.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from contracts.language import translatable

SIDES = {"upper": 1, "lower": -1}
GUARDS = {"simple": 0, "guarded_acceptance": -1, "guarded_rejection": 1}
"""How many guard bands a result may lie beyond the limit, and still be accepted."""
RULES_IN_WORDS = {
    "simple": translatable("Simple: accept up to the limit"),
    "guarded_acceptance": translatable("Guarded acceptance: accept only if within the limit by U"),
    "guarded_rejection": translatable("Guarded rejection: reject only if beyond the limit by more than U"),
}
SITUATIONS = {
    "i": translatable("beyond the limit by more than U"),
    "ii": translatable("beyond the limit, by less than U"),
    "iii": translatable("within the limit, by less than U"),
    "iv": translatable("within the limit by more than U"),
}
STATEMENTS = {
    "fail": translatable("fail"),
    "conditional_fail": translatable("conditional fail"),
    "conditional_pass": translatable("conditional pass"),
    "pass": translatable("pass"),
}
UNDECIDED = dict.fromkeys(("situation", "ilac_statement", "decision", "probability_of_conformity"))
GUARD_SETTINGS = ("guard_band", "guard_probability_pct")
TIE = 1e-12

UncertaintyAt = Callable[[float], float | None]


@dataclass(frozen=True)
class Specification:
    upper: float | None = None
    lower: float | None = None
    rule: str = "simple"
    u_at: str = "result"
    guard_band: float | None = None
    """The guard band as a multiple r of U. Without it the band is U."""
    guard_probability_pct: float | None = None
    """Instead of r: the probability that a decision at the edge of the band is right."""

    def band(self, expanded_u: UncertaintyAt, standard_u: UncertaintyAt) -> UncertaintyAt:
        if self.guard_probability_pct:
            z = NormalDist().inv_cdf(self.guard_probability_pct / 100)
            return lambda concentration: (u := standard_u(concentration)) and z * u
        return lambda concentration: (u := expanded_u(concentration)) and (self.guard_band or 1) * u

    @property
    def limits(self) -> dict[str, float]:
        return {side: limit for side, limit in (("upper", self.upper), ("lower", self.lower)) if limit is not None}


def _is_beyond(value: float, u: float, limit: float, side: str, guard: int) -> bool:
    return SIDES[side] * (value - limit) - guard * u > TIE * (abs(value) + abs(limit))


def situation(value: float, u: float, limit: float, side: str = "upper") -> str:
    """Which of Codex's four situations a result is in, with `u` its expanded uncertainty.

    >>> [situation(value, u=2, limit=10) for value in (13, 11, 9, 7)]
    ['i', 'ii', 'iii', 'iv']
    """
    return list(SITUATIONS)[3 - sum(_is_beyond(value, u, limit, side, guard) for guard in (-1, 0, 1))]


def decision(value: float, u: float, limit: float, rule: str = "simple", side: str = "upper") -> str:
    """Whether a decision rule accepts a result, with `u` as the guard band (ILAC G8).

    >>> decision(9, u=2, limit=10), decision(9, u=2, limit=10, rule="guarded_acceptance")
    ('accept', 'reject')
    """
    return "reject" if _is_beyond(value, u, limit, side, GUARDS[rule]) else "accept"


def probability(value: float, u_c: float, limit: float, side: str = "upper") -> float:
    """The probability that the true value is within the limit, for a normal distribution about the result.

    >>> round(probability(8.04, u_c=1, limit=10), 3)
    0.975
    """
    return NormalDist().cdf(SIDES[side] * (limit - value) / u_c)


def ilac_statement(value: float, band: float, limit: float, side: str = "upper") -> str:
    """ILAC G8's statement of conformity. Its four zones are Codex's situations, with the guard band instead of U."""
    return dict(zip(SITUATIONS, STATEMENTS, strict=True))[situation(value, band, limit, side)]


def _log10(number: float) -> float:
    """log10, with a limit of zero or less placed under every result."""
    return math.log10(max(number, 1e-300))


def acceptance_limit(
    limit: float, side: str, rule: str, u_at: str, expanded_u: UncertaintyAt, *, is_log: bool = False
) -> float | None:
    """The furthest result that is accepted. None where U is not known, or grows as fast as the result does.

    `expanded_u` gives the guard band, which is in log10 with `is_log`.

    With a U of 60 %, a result is beyond doubt above 2.5 times the limit, or 1.6 times with U taken at the limit
    (Codex):

    >>> for u_at in ("result", "limit"):
    ...     round(acceptance_limit(1, "upper", "guarded_rejection", u_at, lambda c: 0.6 * c), 6)
    2.5
    1.6
    """
    direction, at_limit = SIDES[side] * GUARDS[rule], expanded_u(limit)
    if direction == 0 or at_limit is None:
        return None if direction else limit
    if is_log:
        found = acceptance_limit(_log10(limit), side, rule, u_at, lambda y: expanded_u(10**y) if y < 300 else None)
        return None if found is None else 10**found
    if u_at == "limit":
        return limit + direction * at_limit

    def is_past(distance: float) -> bool | None:
        u = expanded_u(limit + direction * distance)
        return None if u is None else distance >= u

    near, far = 0.0, at_limit / 2
    while not (past := is_past(far)):
        if past is None or far > 1e6 * at_limit:
            return None
        near, far = far, far * 1.1
    while not math.isclose(near, far, rel_tol=1e-15) and far > 1e-300:
        middle = (near + far) / 2
        near, far = (near, middle) if is_past(middle) else (middle, far)
    return limit + direction * far


def assess(
    value: float,
    specification: Specification,
    expanded_u: UncertaintyAt,
    standard_u: UncertaintyAt,
    *,
    is_log: bool = False,
) -> dict[str, Any]:
    """Judge a result against its limits. With two, the worse situation counts. Nothing is decided where U is not known.

    With `is_log` the uncertainties are in log10, and the result is compared with the limit on that scale.
    """
    limits, rule, u_at = specification.limits, specification.rule, specification.u_at
    band_at, scaled = specification.band(expanded_u, standard_u), _log10 if is_log else float
    sides = []
    for side, limit in limits.items():
        where = value if u_at == "result" else limit
        u, u_c, band = expanded_u(where), standard_u(where), band_at(where)
        if u is None or u_c is None or band is None or (is_log and value <= 0):
            return dict(UNDECIDED)
        x, bound = scaled(value), scaled(limit)
        sides.append(
            (
                situation(x, u, bound, side),
                ilac_statement(x, band, bound, side),
                decision(x, band, bound, rule, side),
                probability(x, u_c, bound, side),
            )
        )
    situations, statements, decisions, chances = zip(*sides, strict=True)
    return {
        **{f"{side}_limit": limit for side, limit in limits.items()},
        "rule": rule,
        "u_at": u_at,
        "guard_band": None if specification.guard_probability_pct else specification.guard_band or 1.0,
        "guard_probability_pct": specification.guard_probability_pct,
        "situation": min(situations, key=list(SITUATIONS).index),
        "ilac_statement": min(statements, key=list(STATEMENTS).index),
        "decision": max(decisions),
        "probability_of_conformity": max(0.0, sum(chances) - (len(chances) - 1)),
        **{
            f"{side}_acceptance_limit": acceptance_limit(limit, side, rule, u_at, band_at, is_log=is_log)
            for side, limit in limits.items()
        },
    }
