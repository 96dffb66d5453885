"""Whether a series' uncertainty is small enough."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from transforms.reporting.curve import Curve
from transforms.reporting.interval import wider_half

SETTINGS = ("target_u", "target_u_pct", "quality_standard", "loq", "alpha")
WATER_LIMIT = 0.5
LOQ_LIMIT = 0.3
TIE = 1e-12


def check_requirements(settings: Mapping[str, Any], curve: Curve, levels: list[float]) -> Iterator[dict[str, Any]]:
    """The verdict on each requirement in a series' settings.

    One that names no concentration is checked at `requirement_level`, else at each of the series' levels.
    """
    places: list[float | None] = (
        [settings["requirement_level"]] if settings["requirement_level"] else [*levels] or [None]
    )
    for c in places:
        if settings["target_u"] or settings["target_u_pct"]:
            allowed = [settings["target_u"] or 0, (settings["target_u_pct"] or 0) * abs(c or 0) / 100]
            yield _verdict("target", "expanded_u", curve, c, max(allowed) or None, None)
        if settings["alpha"]:
            highest = None if None in (c, settings["lod"]) else math.hypot(settings["lod"] / 2, settings["alpha"] * c)
            yield _verdict("regulation_836_2011", "u_c", curve, c, highest, 1)
    if standard := settings["quality_standard"]:
        yield _directive(curve, standard, settings["loq"])
    if settings["loq"] and settings.get("is_loq_set", True):  # an LOQ taken from the data sets no requirement
        yield _verdict(
            "three_times_loq", "expanded_u", curve, 3 * settings["loq"], WATER_LIMIT * 3 * settings["loq"], 2
        )


def _directive(curve: Curve, standard: float, loq: float | None) -> dict[str, Any]:
    """Article 4(1) of Directive 2009/90/EC: U at most 50 % at the standard, and an LOQ of at most 30 % of it."""
    of_u, allowed = (
        _verdict("directive_2009_90", "expanded_u", curve, standard, WATER_LIMIT * standard, 2),
        LOQ_LIMIT * standard,
    )
    of_loq = "unknown" if loq is None else "met" if loq <= allowed * (1 + TIE) else "not_met"
    worse = max(of_u["verdict"], of_loq, key=("met", "unknown", "not_met").index)
    return of_u | {"verdict": worse, "loq": loq, "allowed_loq": allowed}


def _verdict(
    name: str, quantity: str, curve: Curve, c: float | None, allowed: float | None, k: float | None
) -> dict[str, Any]:
    """One row of `requirements`. `k` is the requirement's own coverage factor, if it has one."""
    u = None if c is None else curve.standard_u(c) if k else curve.expanded_u(c)
    obtained = u and u * (k or 1)
    if k and c and quantity == "expanded_u" and curve.is_log and (u_log := curve.own_standard_u(c)):
        obtained = wider_half(c, k * u_log)
    margin = None if obtained is None or allowed is None else 100 * (1 - obtained / allowed)
    return {
        "requirement": name,
        "quantity": quantity,
        "concentration": c,
        "allowed": allowed,
        "obtained": obtained,
        "margin_pct": margin,
        "verdict": "unknown" if margin is None else "met" if margin > -100 * TIE else "not_met",
        **{name: None if c is None else curve.piece(c).get(name) for name in ("derived_from", "doubts")},
    }
