"""Precision from duplicate pairs."""

from collections.abc import Callable

import polars as pl

from transforms.formulas import NOISE, is_clear_of_zero, percent, pooled
from transforms.frame_types import Duplicates, LabSeries, Pairs
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import with_settings

CONDITIONS = ["series_id", "conditions"]
D2 = 1.128
"""The expected range of two normal values, in standard deviations."""


def mean_range(d: pl.Expr) -> pl.Expr:
    """The standard deviation from the mean range of pairs: mean |d| / 1.128 (ISO 11352). Here it is 3/1.128:

    >>> from transforms.example import calculate
    >>> calculate(mean_range, [2, -4])
    2.66
    """
    return d.abs().mean() / D2


def difference_sd(d: pl.Expr) -> pl.Expr:
    """SD(d)/√2 (Codex CXG 54 draft §58, Eurachem). It leaves out a steady difference between first and second.

    >>> from transforms.example import calculate
    >>> calculate(difference_sd, [1, 3]), calculate(difference_sd, [101, 103])
    (1.0, 1.0)
    """
    return d.std() / 2**0.5


ESTIMATORS: dict[str, tuple[Callable[[pl.Expr], pl.Expr], Callable[[pl.Expr], pl.Expr]]] = {
    "pooled": (pooled, lambda n: n * 1.0),
    "range": (mean_range, lambda n: n * 0.876),  # the efficiency of the mean range of pairs, 1/(π − 2)
    "difference_sd": (difference_sd, lambda n: n - 1.0),
}
"""Each estimator, and its degrees of freedom from n pairs."""


def differences(pairs: pl.DataFrame) -> Pairs:
    """The pairs that are used, with their mean `c` and difference. A pair that straddles zero has no `d_pct`."""
    first, second = pl.col("value_1"), pl.col("value_2")
    c, smallest = (first + second) / 2, pl.min_horizontal(first, second)
    return (
        pairs.filter(IS_USED)
        .select(*CONDITIONS, "row_id", "measured_at", "is_outlier", c=c, d=first - second, smallest=smallest)
        .with_columns(d_pct=pl.when(pl.col("smallest") >= 0).then(percent(pl.col("d"), pl.col("c"))))
        .sort(*CONDITIONS, "c", "d")
    )


def estimate_pairs(pairs: Pairs, group: list[str], series: LabSeries) -> pl.DataFrame:
    """`s` and `s_pct` of each group of pairs, by each estimator.

    Percentages need the pairs to be clear of zero: nine in ten, at least, must have one.
    """
    c, d = pl.col("c"), pl.col("d")
    is_clear = is_clear_of_zero(c.mean(), pooled(d), pl.col("smallest").min()) & (
        pl.col("d_pct").count() >= 0.9 * pl.len()
    )
    groups = pairs.group_by(group).agg(
        *(formula(d).alias(name) for name, (formula, _) in ESTIMATORS.items()),
        *(formula(pl.col("d_pct")).alias(f"{name}_pct") for name, (formula, _) in ESTIMATORS.items()),
        is_clear=is_clear,
        level=c.mean(),
        lowest=c.min(),
        highest=c.max(),
        n_runs=pl.len(),
        n_days=pl.col("measured_at").dt.date().n_unique(),
        first_measured_at=pl.col("measured_at").min(),
        last_measured_at=pl.col("measured_at").max(),
    )
    n = pl.col("n_runs")
    estimates = pl.concat(
        groups.select(
            *group, pl.lit(name).alias("estimator"), "level", "lowest", "highest", n, "n_days",
            s=pl.col(name) * (pl.col(name) >= NOISE * pl.col("level").abs()),
            s_pct=pl.when("is_clear").then(f"{name}_pct"),
            dof=pl.when(dof(n) > 0).then(dof(n).clip(lower_bound=1)),
            first_measured_at="first_measured_at", last_measured_at="last_measured_at",
        )
        for name, (_, dof) in ESTIMATORS.items()
    )  # fmt: skip
    is_selected = pl.col("estimator") == pl.col("duplicate_estimator")
    return with_settings(estimates, series, "duplicate_estimator").with_columns(is_selected=is_selected)


def duplicate_precision(rows: pl.DataFrame, pairs: Pairs, series: LabSeries) -> Duplicates:
    """One row a series, conditions and estimator, over all the series' pairs."""
    is_censored = pl.col("unused_reason") == "censored"
    counts = rows.filter(IS_USED | is_censored).group_by(CONDITIONS).agg(n_censored=is_censored.sum())
    estimates = estimate_pairs(pairs, CONDITIONS, series).drop("duplicate_estimator", "is_selected")
    return (
        counts.join(pl.DataFrame({"estimator": list(ESTIMATORS)}), how="cross")
        .join(estimates, on=[*CONDITIONS, "estimator"], how="left")
        .pipe(with_settings, series, "duplicate_estimator")
        .with_columns(
            *(
                pl.when(pl.col("conditions") == conditions).then(f"s{suffix}").alias(f"s_{conditions}{suffix}")
                for conditions in ("repeatability", "intermediate")
                for suffix in ("", "_pct")
            ),
            source=pl.lit("duplicates"),
            is_selected=pl.col("estimator") == pl.col("duplicate_estimator"),
            n_runs=pl.col("n_runs").fill_null(0),
            n_results=2 * pl.col("n_runs").fill_null(0),
        )
        .drop("duplicate_estimator")
    )
