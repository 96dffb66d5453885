"""The result tables in the published database.

A short table is written whole, so that its rows are in the order of the series. A long one would take seconds. There
the rows of a series that was not worked out again stay where they are, and the others are added after them.
"""

from contracts.published import RESULTS
from contracts.published.monitoring import CONTROL_POINTS
from warehouse.computation import Results
from warehouse.database import Connection, append, scalar
from warehouse.publication import control_points
from warehouse.store.past_figures import BY_SERIES, OTHER_TABLES

LONG_FROM = 10_000


def remove_result_rows(database: Connection, kept: list[str]) -> None:
    """Remove every row that will be written again. `kept` are the keys of the series that are not worked out again."""
    database.execute("CREATE OR REPLACE TEMP TABLE kept_series AS SELECT unnest(?::VARCHAR[]) AS series_key", [kept])
    for name, (stored, n_rows) in _contents(database).items():
        is_long = stored != name if name == CONTROL_POINTS.name else n_rows >= LONG_FROM
        if kept and name in BY_SERIES and is_long:
            database.execute(f'DELETE FROM "{stored}" WHERE series_key NOT IN (FROM kept_series)')
        elif n_rows:
            database.execute(f'TRUNCATE "{stored}"')


def add_result_rows(database: Connection, results: Results, run_id: int) -> None:
    """Add to each table the rows that `remove_result_rows` has not left in it."""
    for name, (_, n_left) in _contents(database).items():
        if n_left and "run_id" in RESULTS[name].names:
            database.execute(f'UPDATE "{name}" SET run_id = ?', [run_id])
        rows = results.new_rows(name) if n_left else results.tables[name]
        if name == CONTROL_POINTS.name:
            control_points.add_control_points(database, rows)
        else:
            append(database, name, rows)


def _contents(database: Connection) -> dict[str, tuple[str, int]]:
    """For each result table: the table that stores its rows, and how many that has. Empty for a new database."""
    present = {name for (name,) in database.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
    stored = {name: name for name in OTHER_TABLES}
    if control_points.BY_CHART in present:
        stored[CONTROL_POINTS.name] = control_points.BY_CHART
    if not present.issuperset(stored.values()):
        return {}
    counts = ", ".join(f'(SELECT count(*) FROM "{table}")' for table in stored.values())
    return dict(zip(stored, zip(stored.values(), scalar(database, f"SELECT [{counts}]"), strict=True), strict=True))
