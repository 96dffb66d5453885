"""`incerta import` on simulated exports of 100,000 rows, beside the same command on ten rows."""

import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.measuring import machine, measure

N_ROWS, N_ANALYTES, REPEATS = 100_000, 20, 3
TYPES = np.array(["LCS", "MB", "SMPL", "DUP", "MS", *["SMPL"] * 5])


def exports():
    chance, row = np.random.default_rng(1), np.arange(N_ROWS)
    injection = row // N_ANALYTES
    kind = TYPES[injection % 10]
    sample = np.where(np.isin(kind, ["DUP", "MS"]), injection - injection % 10 + 2, injection)
    true = np.where(kind == "LCS", 20, 10 + (7 * sample + row % N_ANALYTES) % 50 + 20 * (kind == "MS"))
    dates = [(datetime(2020, 1, 13) + timedelta(hours=8 * int(n))).strftime("%m/%d/%Y %H:%M") for n in injection]
    long = pl.DataFrame(
        {
            "Project": "P1",
            "Sample ID": [f"S{n}" for n in sample],
            "Sample Type": kind,
            "Analyte Name": [f"Analyte {n % N_ANALYTES}" for n in row],
            "Date Analyzed": dates,
            "Result": (true * chance.normal(1, 0.02, N_ROWS) * (kind != "MB") + chance.normal(0, 0.1, N_ROWS)).round(2),
            "Units": "ug/l",
            "RL": 0.5,
            "Spike Amount": [20 if one in ("LCS", "MS") else None for one in kind],
            "Dilution": 1,
        }
    )
    elements = {
        name: chance.normal(10, 1, N_ROWS).round(2) for name in ("Cu", "Zn", "Pb", "Cd", "Ni", "Cr", "Fe", "Mn")
    }
    names = [f"S{n}" if n % 10 else f"QC-{n % 3}" for n in row]
    wide = pl.DataFrame({"Sample": names, "Date": dates, **elements})
    return {"ten rows.csv": long.head(10), "long.csv": long, "wide.csv": wide, "long.xlsx": long}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seconds = {}
        for name, rows in exports().items():
            path = Path(folder, name)
            rows.write_excel(path) if path.suffix == ".xlsx" else rows.write_csv(path)
            command = (sys.executable, "-m", "flows", "import", path, "--yes", "--lab")
            seconds[name] = min(measure(*command, f"{path}-{n}").seconds for n in range(REPEATS))
    print(machine())
    for name, cost in seconds.items():
        print(f"{name}: {cost:.1f} s, {cost / seconds['ten rows.csv']:.1f} x ten rows")
