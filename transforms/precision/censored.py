"""A partly censored control's mean and SD, by maximum likelihood. The results left would give too small an SD."""

import numpy as np
import polars as pl
import scipy
from numpy.typing import NDArray

from transforms.frame_types import ControlResults
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import MATERIAL

FEWEST_RESULTS = 5
MOST_CENSORED = 0.9
FAR_SDS = 5

Vector = NDArray[np.float64]


def censored_fit(values: Vector, sides: Vector, groups: NDArray[np.intp]) -> tuple[float, float] | None:
    """The mean and SD of a normal distribution. `sides` is 0 for a result, −1 for `<value` and 1 for `>value`.

    Each group has its own mean. The SD is scaled as an ordinary one is, for the means that were fitted.

    Without a censored result it gives the ordinary mean and SD:

    >>> import numpy as np
    >>> mean, sd = censored_fit(np.array([8.0, 10, 12]), sides=np.zeros(3), groups=np.zeros(3, np.intp))
    >>> round(mean, 3), round(sd, 3)
    (10.0, 2.0)
    """
    from scipy.optimize import minimize

    is_known = sides == 0
    centre, scale = values[is_known].mean(), values[is_known].std()
    x, n_groups = (values - centre) / scale, groups.max() + 1

    def misfit(parameters: Vector) -> float:
        z = (x - parameters[groups]) / np.exp(parameters[-1])
        of_limits = scipy.special.log_ndtr(-sides[~is_known] * z[~is_known])
        return float(((z[is_known] ** 2 / 2 + parameters[-1]).sum() - of_limits.sum()) / len(x))

    start = np.append(np.bincount(groups, x) / np.bincount(groups), 0.0)
    fit = minimize(misfit, start, method="BFGS", jac="3-point", options={"gtol": 1e-7})
    if not np.abs(fit.jac).max() < 1e-4:
        return None
    sd = np.exp(fit.x[-1]) * (len(x) / (len(x) - n_groups)) ** 0.5
    return float(centre + scale * fit.x[groups].mean()), float(scale * sd)


def censored_controls(controls: ControlResults) -> pl.DataFrame:
    """The results of each material that has censored ones, with `x` (the result or its limit), `side` and `is_far`.

    A limit is far when it lies 5 SDs beyond every result of its material: that run failed, and says nothing of scatter.
    """
    is_censored = (pl.col("unused_reason") == "censored").fill_null(False)
    affected = controls.select(MATERIAL).filter(controls.select(is_censored).to_series()).unique()
    rows = controls.join(affected, on=MATERIAL, how="semi") if affected.height else controls.clear()
    x, side = pl.col("x"), pl.col("side")
    known = x.filter(side == 0)
    beyond = pl.when(side < 0).then(known.min() - x).when(side > 0).then(x - known.max())
    return (
        rows.filter(pl.col("for_precision") & (IS_USED | is_censored))
        .select(
            "row_id", "lot_id", *MATERIAL, x=pl.coalesce("on_target", "value", "censoring_limit"),
            side=pl.col("qualifier").replace_strict({"<": -1.0, ">": 1.0}, default=0.0, return_dtype=pl.Float64),
        )
        .with_columns(is_far=((beyond > FAR_SDS * known.std()) & (known.std() > 0)).over(MATERIAL).fill_null(False))
    )  # fmt: skip


def fit_censored(rows: pl.DataFrame, lots: pl.DataFrame) -> pl.DataFrame:
    """Fit the mean and SD of each material that has censored results and enough others. `lots` gives each `group`."""
    side = pl.col("side")
    materials = (
        rows.filter(~pl.col("is_far"), pl.col("x").is_not_null())
        .join(lots.select("lot_id", "group"), on="lot_id")
        .sort("group", "side", "x")
        .group_by(MATERIAL)
        .agg(
            "x", side, pl.col("group").rank("dense") - 1, n_fitted=(side != 0).sum(),
            is_possible=((side == 0).sum() >= FEWEST_RESULTS - 1 + pl.col("group").n_unique())
            & (side != 0).mean().is_between(0, MOST_CENSORED, closed="right")
            & (pl.col("x").filter(side == 0).n_unique() > 1),
        )
        .filter("is_possible")
    )  # fmt: skip
    fits = [
        censored_fit(np.array(x), np.array(sides), np.array(groups, np.intp)) or (None, None)
        for x, sides, groups in materials.select("x", "side", "group").rows()
    ]
    fitted = pl.DataFrame(fits, {"fitted_mean": pl.Float64, "fitted_sd": pl.Float64}, orient="row")
    return materials.select(*MATERIAL, "n_fitted").hstack(fitted).drop_nulls()
