"""The tables of a publication: checked against their contracts, and built aside."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import polars as pl

from contracts.published import INPUTS, RESULTS
from contracts.published.monitoring import CONTROL_POINTS
from contracts.schemas import check_published
from transforms.frames import unshared
from warehouse import sql
from warehouse.computation import BY_SERIES, Gathered, Results
from warehouse.database import Connection, append, transaction
from warehouse.lab import Lab
from warehouse.publication.control_points import update_control_points
from warehouse.publication.dashboard_views import view_comments, write_view_files
from warehouse.publication.database import add_table, writing
from warehouse.publication.files import write_table_files
from warehouse.publication.history_tables import add_history, extend_history, write_history_files
from warehouse.publication.input_tables import add_input_table, remove_input_rows
from warehouse.store import past_figures

_WRITTEN_WHOLE = [name for name in past_figures.OTHER_TABLES if name != CONTROL_POINTS.name]


def stage_input_tables(lab: Lab, weighed: Gathered) -> None:
    """These come first, beside the estimates, which leave a core idle."""
    with writing(lab.staging / lab.database.name) as database:
        with transaction(database):
            for (name,) in database.sql("SHOW TABLES").fetchall():
                if name in _WRITTEN_WHOLE:
                    database.execute(f'TRUNCATE "{name}"')
            remove_input_rows(database, weighed.stock.scope)
        database.execute("CHECKPOINT")  # only now can their space be used again
        with transaction(database):
            for kind in INPUTS:
                add_input_table(database, weighed, kind)


def stage_result_tables(
    lab: Lab, store: Connection, results: Results, run_id: int, since: date | None = None, *, bom: bool = False
) -> None:
    """`since` bounds the files of history."""
    kept = results.kept_keys

    def check_and_write_files(tables: dict[str, pl.DataFrame]) -> None:
        for name in past_figures.OTHER_TABLES:
            check_published(RESULTS[name], _without(kept, name, tables[name]))
            write_table_files(lab.staging, name, tables[name], run_id, bom=bom)

    with ThreadPoolExecutor(1) as beside:
        files = beside.submit(check_and_write_files, unshared(results.tables))
        with writing(lab.staging / lab.database.name) as database:
            if results.new_history is None:
                _lay_out(database)
                add_history(database, past_figures.pages(store, run_id))
            else:
                extend_history(database, results.new_history)
            write_history_files(database, lab.staging, run_id, since, bom=bom)
            with transaction(database):
                for name in _WRITTEN_WHOLE:
                    append(database, name, results.tables[name])
                update_control_points(database, results.tables[CONTROL_POINTS.name], kept)
            write_view_files(database, lab.staging, run_id, since)
        files.result()


def _without(kept: list[str], name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """A table without the rows that were taken from the last publication, where they have been checked already."""
    return rows.remove(pl.col("series_key").is_in(kept)) if kept and name in BY_SERIES else rows


def _lay_out(database: Connection) -> None:
    """The empty result tables, the views and the macros of a new database."""
    with transaction(database):
        for table in RESULTS.values():
            add_table(database, table, table.empty())
        for name in sql.scripts("published"):
            database.execute(sql.script(name))
        database.execute(view_comments())
