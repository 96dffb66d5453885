"""Publishing the points of the control charts.

Most of a point's columns repeat those of its chart, and take DuckDB seconds to write in a large lab. There the points
are stored with one row a chart, and `control_points` is a view with the same columns.
"""

import polars as pl

from contracts.published.monitoring import CONTROL_POINTS
from warehouse.database import Connection, append, lent
from warehouse.publication import input_tables
from warehouse.publication.database import comments
from warehouse.publication.reader import has_table

BY_CHART = "_control_points_by_chart"
_CHART = ("series_key", "material", "lot")
_OF_A_POINT = ("measured_at", "value", "is_used", "unused_reason", "signals")


def add_control_points(database: Connection, points: pl.DataFrame) -> None:
    """A chart's points follow one another."""
    if not has_table(database, BY_CHART):
        if points.height < input_tables.COMPACT_FROM:
            append(database, CONTROL_POINTS.name, points)
            return
        _replace_by_view(database, points.clear())
    append(database, BY_CHART, _by_chart(points))


def _by_chart(points: pl.DataFrame) -> pl.DataFrame:
    is_first = pl.any_horizontal(pl.col(_CHART).ne_missing(pl.col(_CHART).shift()))
    charts = points.with_columns(chart=is_first.cum_sum()).set_sorted("chart").group_by("chart", maintain_order=True)
    return charts.agg(pl.exclude(_OF_A_POINT).first(), *_OF_A_POINT).select(CONTROL_POINTS.names)


def _replace_by_view(database: Connection, empty: pl.DataFrame) -> None:
    with lent(database, "incoming", _by_chart(empty)):
        database.execute(f"CREATE TABLE {BY_CHART} AS FROM incoming")
    columns = ", ".join(f"unnest({name}) AS {name}" if name in _OF_A_POINT else name for name in CONTROL_POINTS.names)
    database.execute(f"DROP TABLE {CONTROL_POINTS.name}")
    database.execute(f"CREATE VIEW {CONTROL_POINTS.name} AS SELECT {columns} FROM {BY_CHART}")
    database.execute(comments(CONTROL_POINTS, "VIEW"))
