"""Reading the published file, as staff and dashboards do."""

from typing import Any

import duckdb

from contracts.errors import UsageError
from warehouse.lab import Lab
from warehouse.progress_bar import hide_progress_bar


def open_published(lab: Lab) -> duckdb.DuckDBPyConnection:
    if not lab.database.exists():
        raise UsageError(f"Nothing is published in {lab.root} yet. Check --lab, or start with: incerta run")
    try:
        database = duckdb.connect(lab.database, read_only=True, config={"autoinstall_known_extensions": False})
    except duckdb.Error as error:
        raise UsageError(
            f"{lab.database} cannot be opened: {str(error).splitlines()[0]}\n"
            "If another program has it open for writing, make that one read-only."
        ) from None
    hide_progress_bar(database)
    return database


def records(database: duckdb.DuckDBPyConnection, query: str, parameters: object = None) -> list[dict[str, Any]]:
    result = database.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def has_table(database: duckdb.DuckDBPyConnection, name: str) -> bool:
    """A publication from before an upgrade lacks the newer ones."""
    return bool(database.execute("FROM duckdb_tables() WHERE table_name = ?", [name]).fetchall())
