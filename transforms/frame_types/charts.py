"""Control charts, their points and their alarms."""

from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published import fields as f
from contracts.published.monitoring import CONTROL_CHARTS, CONTROL_POINTS, CONTROL_SIGNALS
from transforms.frame_types.description import SERIES_ID, Frame, ListColumn, as_floats, like_published, pick
from transforms.frame_types.evidence import LOT_ID, LOT_KEY, MATERIAL_KEY

_CHART_ID = Column("chart_id", "integer", "One number for each chart.")
_POINT_ID = Column("point_id", "integer", "One number for each point of all the charts.")
_N_RUNS = as_floats(pick(CONTROL_CHARTS, "n_runs"), "n_runs")
_OF_ALL_RUNS = (
    Column("mean", "number", "The mean of all the lot's run means in the precision window."),
    Column("variance", "number", "The variance of those run means."),
)
_SPLIT_AT = Column(
    "split_at", "timestamp", "The first run after the split: the point where a step in the mean fits best."
)

LOTS = Frame(
    "One row a lot of a control material, with the sums that its chart and the test for a shift need.",
    "monitoring.charts.chart_lots",
    (
        SERIES_ID,
        MATERIAL_KEY,
        LOT_KEY,
        LOT_ID,
        *_N_RUNS,
        *_OF_ALL_RUNS,
        _SPLIT_AT,
        Column("n_before", "number", "The number of runs before the split."),
        Column("excess", "number", "The sum of their deviations from `mean`."),
        Column("n_true_before", "integer", "The runs before the split that are nearer to their own side's mean."),
        Column("n_true_after", "integer", "The runs after the split that are nearer to their own side's mean."),
        Column("stretch_variance", "number", "The variance of the sum of 15 runs in a row, over 15. It exceeds "
               "`variance` where one day's error lasts into the next."),
        ListColumn("means", pl.Float64(), "The means of the newest 60 runs, oldest first."),
        ListColumn("moments", pl.Datetime("us"), "When each of those runs began."),
    ),
    key=("lot_id",),
)  # fmt: skip
Lots = Annotated[pl.DataFrame, LOTS]

CHARTS = like_published(
    CONTROL_CHARTS,
    "monitoring.charts.control_charts",
    _CHART_ID,
    MATERIAL_KEY,
    LOT_KEY,
    *_OF_ALL_RUNS,
    _SPLIT_AT,
    Column("small_shift", "number", "The size of a significant shift at `split_at` that is between ½ and 1 SD."),
    floats=("n_runs",),
)
Charts = Annotated[pl.DataFrame, CHARTS]

CHART_POINTS = Frame(
    "One row each of a chart's newest 60 analytical runs, oldest first, with the limits of its chart.",
    "monitoring.charts.control_charts",
    (
        SERIES_ID,
        _CHART_ID,
        _POINT_ID,
        *pick(CONTROL_CHARTS, "material", "lot", "centre", "sd"),
        *_N_RUNS,
        Column("measured_at", "timestamp", "When the run began."),
        *pick(CONTROL_SIGNALS, "value", "z"),
    ),
)
ChartPoints = Annotated[pl.DataFrame, CHART_POINTS]

ALARMS = Frame(
    "One row a point of a chart that was out of control.",
    "monitoring.alarms.find_alarms",
    (
        *CHART_POINTS.columns,
        *_OF_ALL_RUNS,
        *pick(CONTROL_CHARTS, "shift_at"),
        Column("earlier_mean", "number", "The mean of the runs before it, without earlier alarms."),
        Column("earlier_sd", "number", "The SD of those runs."),
    ),
    optional=f.in_log10("earlier_sd"),
)
Alarms = Annotated[pl.DataFrame, ALARMS]

SIGNALS = like_published(CONTROL_SIGNALS, "monitoring.charts.control_signals", _POINT_ID)
Signals = Annotated[pl.DataFrame, SIGNALS]

DRAWN_POINTS = like_published(CONTROL_POINTS, "monitoring.points.control_points")
DrawnPoints = Annotated[pl.DataFrame, DRAWN_POINTS]
