"""A series by the id that its page has."""

from duckdb import DuckDBPyConnection

from contracts.errors import UsageError
from contracts.language import Message
from transforms.cells.keys import page_id, series_key_of
from warehouse.publication.reader import records
from warehouse.results.lookup import NAMES, PublishedSeries, stated_curves


def all_series(database: DuckDBPyConnection) -> dict[str, PublishedSeries]:
    """Tonight's, and those that have only an approval left."""
    query = (
        f"SELECT DISTINCT analyte, method, matrix, unit FROM {stated_curves(database)} ORDER BY lower(analyte), 2, 3"
    )
    return {
        page_id(series_key_of(*names.values())): PublishedSeries(database, names, row["unit"])
        for row in records(database, query)
        for names in [{name: row[name] for name in NAMES}]
    }


def series_by_id(database: DuckDBPyConnection, series_id: str) -> PublishedSeries:
    return chosen(all_series(database), series_id)


def chosen(series: dict[str, PublishedSeries], series_id: str) -> PublishedSeries:
    if series_id not in series:
        raise UsageError(Message("that series is no longer published. Go back to the overview."))
    return series[series_id]
