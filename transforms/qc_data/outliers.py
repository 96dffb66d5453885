"""Outliers, which are flagged and kept, and gross errors, which are not results at all."""

import polars as pl

from transforms.frames import by_id

MAD_TO_SD = 1.4826
OUTLIER_SDS = 4
GROSS_SDS = 10
GROSS_FACTOR = 3
CLEAR_OF_ZERO_SDS = 3
PAIR_OUTLIER_SDS = 5


def screen(rows: pl.DataFrame, value: str, group: str, is_used: pl.Expr) -> pl.DataFrame:
    """Add `is_outlier` and `is_gross`, judged against the median of each group's used rows.

    A gross error is both far out (10 robust SDs) and wrong by a factor of 3, like a slipped decimal point.
    Neither test means anything without a spread, and the factor means nothing for a blank.
    """
    x = pl.col(value)
    centres = (
        rows.select(group, x.cast(pl.Float64), is_used=is_used)
        .filter("is_used")
        .group_by(group)
        .agg(median=x.median(), robust_sd=MAD_TO_SD * (x - x.median()).abs().median(), sd=x.std())
    )
    median, robust_sd = (by_id(centres, group, name) for name in ("median", "robust_sd"))
    distance = (x - median).abs()
    reach = OUTLIER_SDS * pl.when(pl.col("robust_sd") > 0).then("robust_sd").otherwise("sd")
    is_outlier = distance > by_id(centres.with_columns(reach=reach), group, "reach")
    is_gross = (
        (robust_sd > 0)
        & (distance > GROSS_SDS * robust_sd)
        & (median.abs() > CLEAR_OF_ZERO_SDS * robust_sd)
        & ~(x / median).is_between(1 / GROSS_FACTOR, GROSS_FACTOR)
    )
    rows = rows.with_columns(is_outlier=(is_used & is_outlier).fill_null(False))
    outliers = rows["is_outlier"].arg_true()  # every gross error is among them
    verdicts = rows.select(group, value)[outliers].select(is_gross).to_series()
    return rows.with_columns(is_gross=rows["is_outlier"].clone().scatter(outliers, verdicts))


def screen_pairs(pairs: pl.DataFrame, is_used: pl.Expr) -> pl.DataFrame:
    """A pair is an outlier when its difference is far out in both absolute and relative terms."""
    first, second = pl.col("value_1"), pl.col("value_2")
    absolute = pl.when(is_used).then((first - second).abs())
    relative = (absolute / (first.abs() + second.abs())).fill_nan(0)

    def is_far(difference: pl.Expr) -> pl.Expr:
        robust_sd = MAD_TO_SD * difference.median().over("series_id", "conditions")
        return (robust_sd > 0) & (difference > PAIR_OUTLIER_SDS * robust_sd)

    return pairs.with_columns(is_outlier=(is_far(absolute) & is_far(relative)).fill_null(False))
