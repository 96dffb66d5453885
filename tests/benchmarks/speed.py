"""A first run on a million simulated control results, beside DuckDB alone loading the same files."""

import sys
import tempfile
from datetime import date
from multiprocessing import get_context
from pathlib import Path

from tests.benchmarks.measuring import machine, measure

FLOOR = (
    "import duckdb, sys; duckdb.connect(sys.argv[1] + '/floor.duckdb').execute('CREATE TABLE t AS FROM "
    "read_csv(?)', [sys.argv[1] + '/inbox/control_results/*.csv'])"
)


def write_lab(root):
    import polars as pl

    from transforms.simulation import Laboratory, Scenario

    labels = pl.DataFrame({"analyte": [f"Analyte {n}" for n in range(1000)], "unit": "mg/L", "lowest": 1.0})
    for kind, rows in Laboratory(labels, Scenario(), 1).deliver(date.today(), 167).items():
        (root / "inbox" / kind).mkdir(parents=True)
        rows.write_csv(root / "inbox" / kind / "simulated.csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_lab, [Path(folder)])
        floor = measure(sys.executable, "-c", FLOOR, folder)
        run = measure(sys.executable, "-m", "flows", "run", "--no-prefect", "--lab", folder)
    print(
        f"{machine()}\nfirst run: {run.seconds:.1f} s, {run.gigabytes:.2f} GB, {run.seconds / floor.seconds:.1f} x "
        f"DuckDB alone"
    )
