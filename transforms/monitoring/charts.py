"""Control charts of run means: their limits, their signals, and lasting shifts."""

import polars as pl

from transforms.critical_values import student_t
from transforms.formulas import NOISE, ratio
from transforms.frame_types import ChartPoints, Charts, Lots, Materials, RunMeans, Signals
from transforms.frame_types.charts import CHARTS
from transforms.frames import by_id
from transforms.qc_data.lots import LOT, MATERIAL

RECENT_RUNS = 60
MIN_RUNS = 8
MIN_RUNS_A_SIDE = 5
FALSE_ALARMS = 0.01
SMALLEST_SHIFT_SDS = 1
STRETCH = 15
STRETCHES_FROM = 60
"""From this many runs on, the scatter of stretches of runs is used to allow for errors that last several days."""


def chart_lots(runs: RunMeans) -> Lots:
    """Sum up each lot's run means, keep its newest runs, and find the point where a step in their mean fits best.

    That is the split with the largest sum of squares between the runs before and the runs after.
    """
    x, moment, excess = pl.col("mean"), pl.col("first"), pl.col("excess")
    before, after = pl.col("before"), pl.col("n") - pl.col("before")
    is_allowed = (before >= MIN_RUNS_A_SIDE) & (after >= MIN_RUNS_A_SIDE)
    at = pl.col("explained").arg_max()
    points = (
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
    )
    lots = points.group_by("lot_id").agg(
        pl.col(LOT).first(),
        n_runs=pl.col("n").first(),
        mean=x.mean(),
        variance=x.var(),
        stretch_variance=pl.col("stretch").mean() / STRETCH,
        n_before=at + 1.0,
        excess=excess.get(at),
        split_at=moment.get(pl.min_horizontal(at + 1, pl.len() - 1)),
        means=x.tail(RECENT_RUNS),
        moments=moment.tail(RECENT_RUNS),
    )
    return lots.join(_true_to_their_side(points, lots), on="lot_id")


def _true_to_their_side(points: pl.DataFrame, lots: pl.DataFrame) -> pl.DataFrame:
    """How many runs before and after each lot's split are nearer to their own side's mean than to the other's."""
    mean, before = pl.col("mean"), pl.col("n_before")
    lots = lots.with_columns(midway=mean + pl.col("excess") * (1 / before - 1 / (pl.col("n_runs") - before)) / 2)
    n_before, midway, excess = (by_id(lots, "lot_id", name) for name in ("n_before", "midway", "excess"))
    is_before, is_like_before = pl.col("is_before"), pl.col("is_like_before")
    return (
        points.select("lot_id", is_before=pl.col("before") <= n_before, is_like_before=(mean - midway) * excess > 0)
        .select("lot_id", n_true_before=is_before & is_like_before, n_true_after=~is_before & ~is_like_before)
        .group_by("lot_id")
        .sum()
    )


def control_charts(lots: Lots, materials: Materials) -> tuple[Charts, ChartPoints]:
    """Each lot's control chart, and the points to draw on it."""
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
    return CHARTS.only(charts), points


def _with_limits(charts: Lots) -> pl.DataFrame:
    """Add each chart's centre and SD, and its lasting shift if it has one.

    A shift is lasting when it is 1 SD or more, and significant over all splits and charts (Bonferroni). Where errors
    last for days, the mean of a stretch of runs wanders by itself, and a shift is judged against that. A few bad runs
    move the mean of their side too, so at least half the runs on each side must agree with the shift.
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
    charts, is_significant = charts.with_columns(is_significant=is_significant), pl.col("is_significant")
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


def control_signals(points: ChartPoints) -> Signals:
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
    signals = pl.concat(flagged.filter(rule).with_columns(rule=pl.lit(rule)) for rule in above)
    return signals.sort("chart_id", "measured_at", "rule").drop(*above, "chart_id", "centre", "sd", "n_runs")
