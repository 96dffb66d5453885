"""Control runs that are out of control, each judged by the limits of the runs before it.

One run in 370 passes 3 SD by chance, which in a lab of 900 charts is more than two a night. So a run raises an alarm
only when it is far beyond its action limit, or when a second run confirms it.
"""

from datetime import timedelta

import polars as pl

from transforms.critical_values import student_t
from transforms.formulas import NOISE, ratio
from transforms.frame_types import Alarms, ChartPoints, Charts
from transforms.frame_types.charts import ALARMS
from transforms.monitoring.charts import MIN_RUNS

ACTION_SDS = 3
CHANCE_AT_ACTION_LIMIT = 0.0027
CHANCE_ALONE = 0.0001
"""The probability of a sound run that lies far enough out to raise an alarm alone: 3.9 SD, more on a short chart."""
ROUNDING_STEPS = 1.5
"""A run that is one last digit from the centre is in control, however small the SD of the rounded results is."""
RECENT = timedelta(days=14)

_VALUE, _DEVIATION = pl.col("value"), pl.col("value") - pl.col("earlier_mean")


def find_alarms(charts: Charts, points: ChartPoints) -> Alarms:
    """The points that raise an alarm, with the `earlier_mean` and `earlier_sd` that they were judged by.

    A run that has raised one takes no part in later limits, so that one bad night cannot hide the next.
    """
    lots = charts.select("chart_id", "mean", "variance", "shift_at", "shift")
    open_points = points.join(lots, on="chart_id", how="left", maintain_order="left").with_columns(is_alarm=False)
    settled = [_with_earlier_limits(open_points.clear())]
    while open_points.height:
        judged = _with_earlier_limits(open_points)
        is_alarm = judged["is_alarm"] | _raises_alarm(judged)
        has_more = pl.col("series_id").is_in(judged["series_id"].filter(is_alarm != judged["is_alarm"]).implode())
        settled.append(judged.filter("is_alarm", ~has_more))
        open_points = open_points.with_columns(is_alarm=is_alarm).filter(has_more)
    return ALARMS.only(pl.concat(settled).remove(_fits_the_shifted_level()).sort("chart_id", "measured_at"))


def _with_earlier_limits(points: pl.DataFrame) -> pl.DataFrame:
    """Add the mean and SD of the runs before each: the chart's sums, less this run, later ones and earlier alarms."""

    def left_out(term: pl.Expr) -> pl.Expr:
        sound = term * ~pl.col("is_alarm")
        return ((term * pl.col("is_alarm")).sum() + sound.cum_sum(reverse=True)).over("chart_id")

    excess, all_squares = _VALUE - pl.col("mean"), pl.col("variance") * (pl.col("n_runs") - 1)
    n, total = pl.col("n_earlier"), pl.col("total")
    squares = all_squares - pl.col("squares") - ratio(total.pow(2), n)
    return points.with_columns(
        n_earlier=pl.col("n_runs") - left_out(_VALUE.is_not_null().cast(pl.Float64)),
        total=-left_out(excess),
        squares=left_out(excess.pow(2)),
    ).with_columns(
        earlier_mean=pl.col("mean") + ratio(total, n),
        earlier_sd=pl.when(n >= MIN_RUNS, squares > NOISE * all_squares).then(ratio(squares, n - 1).sqrt()),
    )


def _is_beyond(deviation: pl.Expr, sd: pl.Expr, n: pl.Expr, chance: float) -> pl.Expr:
    """Outside the prediction interval of n runs: t·s·√(1 + 1/n)."""
    return deviation.abs() > student_t(n - 1, 1 - chance / 2) * sd * (1 + 1 / n).sqrt()


def _raises_alarm(points: pl.DataFrame) -> pl.Series:
    """Whether each run is far beyond its action limit, or is beyond it and confirmed.

    It is confirmed if the run before it, or another material on its day, is beyond the action limit on the same side.
    """
    sd, n, place = pl.col("earlier_sd"), pl.col("n_earlier"), pl.col("place")
    beyond = (
        points.with_row_index("place")
        .filter(_DEVIATION.abs() > ACTION_SDS * sd)
        .filter(_is_beyond(_DEVIATION, sd, n, CHANCE_AT_ACTION_LIMIT))
    )
    steps = _rounding_steps(points.select("chart_id", "value").join(beyond, on="chart_id", how="semi"))
    beyond = (
        beyond.join(steps, on="chart_id", maintain_order="left")
        .filter(_DEVIATION.abs() > ROUNDING_STEPS * pl.col("step"))
        .with_columns(is_high=_DEVIATION > 0, day=pl.col("measured_at").dt.date())
    )
    follows_one = (place.diff() == 1).over("chart_id", "is_high")
    has_company = pl.col("material").n_unique().over("series_id", "day", "is_high") > 1
    alarms = beyond.filter(_is_beyond(_DEVIATION, sd, n, CHANCE_ALONE) | follows_one | has_company)
    return pl.int_range(points.height, dtype=pl.UInt32, eager=True).is_in(alarms["place"].implode())


def _rounding_steps(points: pl.DataFrame) -> pl.DataFrame:
    """Each chart's `step`, the smallest gap between two of its values."""
    gaps = _VALUE.sort().diff()
    return points.group_by("chart_id").agg(step=gaps.filter(gaps > NOISE * _VALUE.abs().max()).min())


def _fits_the_shifted_level() -> pl.Expr:
    """Whether a run, over two weeks after a lasting shift, agrees with the new level.

    The shift is a finding of its own, so such a run raises no alarm.
    """
    from_new_level = _VALUE - pl.col("centre") - pl.col("shift")
    has_left = _is_beyond(from_new_level, pl.col("sd"), pl.col("n_runs"), CHANCE_ALONE)
    return (pl.col("measured_at") > pl.col("shift_at") + RECENT) & ~has_left


def without_alarms(charts: Charts, points: ChartPoints, alarms: Alarms) -> tuple[Charts, ChartPoints]:
    """The charts and their points, with limits worked out again without the runs that raised an alarm.

    A chart with a lasting shift keeps its limits.
    """
    excess, n = _VALUE - pl.col("mean"), pl.col("n_runs").first() - pl.len()
    squares = (pl.col("variance") * (pl.col("n_runs") - 1)).first() - excess.pow(2).sum() - excess.sum().pow(2) / n
    limits = (
        alarms.filter(pl.col("shift_at").is_null())
        .group_by("chart_id")
        .agg(centre=pl.col("mean").first() - excess.sum() / n, sd=(squares / (n - 1)).sqrt())
    )
    z = ratio(_VALUE - pl.col("centre"), pl.when(pl.col("n_runs") >= MIN_RUNS).then("sd"))
    return charts.update(limits, on="chart_id"), points.update(limits, on="chart_id").with_columns(z=z)
