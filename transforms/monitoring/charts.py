"""Control charts of run means: their limits, their signals, and lasting shifts."""

import polars as pl

from transforms.critical_values import student_t
from transforms.formulas import NOISE, ratio
from transforms.qc_data.lots import LOT, MATERIAL

RECENT_RUNS = 60
MIN_RUNS = 8
MIN_RUNS_A_SIDE = 5
FALSE_ALARMS = 0.01
SMALLEST_SHIFT_SDS = 1
STRETCH = 15
STRETCHES_FROM = 60
"""With this many runs, the scatter of stretches of runs shows whether one day's error lasts into the next."""


def chart_lots(runs: pl.DataFrame) -> pl.DataFrame:
    """One row a lot, with its newest runs, and the place where a step in their mean explains most.

    That is the split with the largest sum of squares between before and after. `n_true_before` and `n_true_after`
    count the runs that lie nearer to the mean of their own side than to that of the other.
    """
    x, moment, excess = pl.col("mean"), pl.col("first"), pl.col("excess")
    before, after = pl.col("before"), pl.col("n") - pl.col("before")
    is_allowed = (before >= MIN_RUNS_A_SIDE) & (after >= MIN_RUNS_A_SIDE)
    at = pl.col("explained").arg_max()
    midway = x.mean() + excess.get(at) * (1 / (at + 1.0) - 1 / (pl.len() - at - 1.0)) / 2
    is_before, is_like_before = before <= at + 1, (x - midway) * excess.get(at) > 0
    return (
        runs.select("lot_id", *LOT, x, moment)
        .filter(runs["for_precision"])
        .with_columns(
            n=pl.len().over("lot_id").cast(pl.Float64),
            before=x.cum_count().over("lot_id").cast(pl.Float64),
            excess=(x - x.mean()).cum_sum().over("lot_id"),
        )
        .with_columns(
            explained=pl.when(is_allowed).then(excess.pow(2) / (before * after)).otherwise(0),
            stretch=pl.when(before > STRETCH).then((excess - excess.shift(STRETCH)).pow(2)),
        )
        .group_by("lot_id")
        .agg(
            pl.col(LOT).first(),
            n_runs=pl.col("n").first(),
            mean=x.mean(),
            variance=x.var(),
            stretch_variance=pl.col("stretch").mean() / STRETCH,
            n_before=at + 1.0,
            n_true_before=(is_before & is_like_before).sum(),
            n_true_after=(~is_before & ~is_like_before).sum(),
            excess=excess.get(at),
            split_at=moment.get(pl.min_horizontal(at + 1, pl.len() - 1)),
            means=x.tail(RECENT_RUNS),
            moments=moment.tail(RECENT_RUNS),
        )
    )


def control_charts(lots: pl.DataFrame, materials: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One row a chart; and its newest runs, in order, with their `z`."""
    charts = (
        lots.join(materials.select(*MATERIAL, "material"), on=MATERIAL)
        .with_columns(lot=pl.when(pl.col("lot_key") != "").then(pl.col("lot_key").cast(pl.String)))
        .pipe(_with_limits)
        .sort("series_id", "material", "lot")
        .with_row_index("chart_id")
    )
    points = (
        charts.select(
            "chart_id", "series_id", "material", "lot", "centre", "sd", "n_runs", value="means", measured_at="moments"
        )
        .explode("value", "measured_at")
        .with_row_index("point_id")
        .with_columns(z=ratio(pl.col("value") - pl.col("centre"), pl.when(pl.col("n_runs") >= MIN_RUNS).then("sd")))
    )
    return charts.drop("means", "moments"), points


def _with_limits(charts: pl.DataFrame) -> pl.DataFrame:
    """A shift is lasting when it is 1 SD or more, and significant over all splits and charts (Bonferroni).

    Where errors last for days, the mean of a stretch of runs wanders by itself, and a shift is judged against that.
    A few bad runs move the mean of their side too, so at least half the runs on each side must bear the shift out.
    """
    n, before, excess, variance = pl.col("n_runs"), pl.col("n_before"), pl.col("excess"), pl.col("variance")
    weight = ratio(n, before * (n - before))
    shift, explained = -excess * weight, excess.pow(2) * weight
    sd_without = ratio((variance * (n - 1) - explained).clip(lower_bound=0), n - 2).sqrt()
    wander = pl.when(n >= STRETCHES_FROM).then((pl.col("stretch_variance") - STRETCH * explained / n).clip(0).sqrt())
    probability = 1 - FALSE_ALARMS / 2 / n / pl.len().over("series_id")
    is_significant = (
        (pl.min_horizontal("n_true_before", "n_true_after") >= MIN_RUNS_A_SIDE)
        & (2 * pl.col("n_true_before") >= before)
        & (2 * pl.col("n_true_after") >= n - before)
        & (variance.sqrt() > NOISE * pl.col("mean").abs())
        & (explained.sqrt() > sd_without * student_t(n - 2, probability))
        & (explained.sqrt() > wander * student_t(n / STRETCH, probability)).fill_null(True)
    )
    is_lasting = is_significant & (shift.abs() >= SMALLEST_SHIFT_SDS * sd_without)
    return charts.with_columns(
        small_shift=pl.when(is_significant & ~is_lasting & (2 * shift.abs() >= sd_without)).then(shift),
        centre=pl.col("mean") + pl.when(is_lasting).then(excess / before).otherwise(0),
        sd=pl.when(is_lasting)
        .then(sd_without)
        .otherwise(variance.sqrt() * (variance.sqrt() > NOISE * pl.col("mean").abs())),
        shift_at=pl.when(is_lasting).then("split_at"),
        shift=pl.when(is_lasting).then(shift),
        inflation_pct=pl.when(is_lasting).then(100 * ratio(variance.sqrt(), sd_without) - 100),
    )


def control_signals(points: pl.DataFrame) -> pl.DataFrame:
    z, chart = pl.col("z"), pl.col("chart_id")

    def last(count: int, holds: pl.Expr, span: int | None = None) -> pl.Expr:
        """For how many of the last `count` runs it holds; null where the chart has fewer than `span`."""
        return pl.when(chart == chart.shift((span or count) - 1)).then(
            holds.cast(pl.Int8).fill_null(0).rolling_sum(count)
        )

    def on_a_side(side: int) -> dict[str, pl.Expr]:
        return {
            "action_limit": side * z > 3,
            "two_of_three": (side * z > 2) & (pl.coalesce(last(3, side * z > 2), last(2, side * z > 2)) >= 2),
            "shift": last(9, side * z > 0) == 9,
            "trend": last(6, side * z.diff() > 0, 7) == 6,
        }

    above, below = on_a_side(1), on_a_side(-1)
    flagged = points.with_columns((above[rule] | below[rule]).alias(rule) for rule in above)
    return pl.concat(flagged.filter(rule).with_columns(rule=pl.lit(rule)) for rule in above).sort(
        "chart_id", "measured_at", "rule"
    )
