"""Variance components of one material. A factor is an array that numbers each result's group from zero."""

import warnings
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
    """Coarsest first, without factors that never vary or never repeat. Those that vary together become one."""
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
    """Equate each mean square to its expectation (ISO 5725-3): nested or staggered, balanced or not."""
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
    """REML through statsmodels; None when it does not converge.

    Its cost grows with the cube of the groups, so long records are fitted on their run means, with `day` folded
    into `run`. That is exact when every run has as many replicates.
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
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

    scale = values.std()  # the optimiser's tolerances depend on the unit
    if not scale:
        return None
    indicators = [np.eye(factor.max() + 1)[factor] for factor in factors.values()]
    spec = VCSpec(list(factors), [[list(map(str, range(z.shape[1])))] for z in indicators], [[z] for z in indicators])
    ones = np.ones((len(values), 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a component of zero is an answer, not a fault
        try:
            fit = MixedLM((values - values.mean()) / scale, ones, ones[:, 0], exog_vc=spec).fit(
                reml=True, method=["bfgs", "powell"]
            )
        except (np.linalg.LinAlgError, ValueError):
            return None
    variances = np.append(fit.vcomp, fit.scale) * scale**2
    return variances if fit.converged and np.isfinite(variances).all() else None
