"""Whether ± U covers fresh results, in simulated labs whose true errors are known.

python -m tests.benchmarks.coverage [SERIES [SCENARIO ...]]
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from flows.pipeline import run_pipeline
from tests.benchmarks.measuring import machine
from transforms.curve.reading import uncertainty_at
from transforms.simulation import SCENARIOS, Laboratory
from warehouse.lab import Lab
from warehouse.simulated_lab import laboratories, write_simulated_lab

DAYS, SEED, FRESH_RESULTS, TWINS = 365, 2026, 1000, 40
PLACES = {"low": [1.0], "between": [10**0.5, 10**1.5], "top": [100.0]}
"""True concentrations, as multiples of the lowest control."""
APPROACHES = ("nordtest", "calibrated")
ALSO_WITH = [
    ("typical", 'bias_source = "pt"'),
    ("typical", 'bias_source = "recovery"'),
    ("constant_noise", 'basis = "absolute"'),
]
"""Settings that show how much of a price is due to a default."""


def publish(lab, approach, setting):
    lab.settings_file.write_text(
        f'publish = {{report = false, workbook = false}}\n[defaults]\napproach = "{approach}"\n{setting}'
    )
    run_pipeline(lab)
    return {name: pl.read_parquet(lab.published / f"{name}.parquet") for name in ("uncertainty", "uncertainty_curves")}


def judge(laboratory, curves, multiple):
    """For each series: the share of fresh results within their own ± U, and U over the true 95 % half-width."""
    true = multiple * laboratory.lowest[:, None]
    results = laboratory.measure(np.repeat(true, FRESH_RESULTS, axis=1), 1.0)[..., 0]
    both = np.hstack([true, results])
    asked = pl.DataFrame(
        {
            "analyte": laboratory.labels["analyte"].gather(np.repeat(np.arange(laboratory.n), both.shape[1])),
            "c": both.ravel(),
        }
    )
    u = uncertainty_at(asked, "c", curves, by="analyte")["expanded_u"].to_numpy().reshape(both.shape)
    is_reported = results >= (laboratory.scenario.censored_below or -np.inf) * laboratory.lowest[:, None]
    errors = np.where(is_reported, np.abs(results - true), np.nan)
    return (errors <= u[:, 1:]).sum(axis=1) / is_reported.sum(axis=1), u[:, 0] / np.nanquantile(errors, 0.95, axis=1)


def measure_coverage(scenario, setting, n_series, folder):
    """For each approach and place: the mean share covered, the share of series above 90 %, and the median price."""
    lab, found = Lab(folder / "lab"), {}
    write_simulated_lab(lab, scenario, n_series, DAYS, SEED, date.today())
    for approach in APPROACHES:
        curves = publish(lab, approach, setting)["uncertainty_curves"]
        for place, multiples in PLACES.items():
            judged = [
                judge(part, curves, multiple)
                for part in laboratories(scenario, n_series, SEED)
                for multiple in multiples
            ]
            shares, prices = map(np.concatenate, zip(*judged, strict=True))
            found[approach, place] = (100 * shares.mean(), 100 * (shares > 0.9).mean(), np.median(prices))
    return found


def measure_intervals(scenario, setting, n_series, folder):
    """How often U's confidence interval holds its long-run value: the mean U of 39 twins with the same truth."""
    labels = pl.DataFrame({"analyte": [f"{number:05}" for number in range(n_series)], "lowest": 1.0})
    laboratory, lab = Laboratory(labels, scenario, SEED), Lab(folder / "twins")
    for truth in (laboratory.s0, laboratory.s1, laboratory.bias):
        truth[:] = truth[np.arange(n_series) // TWINS]
    for kind, rows in laboratory.deliver(date.today(), DAYS).items():
        (lab.inbox / kind).mkdir(parents=True)
        rows.write_csv(lab.inbox / kind / "simulated.csv")
    u, twins = pl.col("expanded_u_pct"), (pl.col("analyte").cast(int) // TWINS, "material")
    long_run = ((u.sum() - u) / (pl.len() - 1)).over(twins)
    holds = 100 * long_run.is_between("expanded_u_low_pct", "expanded_u_high_pct").mean()
    return {approach: publish(lab, approach, setting)["uncertainty"].select(holds).item() for approach in APPROACHES}


def table_rows(name, setting, n_series):
    with tempfile.TemporaryDirectory() as folder:
        found = measure_coverage(SCENARIOS[name], setting, n_series, Path(folder))
        held = measure_intervals(SCENARIOS[name], setting, n_series, Path(folder))
    for approach in APPROACHES:
        shares, above, prices = zip(*(found[approach, place] for place in PLACES), strict=True)
        cells = (
            f"`{name}`, `{setting}`" if setting else f"`{name}`",
            " / ".join(f"{share:.1f}" for share in shares),
            f"{min(above):.1f}",
            " / ".join(f"{price:.2f}" for price in prices),
            f"{held[approach]:.1f}",
        )
        yield f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    n_series, names = int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:] or list(SCENARIOS)
    cases = [(name, "") for name in names] + [case for case in ALSO_WITH if case[0] in names]
    tables = zip(*(list(table_rows(*case, n_series)) for case in cases), strict=True)
    print(f"{machine()}; {n_series} series a scenario; each triple is low / between / top")
    for approach, rows in zip(APPROACHES, tables, strict=True):
        print(f"\n{approach}\n| Scenario | Covered, % | Above 90, % | Price | Interval holds, % |", *rows, sep="\n")
