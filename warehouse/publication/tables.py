"""The tables of a publication: checked against their contracts, and built aside."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

import sql
from contracts.published import INPUTS, RESULTS
from contracts.schemas import check_published
from warehouse.computation import Results, Weighed
from warehouse.lab import Lab
from warehouse.publication.database import add_table, writing
from warehouse.publication.files import write_table_files
from warehouse.publication.input_tables import add_input_table
from warehouse.store.database import transaction


def stage_input_tables(lab: Lab, weighed: Weighed) -> None:
    """These come first, beside the estimates, which leave a core idle."""
    with writing(lab.staging / lab.database.name) as database, transaction(database):
        database.execute(f"SET threads = {max(1, pl.thread_pool_size() - 1)}")
        for kind in INPUTS:
            add_input_table(database, weighed, kind)


def stage_result_tables(lab: Lab, results: Results, run_id: int) -> None:
    def check_and_write_files() -> None:
        for name, table in RESULTS.items():
            check_published(table, own := results.tables[name].clone())
            write_table_files(lab.staging, name, own, run_id)

    with ThreadPoolExecutor(1) as beside, writing(lab.staging / lab.database.name) as database:
        written = beside.submit(check_and_write_files)
        with transaction(database):
            for name, table in RESULTS.items():
                add_table(database, table, results.tables[name])
            for name in sql.scripts("published"):
                database.execute(sql.script(name))
        written.result()
