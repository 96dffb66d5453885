"""Whether a series' uncertainty is small enough."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from transforms.reporting.curve import Curve

SETTINGS = ("target_u", "target_u_pct", "quality_standard", "loq", "alpha")
WATER_LIMIT = 0.5


def check_requirements(settings: Mapping[str, Any], curve: Curve, levels: list[float]) -> Iterator[dict[str, Any]]:
    """A requirement that names no concentration holds at `requirement_level`, else at each of the series' levels."""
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
    for name, c in (
        ("directive_2009_90", settings["quality_standard"]),
        ("three_times_loq", settings["loq"] and 3 * settings["loq"]),
    ):
        if c:
            yield _verdict(name, "expanded_u", curve, c, WATER_LIMIT * c, 2)


def _verdict(
    name: str, quantity: str, curve: Curve, c: float | None, allowed: float | None, k: float | None
) -> dict[str, Any]:
    """`k` is the coverage factor that the requirement is written for, if it is not the series' own."""
    u = None if c is None else curve.standard_u(c) if k else curve.expanded_u(c)
    obtained = u and u * (k or 1)
    margin = None if obtained is None or allowed is None else 100 * (1 - obtained / allowed)
    return {
        "requirement": name,
        "quantity": quantity,
        "concentration": c,
        "allowed": allowed,
        "obtained": obtained,
        "margin_pct": margin,
        "verdict": "unknown" if margin is None else "met" if margin > -1e-10 else "not_met",
        "derived_from": None if c is None else curve.piece(c)["derived_from"],
    }
