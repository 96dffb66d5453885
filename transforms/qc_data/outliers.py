"""Outliers, which are flagged and kept, and gross errors, which are not results at all."""

import polars as pl

from transforms.frames import by_id

MAD_TO_SD = 1.4826
OUTLIER_SDS = 4
GROSS_SDS = 10
GROSS_FACTOR = 3
CLEAR_OF_ZERO_SDS = 3
PAIR_OUTLIER_SDS = 5
SLIP_SDS = 5
SLIP_MARGIN = 1.5
"""A slipped decimal point leaves a result within this factor of a power of ten times the right one."""
SLIP_FROM = 10 / SLIP_MARGIN
NO_RESULT_CODES = (-999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)
NEIGHBOURS = 11


def is_off_by(ratio: pl.Expr, factor: float = GROSS_FACTOR) -> pl.Expr:
    return ~ratio.is_between(1 / factor, factor)


def is_code(value: pl.Expr) -> pl.Expr:
    """Whether a value is a code for "no result", such as -999."""
    return value.is_in(NO_RESULT_CODES).fill_null(False)


def _is_power_of_ten(ratio: pl.Expr) -> pl.Expr:
    decades = ratio.log10()
    return (ratio > 0) & (decades.round() != 0) & ((decades - decades.round()).abs() < pl.lit(SLIP_MARGIN).log10())


def _is_gross(distance: pl.Expr, ratio: pl.Expr, size: pl.Expr, robust_sd: pl.Expr, slip_sds: float) -> pl.Expr:
    """Whether a value is wrong by a factor of 3 and lies 10 robust SDs out. A zero or a power of ten needs `slip_sds`.

    Where the robust SD is zero, only a power of ten counts. Near zero, as for a blank, a factor means nothing and no
    value is a gross error.
    """
    is_far = (distance > GROSS_SDS * robust_sd) | ((ratio == 0) & (distance > slip_sds * robust_sd))
    is_slip = _is_power_of_ten(ratio) & (distance > slip_sds * robust_sd)
    is_clear = size.abs() > CLEAR_OF_ZERO_SDS * robust_sd
    return (is_clear & is_off_by(ratio) & (((robust_sd > 0) & is_far) | is_slip)).fill_null(False)


def screen(rows: pl.DataFrame, value: str, group: str, is_used: pl.Expr, slip_sds: float = SLIP_SDS) -> pl.DataFrame:
    """Add `is_outlier` and `is_gross`, judged against the median of each group's used rows.

    `is_odd` marks those, and any other row that makes a quarter of its group's sum of squares.
    """
    x = pl.col(value)
    has_codes = rows.select(x.min() <= max(NO_RESULT_CODES)).item()
    centres = (
        rows.select(group, x.cast(pl.Float64), is_used=is_used & ~is_code(x) if has_codes else is_used)
        .filter("is_used")
        .group_by(group)
        .agg(median=x.median(), robust_sd=MAD_TO_SD * (x - x.median()).abs().median(), sd=x.std(), n=pl.len())
        .with_columns(
            reach=pl.min_horizontal(OUTLIER_SDS * pl.col("robust_sd"), pl.col("sd") * (pl.col("n") - 1).sqrt() / 2)
        )
    )
    median, robust_sd, sd, reach = (by_id(centres, group, name) for name in ("median", "robust_sd", "sd", "reach"))
    distance = (x - median).abs()
    is_odd = is_used & ((distance > reach) | is_code(x) if has_codes else distance > reach)
    marks = rows.select(is_odd.fill_null(False)).to_series()
    odd = marks.arg_true()
    verdicts = rows.select(group, value)[odd].select(
        is_outlier=(distance > OUTLIER_SDS * pl.when(robust_sd > 0).then(robust_sd).otherwise(sd)).fill_null(False),
        is_gross=is_code(x) | _is_gross(distance, x / median, median, robust_sd, slip_sds),
    )
    return rows.with_columns(
        *(marks.clone().scatter(odd, verdict).alias(verdict.name) for verdict in verdicts), is_odd=marks
    )


def gross_pairs(pairs: pl.DataFrame, is_used: pl.Expr) -> pl.DataFrame:
    """Add `is_gross`. A pair's difference is judged against those of its neighbours in concentration."""
    first, second = pl.col("value_1"), pl.col("value_2")
    larger = pl.when(first.abs() >= second.abs()).then(first).otherwise(second)
    ratio, distance = (first + second - larger) / larger, (first - second).abs()

    def nearby(value: pl.Expr) -> pl.Expr:
        return value.rolling_median(NEIGHBOURS, min_samples=3, center=True).over("series_id")

    gross = (
        pairs.select("row_id", "series_id", first, second, is_used=is_used)
        .filter("is_used", ~is_code(first), ~is_code(second))
        .filter(is_off_by(ratio).any().over("series_id"))
        .sort(larger.abs(), distance)
        .filter(_is_gross(distance, ratio, nearby(larger.abs()), MAD_TO_SD * nearby(distance), SLIP_SDS))
    )
    is_gross = pl.col("row_id").is_in(gross["row_id"].implode()) | is_code(first) | is_code(second)
    return pairs.with_columns(is_gross=is_used & is_gross)


def gross_pt_results(rounds: pl.DataFrame, is_used: pl.Expr, sd_pt: pl.Expr) -> pl.DataFrame:
    """Add `is_gross`: off by a factor of 3 from the assigned value, unless the series' other results are as far off.

    A result that is off by a power of ten is a gross error whatever the others are. On an absolute `basis` a factor
    means little, so the result must also be 10 robust SDs out.
    """
    value, assigned = pl.col("value"), pl.col("assigned_value")
    ratio, distance = pl.when(is_used, assigned != 0).then(value / assigned), (value - assigned).abs()
    is_unusual = is_off_by(ratio / ratio.median().over("series_id")) | is_off_by(ratio, SLIP_FROM)
    robust_sd = MAD_TO_SD * pl.when(is_used).then(distance).median().over("series_id")
    is_far = (
        pl.when(pl.col("basis") == "relative")
        .then(is_unusual & (distance > 3 * sd_pt.fill_null(0)))
        .otherwise((distance > GROSS_SDS * robust_sd) & (robust_sd > 0))
    )
    return rounds.with_columns(is_gross=is_used & (is_code(value) | (is_off_by(ratio) & is_far).fill_null(False)))


def screen_pairs(pairs: pl.DataFrame, is_used: pl.Expr) -> pl.DataFrame:
    """A pair is an outlier when its difference is far out in both absolute and relative terms."""
    first, second = pl.col("value_1"), pl.col("value_2")
    absolute = pl.when(is_used).then((first - second).abs())
    relative = (absolute / (first.abs() + second.abs())).fill_nan(0)

    def is_far(difference: pl.Expr) -> pl.Expr:
        robust_sd = MAD_TO_SD * difference.median().over("series_id", "conditions")
        return (robust_sd > 0) & (difference > PAIR_OUTLIER_SDS * robust_sd)

    return pairs.lazy().with_columns(is_outlier=(is_far(absolute) & is_far(relative)).fill_null(False)).collect()
