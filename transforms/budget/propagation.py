"""The law of propagation of uncertainty (GUM), through GTC, and its check by Monte Carlo (GUM supplement 1)."""

import math
import statistics
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from contracts.errors import Refusal
from contracts.language import Message, all_of
from contracts.settings.budget import Budget, Input
from transforms.budget.equation import evaluate

TRIALS = 200_000
AGREEMENT = 0.05
HALF_WIDTHS = {"rectangular": 3**0.5, "triangular": 6**0.5}
"""A distribution's half-width, in standard deviations."""


@dataclass
class Quantity:
    value: float
    u: float
    dof: float | None
    distribution: str


def value_of(given: Input) -> float:
    return statistics.fmean(given.observations or []) if given.value is None else given.value


def quantity(given: Input) -> Quantity:
    """The standard uncertainty of an input that states its own (GUM 4.2 and 4.3). Limits of ± 0.3 give 0.3/√3:

    >>> from contracts.settings.budget import Input
    >>> round(quantity(Input(value=100.0, half_width=0.3)).u, 3)
    0.173
    """
    value = value_of(given)
    if given.observations:
        n = len(given.observations)
        return Quantity(value, statistics.stdev(given.observations) / n**0.5, given.dof or n - 1, "normal")
    for half_width, times in ((given.half_width, 1), (given.half_width_pct, abs(value) / 100), (given.resolution, 0.5)):
        if half_width is not None:
            shape = given.distribution or "rectangular"
            return Quantity(value, half_width * times / HALF_WIDTHS[shape], given.dof, shape)
    u = given.u or (given.u_pct or 0) * abs(value) / 100 or (given.expanded_u or 0) / given.coverage_factor
    return Quantity(value, u, given.dof, given.distribution or "normal")


def correlation_matrix(budget: Budget) -> NDArray[np.float64]:
    names = list(budget.inputs)
    matrix = np.eye(len(names))
    for correlation in budget.correlations:
        if len(set(correlation.between) & set(names)) < 2:
            raise Refusal(
                Message("the correlation between {} must name two different inputs", all_of(correlation.between))
            )
        one, other = map(names.index, correlation.between)
        matrix[one, other] = matrix[other, one] = correlation.r
    if np.linalg.eigvalsh(matrix).min() < -1e-10:
        raise Refusal(Message("the correlations contradict each other. Check their coefficients"))
    return matrix


def propagate(budget: Budget, inputs: dict[str, Quantity]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """A budget's result and u_c by the law of propagation (GUM 5), and each input's part in it.

    Welch-Satterthwaite does not hold for correlated inputs, so these count as having infinite degrees of freedom, and
    the result has no more than the fewest of theirs.

    In a product, 3 % and 4 % make 5 %:

    >>> from contracts.settings.budget import Budget, Input
    >>> from transforms.budget.propagation import quantity
    >>> inputs = {"a": Input(value=10.0, u_pct=3.0), "b": Input(value=2.0, u_pct=4.0)}
    >>> budget = Budget(analyte="Lead", model="a * b", inputs=inputs)
    >>> result, parts = propagate(budget, {name: quantity(one) for name, one in inputs.items()})
    >>> result["level"], round(result["u_c"], 6), [round(part["share_pct"]) for part in parts]
    (20.0, 1.0, [36, 64])
    """
    import GTC

    matrix = correlation_matrix(budget)
    linked = {name for correlation in budget.correlations for name in correlation.between}
    numbers = {
        name: GTC.ureal(
            one.value,
            one.u or 1e-150,
            math.inf if name in linked else one.dof or math.inf,
            independent=name not in linked,
        )
        for name, one in inputs.items()
    }  # GTC takes a u of zero for a constant, which has no sensitivity
    for correlation in budget.correlations:
        GTC.set_correlation(correlation.r, *(numbers[name] for name in correlation.between))
    result = evaluate(budget.model, numbers, GTC)
    sensitivities = np.array([GTC.reporting.sensitivity(result, number) for number in numbers.values()])
    if not 1e-100 < result.u < 1e50 or not np.abs(sensitivities).max() < 1e50:
        raise Refusal(Message("its uncertainty comes out as zero or infinite. Check the model and the inputs"))
    contributions = sensitivities * [one.u for one in inputs.values()]
    shares = 100 * contributions * (matrix @ contributions) / result.u**2
    dof = min([result.df, *(inputs[name].dof or math.inf for name in linked)])
    summary = {
        "level": result.x,
        "u_c": result.u,
        "dof": dof if dof < 1e12 else None,
        **_monte_carlo(budget, inputs, matrix),
    }
    summary["monte_carlo_agrees"] = abs(summary["monte_carlo_u"] / result.u - 1) <= AGREEMENT
    return summary, [
        {
            "input": name,
            "description": budget.inputs[name].description,
            **asdict(one),
            "sensitivity": c,
            "contribution": part,
            "share_pct": share,
        }
        for (name, one), c, part, share in zip(inputs.items(), sensitivities, contributions, shares, strict=True)
    ]


def _monte_carlo(budget: Budget, inputs: dict[str, Quantity], matrix: NDArray[np.float64]) -> dict[str, float]:
    """Correlated inputs keep their own distributions, joined by a Gaussian copula."""
    draws = np.random.default_rng(101).standard_normal((len(inputs), TRIALS))
    if budget.correlations:
        values, vectors = np.linalg.eigh(matrix)
        draws = (vectors * np.sqrt(values.clip(0))) @ draws
    samples = {
        name: one.value + one.u * _shaped(z, one.distribution)
        for (name, one), z in zip(inputs.items(), draws, strict=True)
    }
    with np.errstate(all="ignore"):
        results = evaluate(budget.model, samples, np)
    results = results[np.abs(results) < 1e50]
    if len(results) < 0.99 * TRIALS:
        raise Refusal(Message("the model has no value over part of its inputs' range. Check their uncertainties"))
    low, high = np.quantile(results, [0.025, 0.975])
    return {"monte_carlo_u": float(results.std()), "monte_carlo_low": float(low), "monte_carlo_high": float(high)}


def _shaped(z: NDArray[np.float64], distribution: str) -> Any:
    """Normal draws, turned into another distribution of unit SD."""
    if distribution == "normal":
        return z
    flat = scipy.special.erf(z / 2**0.5)
    return HALF_WIDTHS[distribution] * (
        flat if distribution == "rectangular" else np.sign(flat) * (1 - np.sqrt(1 - np.abs(flat)))
    )
