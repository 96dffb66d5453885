"""DuckDB draws a progress bar of its own, which would get into our output."""

from contextlib import suppress

import duckdb


def hide_progress_bar(database: duckdb.DuckDBPyConnection) -> None:
    with suppress(duckdb.InvalidInputException):  # a notebook without ipywidgets has no bar, and refuses the setting
        database.execute("SET enable_progress_bar = false")
