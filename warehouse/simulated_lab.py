"""Writing a simulated lab: a file a month for each kind, and the truth beside them."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from transforms.simulation import Laboratory, Scenario
from warehouse.lab import Lab
from warehouse.new_lab import make_lab

SERIES_AT_A_TIME = 250


def laboratories(scenario: Scenario, n_series: int, seed: int) -> Iterator[Laboratory]:
    """The series in parts, to keep memory small. The same arguments give the same truth."""
    lowest = 10.0 ** np.random.default_rng(seed).integers(-2, 2, n_series)
    labels = pl.DataFrame({"analyte": [f"Analyte {number:05}" for number in range(1, n_series + 1)]}).with_columns(
        method=pl.lit("simulated"), unit=pl.lit("mg/L"), lowest=lowest
    )
    for number, part in enumerate(labels.iter_slices(SERIES_AT_A_TIME)):
        yield Laboratory(part, scenario, [seed, number])


def write_simulated_lab(lab: Lab, scenario: Scenario, n_series: int, n_days: int, seed: int, last_day: date) -> int:
    """Returns the number of rows."""
    lab.require_empty()
    make_lab(lab)
    (lab.root / "README.txt").write_text(f"SIMULATED data, seed {seed}.\n{scenario}\n", encoding="utf-8")
    total = 0
    for laboratory in laboratories(scenario, n_series, seed):
        _append(lab.root / "truth.csv", laboratory.truth)
        for kind, rows in laboratory.deliver(last_day, n_days).items():
            total += rows.height
            if "measured_at" not in rows.columns:
                _append(lab.inbox / kind / "simulated.csv", rows)
                continue
            for (month,), part in rows.group_by(
                pl.col("measured_at").dt.month_start().alias("month"), maintain_order=True
            ):
                _append(lab.inbox / kind / f"simulated-{month:%Y-%m}.csv", part.select(rows.columns))
    return total


def _append(path: Path, rows: pl.DataFrame) -> None:
    with path.open("ab") as file:
        rows.write_csv(file, include_header=file.tell() == 0)
