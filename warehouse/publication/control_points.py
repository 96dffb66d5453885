"""Publishing the points of the control charts. The rows of a series that was not worked out again stay where they are.

Most of a point's columns repeat those of its chart, and take DuckDB seconds to write in a large lab. There the points
are stored with one row a chart, and `control_points` is a view with the same columns.
"""

import polars as pl

from contracts.published.monitoring import CONTROL_POINTS
from warehouse.database import Connection, append, lent
from warehouse.publication import input_tables
from warehouse.publication.database import comments
from warehouse.publication.reader import has_table

_BY_CHART = "_control_points_by_chart"
_CHART = ("series_key", "material", "lot")
_OF_A_POINT = ("measured_at", "value", "is_used", "unused_reason", "signals")


def update_control_points(database: Connection, points: pl.DataFrame, kept: list[str]) -> None:
    """`points` are those of the whole lab. `kept` are the keys of the series whose points the database has already."""
    is_by_chart = has_table(database, _BY_CHART)
    if not is_by_chart and points.height >= input_tables.COMPACT_FROM:
        _replace_by_view(database, points.clear())
        is_by_chart, kept = True, []
    table, new = _BY_CHART if is_by_chart else CONTROL_POINTS.name, points.remove(pl.col("series_key").is_in(kept))
    database.execute(f"DELETE FROM {table} WHERE series_key NOT IN (SELECT unnest(?::VARCHAR[]))", [kept])
    append(database, table, _by_chart(new) if is_by_chart else new)


def _by_chart(points: pl.DataFrame) -> pl.DataFrame:
    charts = points.group_by(_CHART, maintain_order=True).agg(pl.exclude(*_CHART, *_OF_A_POINT).first(), *_OF_A_POINT)
    return charts.select(CONTROL_POINTS.names)


def _replace_by_view(database: Connection, empty: pl.DataFrame) -> None:
    with lent(database, "incoming", _by_chart(empty)):
        database.execute(f"CREATE TABLE {_BY_CHART} AS FROM incoming")
    columns = ", ".join(f"unnest({name}) AS {name}" if name in _OF_A_POINT else name for name in CONTROL_POINTS.names)
    database.execute(f"DROP TABLE {CONTROL_POINTS.name}")
    database.execute(f"CREATE VIEW {CONTROL_POINTS.name} AS SELECT {columns} FROM {_BY_CHART}")
    database.execute(comments(CONTROL_POINTS, "VIEW"))
