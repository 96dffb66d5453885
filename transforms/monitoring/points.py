"""The points of the control charts with their limits, ready for a dashboard to draw."""

import polars as pl

from contracts.published.monitoring import LEFT_OUT
from transforms.frame_types import ChartPoints, Charts, ControlResults, DrawnPoints, Signals
from transforms.monitoring.charts import RECENT_RUNS
from transforms.qc_data.lots import LOT, MATERIAL

_LIMITS = {"warning_low": -2, "warning_high": 2, "action_low": -3, "action_high": 3}
"""In standard deviations from the centre."""


def control_points(charts: Charts, runs: ChartPoints, signals: Signals, results: ControlResults) -> DrawnPoints:
    """The table `control_points`. `runs` are the charts' newest runs, and `results` all the control results."""
    broken = signals.group_by("point_id").agg(signals=pl.col("rule").str.join(", "))
    used = runs.select("point_id", "chart_id", "measured_at", "value", is_used=True).join(
        broken, on="point_id", how="left", maintain_order="left"
    )
    points = pl.concat([used.drop("point_id"), _left_out(charts, runs, results)], how="diagonal")
    limits = charts.select(
        "chart_id", "series_id", "material", "lot", "centre", **{name: _limit(sds) for name, sds in _LIMITS.items()}
    )
    in_order = points.sort("chart_id", "measured_at", maintain_order=True)
    return in_order.join(limits, on="chart_id", how="left", maintain_order="left").drop("chart_id")


def _limit(sds: int) -> pl.Expr:
    """On a log basis, a limit is a factor away from the centre."""
    centre, sd = pl.col("centre"), pl.col("sd")
    return pl.when(sd > 0).then(pl.coalesce(centre * 10 ** (sds * pl.col("sd_log")), centre + sds * sd))


def _left_out(charts: Charts, runs: ChartPoints, results: ControlResults) -> pl.DataFrame:
    """The results that were left out since their material's first point. A chart takes no more of them than of runs."""
    starts = runs.group_by("chart_id").agg(start=pl.col("measured_at").min())
    lots = (
        charts.select("chart_id", *LOT).join(starts, on="chart_id").with_columns(pl.col("start").min().over(MATERIAL))
    )
    return (
        results.select(*LOT, "row_id", "measured_at", "value", "unused_reason")
        .filter(pl.col("unused_reason").is_in(LEFT_OUT))
        .join(lots, on=LOT)
        .filter(pl.col("measured_at") >= pl.col("start"))
        .sort("chart_id", "measured_at", "row_id")
        .filter(pl.int_range(pl.len()).reverse().over("chart_id") < RECENT_RUNS)
        .select("chart_id", "measured_at", "value", pl.col("unused_reason").cast(pl.String), is_used=False)
    )
