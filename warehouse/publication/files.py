"""Result tables as Parquet and CSV."""

from datetime import date
from pathlib import Path

import polars as pl

from contracts.published import RESULTS
from contracts.published.fields import RUN_ID
from contracts.published.monitoring import CHANGES, CONTROL_POINTS, HISTORY
from warehouse.database import Connection
from warehouse.publication.spreadsheet import FORMULA

_RUN_KEY = "incerta_run_id"
_SERIES = "lower(analyte), lower(method), lower(matrix)"
_OF_HISTORY = {
    HISTORY.name: "WHERE valid_to IS NULL OR valid_to >= DATE '{since}' ORDER BY {series}, valid_from",
    CHANGES.name: "WHERE changed_at >= DATE '{since}' ORDER BY {series}, changed_at",
}


def write_table_files(folder: Path, name: str, frame: pl.DataFrame, run_id: int, *, bom: bool = False) -> None:
    """Each file says which run made it: Parquet in its metadata, CSV in a column."""
    write_parquet(folder, name, frame, run_id)
    if name != CONTROL_POINTS.name:  # it is long, and is for drawing
        append_csv(folder, name, frame, run_id, bom=bom)


def write_parquet(folder: Path, name: str, frame: pl.DataFrame, run_id: int) -> None:
    path = folder / f"{name}.parquet"
    frame.write_parquet(path, compression="snappy", statistics=False, metadata={_RUN_KEY: str(run_id)})


def append_csv(folder: Path, name: str, frame: pl.DataFrame, run_id: int, *, bom: bool = False) -> None:
    if RUN_ID not in RESULTS[name].columns:
        frame = frame.with_columns(published_run_id=run_id)
    with (folder / f"{name}.csv").open("ab") as file:
        is_new = not file.tell()
        defused(frame).write_csv(
            file, include_header=is_new, include_bom=bom and is_new, datetime_format="%Y-%m-%d %H:%M:%S"
        )


def copy_to_parquet(
    database: Connection, folder: Path, name: str, run_id: int, clauses: str = "", columns: str = "*"
) -> None:
    """For a table that is too long to hold. `clauses` choose and order its rows."""
    options = f"FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, KV_METADATA {{{_RUN_KEY}: '{run_id}'}}"
    database.execute(
        f'COPY (SELECT {columns} FROM "{name}" {clauses}) TO ? ({options})', [str(folder / f"{name}.parquet")]
    )


def history_clauses(name: str, since: date | None) -> str:
    """SQL that chooses and orders the rows of a file of history: the figures that held on or after that day."""
    return _OF_HISTORY[name].format(since=since or date.min, series=_SERIES) + ", range_from, level"


def defused(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    has_formula = frame.select(pl.col(pl.String).str.contains(FORMULA).any())
    return frame.with_columns(
        pl.when(text.str.contains(FORMULA)).then("'" + text).otherwise(text).alias(found.name)
        for found in has_formula.iter_columns()
        if found.item()
        for text in [pl.nth(frame.get_column_index(found.name))]
    )
