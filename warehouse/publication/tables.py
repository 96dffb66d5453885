"""The tables of a publication: checked against their contracts, and built aside."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

import polars as pl

from contracts.published import INPUTS, RESULTS
from contracts.schemas import check_published
from warehouse import sql
from warehouse.computation import Gathered, Results
from warehouse.database import Connection, transaction
from warehouse.durable import start_flush
from warehouse.lab import Lab
from warehouse.memory import Memory
from warehouse.publication.dashboard_views import view_comments, write_curve_file, write_view_files
from warehouse.publication.database import add_table, writing
from warehouse.publication.files import write_table_files
from warehouse.publication.history_tables import add_history, extend_history, write_history_files
from warehouse.publication.input_tables import add_input_table, remove_input_rows
from warehouse.publication.reader import has_table
from warehouse.publication.result_tables import add_result_rows, remove_result_rows
from warehouse.store import past_figures


def stage_input_tables(lab: Lab, weighed: Gathered) -> None:
    """These come first, beside the estimates, which leave a core idle. Room is made for the results too."""
    scope = weighed.stock.scope
    with writing(lab.staging / lab.database.name) as database:
        with transaction(database):
            remove_result_rows(database, scope.published_keys_kept() if scope else [])
            remove_input_rows(database, scope)
        database.execute("CHECKPOINT")  # only now can their space be used again
        with transaction(database):
            for kind in INPUTS:
                add_input_table(database, weighed, kind)
        if not has_table(database, "runs"):
            _lay_out(database)


def stage_result_tables(
    lab: Lab,
    store: Connection,
    results: Results,
    run_id: int,
    since: date | None = None,
    *,
    bom: bool = False,
    memory: Memory | None = None,
) -> None:
    """`since` bounds the files of history. `memory` is that of the last run, if any of its series were kept.

    The database is written here. Another thread writes the files meanwhile, and gets help once the database is done.
    """

    def check_and_write_files(name: str, new: pl.DataFrame, whole: pl.DataFrame) -> None:
        check_published(RESULTS[name], new)  # the other rows were checked when they were new
        write_table_files(lab.staging, name, whole, run_id, bom=bom)
        for suffix in ("parquet", "csv"):
            start_flush(lab.staging / f"{name}.{suffix}")

    jobs = [
        partial(check_and_write_files, name, results.new_rows(name).clone(), results.tables[name].clone())
        for name in past_figures.OTHER_TABLES
    ]
    with ThreadPoolExecutor(1) as beside:
        given = [(job, beside.submit(job)) for job in jobs]
        _write_database(lab, store, results, run_id, since, memory or Memory(), bom=bom)
        for job, future in reversed(given):
            job() if future.cancel() else future.result()


def _write_database(
    lab: Lab, store: Connection, results: Results, run_id: int, since: date | None, memory: Memory, *, bom: bool
) -> None:
    """And the files that are made from it."""
    with writing(lab.staging / lab.database.name) as database:
        if results.new_history is None:
            add_history(database, past_figures.pages(store, run_id))
        else:
            extend_history(database, results.new_history)
        write_history_files(database, lab.staging, run_id, since, bom=bom)
        with transaction(database):
            add_result_rows(database, results, run_id)
        write_view_files(database, lab.staging, run_id, since)
        write_curve_file(database, lab.staging, run_id, results.scope, memory)


def _lay_out(database: Connection) -> None:
    """The empty result tables, the views and the macros of a new database."""
    with transaction(database):
        for table in RESULTS.values():
            add_table(database, table, table.empty(), is_rewritten=table.name in past_figures.OTHER_TABLES)
        for name in sql.scripts("published"):
            database.execute(sql.script(name))
        database.execute(view_comments())
