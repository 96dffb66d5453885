"""Publishing: everything is checked and built aside, then renamed into place."""

import shutil
from collections.abc import Iterator

import polars as pl

from contracts.published import INPUTS, RESULTS
from contracts.schemas import check_published
from warehouse.computation import Results
from warehouse.durable import put_in_place
from warehouse.lab import Lab
from warehouse.publication.database import build_database
from warehouse.publication.files import write_table_files

BATCH_ROWS = 983_040
"""A whole number of DuckDB's row groups."""


def release(lab: Lab, results: Results, run_id: int) -> None:
    for name, table in RESULTS.items():
        check_published(table, results.tables[name])
    stage = lab.published / ".staging"
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir(parents=True)
    try:
        tables = [(table, [results.tables[name]]) for name, table in RESULTS.items()]
        inputs = [(table, _input_batches(results, name)) for name, table in INPUTS.items()]
        build_database(stage / lab.database.name, [*tables, *inputs])
        for name in RESULTS:
            write_table_files(stage, name, results.tables[name], run_id)
        for draft in sorted(stage.iterdir(), key=lambda path: path.name != lab.database.name):
            put_in_place(draft, lab.published / draft.name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _input_batches(results: Results, kind: str) -> Iterator[pl.DataFrame]:
    for rows in results.evidence[kind].iter_slices(BATCH_ROWS):
        batch = results.input_rows(kind, rows)
        check_published(INPUTS[kind], batch)
        yield batch
