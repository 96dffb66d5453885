"""The tables of a publication: checked against their contracts, then built aside."""

from collections.abc import Iterator

import polars as pl

from contracts.published import INPUTS, RESULTS
from contracts.schemas import check_published
from warehouse.computation import Results
from warehouse.lab import Lab
from warehouse.publication.database import build_database
from warehouse.publication.files import write_table_files

BATCH_ROWS = 983_040
"""A whole number of DuckDB's row groups."""


def stage_tables(lab: Lab, results: Results, run_id: int) -> None:
    for name, table in RESULTS.items():
        check_published(table, results.tables[name])
    tables = [(table, [results.tables[name]]) for name, table in RESULTS.items()]
    inputs = [(table, _input_batches(results, name)) for name, table in INPUTS.items()]
    build_database(lab.staging / lab.database.name, [*tables, *inputs])
    for name in RESULTS:
        write_table_files(lab.staging, name, results.tables[name], run_id)


def _input_batches(results: Results, kind: str) -> Iterator[pl.DataFrame]:
    for rows in results.evidence[kind].iter_slices(BATCH_ROWS):
        batch = results.input_rows(kind, rows)
        check_published(INPUTS[kind], batch)
        yield batch
