"""The tables of a publication: checked against their contracts, and built aside."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

import sql
from contracts.published import INPUTS, RESULTS
from contracts.schemas import check_published
from transforms.frames import unshared
from warehouse.computation import Results, Weighed
from warehouse.lab import Lab
from warehouse.publication.database import add_table, writing
from warehouse.publication.files import append_csv, copy_to_parquet, write_table_files
from warehouse.publication.input_tables import add_input_table
from warehouse.store import past_figures
from warehouse.store.database import Connection, append, spare_a_core, transaction


def stage_input_tables(lab: Lab, weighed: Weighed) -> None:
    """These come first, beside the estimates, which leave a core idle."""
    with writing(lab.staging / lab.database.name) as database, transaction(database):
        spare_a_core(database)
        for kind in INPUTS:
            add_input_table(database, weighed, kind)


def stage_result_tables(lab: Lab, store: Connection, results: Results, run_id: int) -> None:
    names = [name for name in RESULTS if name not in past_figures.TABLES]

    def check_and_write_files(tables: dict[str, pl.DataFrame]) -> None:
        for name in names:
            check_published(RESULTS[name], tables[name])
            write_table_files(lab.staging, name, tables[name], run_id)

    with ThreadPoolExecutor(1) as beside:
        files = beside.submit(check_and_write_files, unshared(results.tables))
        with writing(lab.staging / lab.database.name) as database:
            _add_history(lab, store, database, run_id)
            with transaction(database):
                for name in names:
                    add_table(database, RESULTS[name], results.tables[name])
                for name in sql.scripts("published"):
                    database.execute(sql.script(name))
        files.result()


def _add_history(lab: Lab, store: Connection, database: Connection, run_id: int) -> None:
    with transaction(database):
        for name in past_figures.TABLES:
            add_table(database, RESULTS[name], RESULTS[name].empty())
            append_csv(lab.staging, name, RESULTS[name].empty(), run_id)
    for page in past_figures.pages(store, run_id):
        with transaction(database):  # DuckDB holds on to the frames until it commits
            for name, rows in page.items():
                check_published(RESULTS[name], rows)
                append(database, name, rows)
                append_csv(lab.staging, name, rows, run_id)
    for name in past_figures.TABLES:
        copy_to_parquet(database, lab.staging, name, run_id)
