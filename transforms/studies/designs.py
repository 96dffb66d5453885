"""Variance components of one material. A factor is an array that numbers each result's group from zero."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Factor = NDArray[np.intp]

MAX_REML_GROUPS = 80
MAX_REML_RESULTS = 400


@dataclass
class Components:
    """One entry a factor, then one for the residual."""

    names: list[str]
    variances: Vector
    sums_of_squares: Vector | None = None
    dofs: Vector | None = None
    total_dof: float | None = None


def crossing(*factors: Factor) -> Factor:
    """The groups of results that agree on all these factors."""
    groups = factors[0]
    for factor in factors:
        groups = np.unique(groups * (factor.max() + 1) + factor, return_inverse=True)[1]
    return groups


def informative(factors: dict[str, Factor]) -> dict[str, Factor]:
    """The factors that vary and repeat, coarsest first. Factors that group the results alike are merged into one."""
    kept: dict[str, Factor] = {}
    for name, factor in sorted(factors.items(), key=lambda item: item[1].max()):
        if not 0 < factor.max() < len(factor) - 1:
            continue
        twin = next(
            (other for other, groups in kept.items() if groups.max() == factor.max() == crossing(groups, factor).max()),
            None,
        )
        if twin is None:
            kept[name] = factor
        elif name != "run":
            kept[f"{twin}+{name}"] = kept.pop(twin)
    return kept


def is_nested(factors: dict[str, Factor]) -> bool:
    return all(crossing(coarse, fine).max() == fine.max() for coarse, fine in pairwise(factors.values()))


def nested_anova(values: Vector, factors: dict[str, Factor]) -> Components:
    """Equate each mean square to its expectation (ISO 5725-3): nested or staggered, balanced or not.

    The runs (9, 11), (11, 13) and (13, 15) have mean squares of 8 and 2, and so variances of (8 − 2)/2 and 2:

    >>> import numpy as np
    >>> fit = nested_anova(np.array([9.0, 11, 11, 13, 13, 15]), {"run": np.array([0, 0, 1, 1, 2, 2])})
    >>> fit.names, fit.variances.round(6).tolist()
    (['run', 'repeatability'], [3.0, 2.0])
    """
    stages = [np.zeros(len(values), np.intp), *factors.values(), np.arange(len(values))]
    sizes = [np.bincount(stage)[stage] for stage in stages]
    centred = values - values.mean()
    means = [np.bincount(stage, centred)[stage] / size for stage, size in zip(stages, sizes, strict=True)]
    squares = np.array([((fine - coarse) ** 2).sum() for coarse, fine in pairwise(means)])
    dofs = np.diff([stage.max() for stage in stages]).astype(float)
    loads = np.array([[(np.minimum(size, own) / size).sum() for own in sizes[1:]] for size in sizes])
    weights = np.linalg.inv(np.diff(loads, axis=0) / dofs[:, None])
    estimates = weights @ (squares / dofs)
    terms = weights[estimates > 0].sum(axis=0) * squares / dofs
    total_dof = float(terms.sum() ** 2 / (terms**2 / dofs).sum()) if terms.any() else None
    return Components([*factors, "repeatability"], estimates.clip(0), squares, dofs, total_dof)


def crossed_reml(values: Vector, factors: dict[str, Factor]) -> Components | None:
    """The variance components of a crossed design, by restricted maximum likelihood; None if it does not converge.

    Its cost grows with the cube of the groups, so long records are fitted on their run means, with `day` folded into
    `run`. That is exact when every run has as many replicates.
    """
    if sum(factor.max() + 1 for factor in factors.values()) <= MAX_REML_GROUPS and len(values) <= MAX_REML_RESULTS:
        variances = _reml(values, factors)
        return None if variances is None else Components([*factors, "repeatability"], variances)
    runs = crossing(*factors.values())
    counts, firsts = np.bincount(runs), np.unique(runs, return_index=True)[1]
    means = np.bincount(runs, values) / counts
    few = {name: f[firsts] for name, f in factors.items() if name not in ("day", "run") and f.max() < MAX_REML_GROUPS}
    variances = _reml(means, few) if few else None
    if variances is None:
        return None
    if len(means) == len(values):
        return Components([*few, "repeatability"], variances)
    within = ((values - means[runs]) ** 2).sum() / (len(values) - len(means))
    between = max(0.0, variances[-1] - within * (1 / counts).mean())
    return Components([*few, "run", "repeatability"], np.array([*variances[:-1], between, within]))


def _reml(values: Vector, factors: dict[str, Factor]) -> Vector | None:
    """Minimise −2 log L = log|M| + (n − 1)·log(r) over each factor's SD in units of the residual one.

    M is the matrix of Henderson's mixed-model equations and r their residual sum of squares. statsmodels gives the
    same fit, and checks it in the tests, but takes some fifty times as long: a lab can have thousands of designs.
    """
    from scipy.optimize import minimize

    if not values.std():
        return None
    y, sizes = (values - values.mean()) / values.std(), [factor.max() + 1 for factor in factors.values()]
    design = np.hstack([np.ones((len(y), 1)), *(np.eye(f.max() + 1)[f] for f in factors.values())])
    products, totals, prior = design.T @ design, design.T @ y, np.diag(np.arange(design.shape[1]) > 0).astype(float)

    def solve(ratios: Vector) -> tuple[float, float]:
        scales = np.append(1.0, np.repeat(ratios, sizes))
        root = np.linalg.cholesky(products * np.outer(scales, scales) + prior)
        explained = np.linalg.solve(root, totals * scales)
        return 2 * np.log(root.diagonal()).sum(), max(y @ y - explained @ explained, 1e-12)

    def misfit(log_ratios: Vector) -> float:
        log_determinant, residual = solve(np.exp(log_ratios))
        return float(log_determinant + (len(y) - 1) * np.log(residual))

    try:
        fit = minimize(
            misfit,
            np.zeros(len(sizes)),
            method="L-BFGS-B",
            jac="3-point",
            bounds=[(-7, 7)] * len(sizes),
            options={"ftol": 1e-13},
        )
        ratios = np.exp(fit.x)
        residual_variance = solve(ratios)[1] / (len(y) - 1) * values.var()
    except np.linalg.LinAlgError:
        return None
    is_at_bottom = np.abs(fit.jac).max() < 1e-2 or fit.success
    return np.append(ratios**2 * (ratios > 1e-2), 1.0) * residual_variance if is_at_bottom else None
