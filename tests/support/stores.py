"""A lab's store on its own: files are received and settled, and nothing is computed or published."""

from contextlib import contextmanager

import polars as pl

import sql
from contracts.inputs import KINDS
from tests.support.labs import Bench
from warehouse.database import Connection, select
from warehouse.store import queries, runs
from warehouse.store.intake import take_in
from warehouse.store.opening import open_store
from warehouse.store.receipt import receive


class Depot(Bench):
    store: Connection

    def night(self, fetch=None):
        settings = self.lab.settings()
        self.this_run = run = runs.start_run(self.store, "", {}, None)
        self.receipt = receive(self.lab, self.store, run, settings, lambda: None, fetch)
        take_in(self.lab, self.store, run, settings, self.receipt, lambda _: None)
        return self

    def deliver(self, name, rows):
        self.put(name if "/" in name else f"control_results/{name}.csv", rows)
        return self.night()

    def retract(self, delivery_id, undo=False):
        self.store.execute("UPDATE deliveries SET is_retracted = ? WHERE delivery_id = ?", [not undo, delivery_id])
        return self

    def current(self, columns="value", kind="control_results", run_id=None):
        rows = kind if run_id is None else sql.script("store/rows_as_of_run").format(kind=kind, run_id=run_id)
        found = self.store.sql(
            f"SELECT {columns} FROM {rows} JOIN labels USING (label_id) JOIN readings USING (reading_id) "
            "JOIN deliveries USING (delivery_id) WHERE standing = 'current' AND excluded IS NULL ORDER BY ALL"
        ).fetchall()
        return [row[0] if len(row) == 1 else row for row in found]

    def doubts(self):
        """How many rows each code of doubt is about."""
        return dict(queries.file_doubts(self.store).group_by("code").agg(pl.col("n").sum()).rows())

    def codes_of(self, analyte):
        labels = select(self.store, "SELECT label_id FROM labels WHERE analyte = ?", [analyte])
        return set(queries.file_doubts(self.store).join(labels, on="label_id")["code"])

    def n_stored(self):
        return sum(select(self.store, f"SELECT row_id FROM {kind}").height for kind in KINDS)


@contextmanager
def opened(root):
    depot = Depot(root)
    depot.lab.warehouse.mkdir(exist_ok=True)
    with open_store(depot.lab) as depot.store:
        yield depot
