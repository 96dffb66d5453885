"""A lab with a past, for the tests of its records."""

import shutil

import duckdb

from contracts.inputs import KINDS
from contracts.settings import parse_settings
from tests.support.labs import Bench
from warehouse.store import runs
from warehouse.store.intake import take_in
from warehouse.store.opening import open_store
from warehouse.store.receipt import receive

STORED = (*KINDS, "labels", "deliveries", "readings", "rejections", "standing_changes", "figure_history")
STORED += ("curve_history", "runs")


def copy_of(bench, root):
    copy = Bench(shutil.copytree(bench.root, root))
    copy.clock = bench.clock
    return copy


def edit(lab, statement):
    with duckdb.connect(lab.store) as store:
        store.execute(statement)


def stored(lab, query):
    with duckdb.connect(lab.store, read_only=True) as store:
        return store.sql(query).fetchall()


def contents(lab, tables=STORED):
    return {table: stored(lab, f"FROM {table} ORDER BY ALL") for table in tables}


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def take_in_only(lab):
    """A run that stores what has arrived, and computes nothing."""
    lab.warehouse.mkdir(exist_ok=True)
    text = lab.settings_text()
    with open_store(lab) as store:
        run, settings = runs.start_run(store, text, lab.budget_texts(), None), parse_settings(text)
        take_in(lab, store, run, settings, receive(lab, store, run, settings, lambda: None), lambda _: None)
        runs.finish_run(store, run.run_id, "published")
    return run
