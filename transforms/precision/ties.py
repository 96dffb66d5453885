"""Results that are equal: from coarse rounding, or because a limit was typed as a result."""

from typing import Any

import numpy as np
import polars as pl
import scipy
from numpy.typing import NDArray

from transforms.frame_types import Pairs

FEWEST_REPEATS = 3
SMALLEST_SHARE = 0.15
FAR_MORE = 2
CHANCE = 0.001
_FOUND: dict[str, Any] = {"repeated": pl.Float64, "n_repeated": pl.Int64, "step": pl.Float64, "is_typed": pl.Boolean}

Vector = NDArray[np.float64]


def rounding_sd(step: pl.Expr) -> pl.Expr:
    """The standard uncertainty of a result that is rounded to this step: step/√12 (GUM, a rectangular distribution).

    >>> from transforms.example import calculate
    >>> calculate(rounding_sd, step=0.1, digits=2)
    0.029
    """
    return step / 12**0.5


def rounding_step(values: Vector) -> float:
    """The largest number of which all these are whole multiples, to 13 digits."""
    unit = 10.0 ** max(np.floor(np.log10(np.abs(values).max())) - 12, -300)
    return float(np.gcd.reduce(np.round(values / unit).astype(np.int64)) * unit)


def find_ties(values: pl.DataFrame, group: list[str]) -> pl.DataFrame:
    """One row a group in which many values are equal, but not all: the commonest value, its count and rounding step.

    `is_typed` says that it is too common for rounding to explain, as when a limit is typed in as a result.
    """
    count = pl.col("count")
    groups = (
        values.group_by(*group, pl.col("value").round_sig_figs(13)).len("count")
        .filter((count.max() >= pl.max_horizontal(FEWEST_REPEATS, SMALLEST_SHARE * count.sum())).over(group))
        .sort("value")
        .group_by(group)
        .agg("value", count)
        .filter(count.list.len() > 1)
    )  # fmt: skip
    found = [
        _judge(x.to_numpy(), n.to_numpy().astype(float)) for x, n in zip(groups["value"], groups["count"], strict=True)
    ]
    return groups.select(group).hstack(pl.DataFrame(found, _FOUND, orient="row"))


def _judge(values: Vector, counts: Vector) -> tuple[float, int, float, bool]:
    """The commonest value, its count, the rounding step, and whether the value looks typed in rather than measured.

    It does when it is far commoner than any other, and than the peak of a normal distribution allows. The step is that
    of the values from it upwards, as results with a fixed number of digits are finer below a power of ten.
    """
    repeated, n_repeated, n = values[counts.argmax()], counts.max(), counts.sum()
    upwards = values[np.abs(values) >= abs(repeated)]
    step = rounding_step(upwards if len(upwards) > 1 else values)
    if len(upwards) == 1 and np.isclose(np.log10(abs(repeated)), np.round(np.log10(abs(repeated)))):
        step *= 10
    sd = np.sqrt((counts * (values - np.average(values, weights=counts)) ** 2).sum() / (n - 1))
    peak = scipy.special.erf(step / sd / 8**0.5) if sd else 1.0
    runner_up = counts[values != repeated].max()
    is_typed = (
        n_repeated >= FAR_MORE * max(n * peak, runner_up + 1)
        and scipy.special.betainc(n_repeated, n - n_repeated + 1, peak) < CHANCE
    )
    return float(repeated), int(n_repeated), step, bool(is_typed)


def pair_ties(pairs: Pairs) -> pl.DataFrame:
    """Like `find_ties`, for each series' pairs. A value is repeated only where both results of a pair have it."""
    c, d = pl.col("c"), pl.col("d")
    tied = pairs.select("series_id", c, d).filter(((d == 0).sum() >= FEWEST_REPEATS).over("series_id"))
    found = find_ties(tied.select("series_id", value=pl.when(d == 0).then(c).otherwise(c + d.abs() / 2)), ["series_id"])
    repeats = (
        tied.join(found, on="series_id")
        .filter(d == 0, c.round_sig_figs(13) == pl.col("repeated"))
        .group_by("series_id", "repeated", "is_typed")
        .len("n_repeated")
        .filter(pl.col("n_repeated") >= FEWEST_REPEATS)
    )
    steps = tied.group_by("series_id").agg(step=d.abs().filter(d != 0).min(), is_coarse=(d == 0).mean() > 0.5)
    return steps.with_columns(step=pl.when("is_coarse").then("step")).join(repeats, on="series_id", how="left")
