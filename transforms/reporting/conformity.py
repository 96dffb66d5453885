"""A result against a limit (Codex CXG 54 draft, appendix I). sql/published/30_conformity.sql does the same.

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
"""How many U a result may lie beyond the limit, and still be accepted."""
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
TIE = 1e-12

UncertaintyAt = Callable[[float], float | None]


@dataclass(frozen=True)
class Specification:
    upper: float | None = None
    lower: float | None = None
    rule: str = "simple"
    u_at: str = "result"

    @property
    def limits(self) -> dict[str, float]:
        return {side: limit for side, limit in (("upper", self.upper), ("lower", self.lower)) if limit is not None}


def _is_beyond(value: float, u: float, limit: float, side: str, guard: int) -> bool:
    return SIDES[side] * (value - limit) - guard * u > TIE * (abs(value) + abs(limit))


def situation(value: float, u: float, limit: float, side: str = "upper") -> str:
    return list(SITUATIONS)[3 - sum(_is_beyond(value, u, limit, side, guard) for guard in (-1, 0, 1))]


def decision(value: float, u: float, limit: float, rule: str = "simple", side: str = "upper") -> str:
    return "reject" if _is_beyond(value, u, limit, side, GUARDS[rule]) else "accept"


def probability(value: float, u_c: float, limit: float, side: str = "upper") -> float:
    """That the true value is within the limit, for a normal distribution about the result."""
    return NormalDist().cdf(SIDES[side] * (limit - value) / u_c)


def acceptance_limit(limit: float, side: str, rule: str, u_at: str, expanded_u: UncertaintyAt) -> float | None:
    """The furthest result that is accepted. None where U is not known, or grows as fast as the result does."""
    direction, at_limit = SIDES[side] * GUARDS[rule], expanded_u(limit)
    if direction == 0 or at_limit is None:
        return None if direction else limit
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
    value: float, specification: Specification, expanded_u: UncertaintyAt, standard_u: UncertaintyAt
) -> dict[str, Any]:
    """With two limits, the worse situation counts. Nothing is decided where U is not known."""
    limits, rule = specification.limits, specification.rule
    sides = []
    for side, limit in limits.items():
        where = value if specification.u_at == "result" else limit
        u, u_c = expanded_u(where), standard_u(where)
        if u is None or u_c is None:
            return {"situation": None, "decision": None, "probability_of_conformity": None}
        sides.append(
            (
                situation(value, u, limit, side),
                decision(value, u, limit, rule, side),
                probability(value, u_c, limit, side),
            )
        )
    situations, decisions, chances = zip(*sides, strict=True)
    return {
        **{f"{side}_limit": limit for side, limit in limits.items()},
        "rule": rule,
        "u_at": specification.u_at,
        "situation": min(situations, key=list(SITUATIONS).index),
        "decision": max(decisions),
        "probability_of_conformity": max(0.0, sum(chances) - (len(chances) - 1)),
        **{
            f"{side}_acceptance_limit": acceptance_limit(limit, side, rule, specification.u_at, expanded_u)
            for side, limit in limits.items()
        },
    }
