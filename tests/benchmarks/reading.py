"""What tolerance costs a clean, large CSV: the reader, beside one that takes only our exact columns and formats."""

import tempfile
import time
from datetime import date
from pathlib import Path

import polars as pl

from contracts.inputs import KINDS
from contracts.schemas import failures
from contracts.settings import Settings
from flows.pipeline import run_pipeline
from tests.benchmarks.measuring import machine
from transforms.reading.layout import Understanding
from transforms.simulation import Laboratory, Scenario
from transforms.tables.rows import REJECTS, Checked
from warehouse.lab import Lab
from warehouse.sources.reading import read_file
from warehouse.store import intake

KIND = KINDS["control_results"]
REPEATS = 5


def read_strictly(file, path, settings, **_):
    rows = pl.read_csv(
        path, schema_overrides={"measured_at": pl.Date, "value": pl.Float64}, row_index_name="row_number"
    )
    typed = KIND.table.complete(rows)
    assert not list(failures(KIND.name, typed))
    checked = Checked(KIND, typed.with_columns(rows["row_number"]), pl.DataFrame(schema=REJECTS), 0, None)
    return [Understanding(None, tables=[checked])]


def seconds(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def first_run(reader, path):
    intake.read_file = reader
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        lab.inbox.mkdir()
        (lab.inbox / KIND.name).symlink_to(path.parent)
        return seconds(run_pipeline, lab)


if __name__ == "__main__":
    labels = pl.DataFrame({"analyte": [f"Analyte {n}" for n in range(1000)], "unit": "mg/L", "lowest": 1.0})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        Laboratory(labels, Scenario(), 1).deliver(date.today(), 167)[KIND.name].write_csv(path)
        name = f"inbox/{KIND.name}/{path.name}"
        cases = {
            "reading alone": lambda reader: seconds(reader, name, path, Settings()),
            "whole run": lambda reader: first_run(reader, path),
        }
        print(machine())
        for case, cost in cases.items():
            times = [(cost(read_strictly), cost(read_file)) for _ in range(REPEATS)]
            strict, tolerant = map(min, zip(*times, strict=True))
            print(f"{case}: strict {strict:.2f} s, tolerant {tolerant:.2f} s, ratio {tolerant / strict:.2f}")
