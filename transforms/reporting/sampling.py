"""Sampling plans when measurement uncertainty is not negligible (Codex CXG 54 draft, appendix I §32-35)."""

import math
from fractions import Fraction
from typing import Any

NEGLIGIBLE = Fraction(1, 10)


def _exact(number: float) -> Fraction:
    """The decimal that was typed, so that a whole number of items is not pushed up by binary noise."""
    return Fraction(f"{number:.14e}")


def packaged_items(n: int, sigma: float, sigma_m: float) -> dict[str, Any]:
    """The sample size n* = ⌈n(1 + γ²)⌉ when γ = σ_m/σ is over 0.1. It holds only for a method without bias.

    In Codex's example, 30 items with γ = 0.5 become 38:

    >>> packaged_items(30, sigma=0.2, sigma_m=0.1)["sample_size"]
    38
    """
    gamma = _exact(sigma_m) / _exact(sigma)
    return {
        "sigma_m": sigma_m,
        "gamma": float(gamma),
        "sample_size": math.ceil(n * (1 + gamma**2)) if gamma > NEGLIGIBLE else n,
    }


def bulk_goods(
    n_i: int, n_t: int, n_m: int, sigma_i: float, sigma_p: float, sigma_m: float, interval: float | None
) -> dict[str, Any]:
    """σ₀ = √(n_T·n_M·σ_I²/n_I + n_M·σ_P² + σ_M²), and d₀ = σ₀/D. Here σ₀ is √(1 + 8 + 16):

    >>> plan = bulk_goods(n_i=4, n_t=2, n_m=2, sigma_i=1, sigma_p=2, sigma_m=4, interval=20)
    >>> plan["sigma_0"], plan["d_0"]
    (5.0, 0.25)
    """
    sigma_0 = math.sqrt(n_t * n_m * sigma_i**2 / n_i + n_m * sigma_p**2 + sigma_m**2)
    return {
        "sigma_m": sigma_m,
        "sigma_0": sigma_0,
        "d_0": interval and sigma_0 / interval,
        "measurement_dominates": _exact(max(sigma_i, sigma_p)) <= NEGLIGIBLE * _exact(sigma_m),
    }
