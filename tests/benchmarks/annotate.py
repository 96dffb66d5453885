"""`incerta annotate` on a million simulated results, beside polars copying the file; and one `incerta lookup`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.measuring import machine, measure

ROWS = 1_000_000
COPY = "import polars, sys; polars.read_csv(sys.argv[1]).write_csv(sys.argv[2])"

if __name__ == "__main__":
    incerta, random = [sys.executable, "-m", "flows"], np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        lab, results, out = (Path(folder, name) for name in ("lab", "results.csv", "out.csv"))
        measure(*incerta, "demo", lab, "--no-prefect")
        analytes = random.choice(["Arsenic", "Cadmium", "Copper", "Nickel", "Zinc", "Lead"], ROWS)
        table = {
            "sample": np.arange(ROWS),
            "analyte": analytes,
            "value": random.lognormal(1, 2, ROWS).round(4),
            "unit": "µg/L",
        }
        pl.DataFrame(table).write_csv(results)
        copy = measure(sys.executable, "-c", COPY, results, out).seconds
        annotate = measure(*incerta, "annotate", results, "-o", out, "--limit", 10, "--lab", lab).seconds
        lookup, converting = (
            measure(*incerta, "lookup", "lead", 20, *more, "--lab", lab).seconds for more in ([], ["--unit", "mg/L"])
        )
    print(machine())
    print(f"annotate: {annotate:.1f} s, {annotate / copy:.1f} x a plain copy")
    print(f"lookup: {lookup:.2f} s; with --unit {converting:.2f} s")
