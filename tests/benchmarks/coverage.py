"""Whether a result whose lookup is `ok` is covered by ± U, in simulated labs whose true errors are known.

It prints the tables of docs/methods/coverage.md.

python -m tests.benchmarks.coverage [--seed SEED] [SERIES [SCENARIO ...]]
"""

import tempfile
from argparse import ArgumentParser
from datetime import date
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import polars as pl

from flows.pipeline import run_pipeline
from tests.benchmarks.measuring import machine, markdown_table
from transforms.curve.reading import uncertainty_at
from transforms.simulation import SCENARIOS, Laboratory
from warehouse.lab import Lab
from warehouse.simulated_lab import laboratories, write_simulated_lab

DAYS, FRESH_RESULTS, POINTS_A_DECADE, TWINS = 365, 300, 7, 40
TUNING_SEED, SEED = 2026, 5725
"""Thresholds are set on the first. The manual's figures come from the second, which no rule may be fitted to."""
ZONES = ("below", "low", "middle", "top", "above")
EDGES = (1, 10**0.5, 10**1.5, 100, 300)
"""Where each zone ends, as a multiple of the lowest control. The first starts at the LOQ: 10·s₀, or a set limit."""
FEWEST_OK = 0.01
"""A zone in which fewer of the results are `ok` has too few to judge."""
APPROACHES = ("nordtest", "calibrated")
INTERVALS_IN = ("typical", "constant_noise", "lab_bias", "heavy_tails", "few_data")
WITH_A_FAULT = ("drift", "recovery_75", "recovery_50", "matrix_reads_low", "level_bias", "curved_bias", "blunders")
UNSEEN_BIAS = ("curved_bias", "above")
"""The scenario and zone where the bias grows beyond all the QC data. The summary gives it a row of its own."""


class Zone(NamedTuple):
    ok_pct: float
    covered_pct: float | None
    width: float | None


class Study(NamedTuple):
    zones: dict[str, Zone]
    ok_series_pct: float
    warned_series_pct: float
    failed_pt_pct: float
    """Counted apart: a lab with a large bias really fails its PT, however well U covers that bias."""


def publish(lab, approach):
    lab.settings_file.write_text(f'publish = {{report = false, workbook = false}}\ndefaults.approach = "{approach}"')
    run_pipeline(lab)
    names = ("uncertainty", "uncertainty_curves", "findings")
    return {name: pl.read_parquet(lab.published / f"{name}.parquet") for name in names}


def fresh_results(laboratory):
    """Real samples across each zone, measured after the period: each `error`, and the true 95 % `half_width` there."""
    loq = min(laboratory.scenario.censored_below or 10 * laboratory.scenario.constant_sd, EDGES[0])
    for zone, (low, high) in zip(ZONES, pairwise((loq, *EDGES)), strict=True):
        n_points = round(POINTS_A_DECADE * np.log10(high / low))
        for multiple in np.geomspace(low, high, 2 * n_points + 1)[1::2]:
            true = multiple * laboratory.lowest[:, None]
            results = laboratory.measure(np.repeat(true, FRESH_RESULTS, axis=1), 1.0)[..., 0]
            errors = np.abs(results - true)
            is_reported = results >= (laboratory.scenario.censored_below or -np.inf) * laboratory.lowest[:, None]
            yield pl.DataFrame(
                {
                    "analyte": laboratory.labels["analyte"].gather(np.arange(laboratory.n).repeat(FRESH_RESULTS)),
                    "c": results.ravel(),
                    "error": errors.ravel(),
                    "half_width": np.quantile(errors, 0.95, axis=1).repeat(FRESH_RESULTS),
                    "zone": zone,
                }
            ).filter(is_reported.ravel())


def judge(tables, fresh):
    """Each result gets the U and the status of its own measured value."""
    found = uncertainty_at(fresh, "c", tables["uncertainty_curves"], "status", by="analyte")
    is_ok, u = pl.col("status") == "ok", pl.col("expanded_u")
    zones = found.group_by("zone").agg(
        ok=100 * is_ok.mean(),
        covered=pl.when(is_ok.mean() >= FEWEST_OK).then(100 * (pl.col("error") <= u).filter(is_ok).mean()),
        width=pl.when(is_ok.mean() >= FEWEST_OK).then((u / pl.col("half_width")).filter(is_ok).median()),
    )
    series = tables["uncertainty"].group_by("analyte").agg(is_ok.all())
    serious, is_pt = tables["findings"].filter(pl.col("severity") != "info"), pl.col("code") == "failed_pt"
    shares = (100 * serious.filter(which)["analyte"].n_unique() / series.height for which in (~is_pt, is_pt))
    return Study({zone: Zone(*row) for zone, *row in zones.rows()}, 100 * series["status"].mean(), *shares)


def measure_coverage(scenario, n_series, folder, seed=SEED):
    lab = Lab(folder / "lab")
    write_simulated_lab(lab, scenario, n_series, DAYS, seed, date.today())
    fresh = pl.concat(rows for part in laboratories(scenario, n_series, seed) for rows in fresh_results(part))
    return {approach: judge(publish(lab, approach), fresh) for approach in APPROACHES}


def measure_intervals(scenario, n_series, folder, seed=SEED):
    """How often U's confidence interval holds its long-run value: the mean U of 39 twins with the same truth."""
    labels = pl.DataFrame({"analyte": [f"{number:05}" for number in range(n_series)], "lowest": 1.0})
    laboratory, lab = Laboratory(labels, scenario, seed), Lab(folder / "twins")
    for truth in (laboratory.s0, laboratory.s1, laboratory.bias):
        truth[:] = truth[np.arange(n_series) // TWINS]
    for kind, rows in laboratory.deliver(date.today(), DAYS).items():
        (lab.inbox / kind).mkdir(parents=True)
        rows.write_csv(lab.inbox / kind / "simulated.csv")
    u, twins = pl.col("expanded_u_pct"), (pl.col("analyte").cast(int) // TWINS, "material")
    long_run = ((u.sum() - u) / (pl.len() - 1)).over(twins)
    holds = 100 * long_run.is_between("expanded_u_low_pct", "expanded_u_high_pct").mean()
    return {approach: publish(lab, approach)["uncertainty"].select(holds).item() for approach in APPROACHES}


def summary(studies):
    """One approach's main figures, by their headings. A figure whose scenarios were not run is a dash."""
    judged = {
        (name, place): zone
        for name, study in studies.items()
        for place, zone in study.zones.items()
        if zone.covered_pct is not None
    }
    seen = [zone.covered_pct for where, zone in judged.items() if where != UNSEEN_BIAS]
    unseen = [zone.covered_pct for where, zone in judged.items() if where == UNSEEN_BIAS]
    widths = [zone.width for zone in judged.values()]
    typical = [zone.width for (name, _), zone in judged.items() if name == "typical"]
    healthy = [study for name, study in studies.items() if name not in WITH_A_FAULT]
    ok, warned = [study.ok_series_pct for study in healthy], [study.warned_series_pct for study in healthy]

    def cell(choose, figures, form="{:.1f} %"):
        return form.format(choose(figures)) if figures else "–"

    return {
        "`ok` results within ± U, at worst, apart from the next row": cell(min, seen),
        "`ok` results within ± U, where the bias keeps growing above the highest control": cell(min, unseen),
        "U over the U needed for 95 %, in a typical laboratory": cell(median, typical, "{:.1f}"),
        "U over the U needed for 95 %, at most": cell(max, widths, "{:.2f}"),
        "Series of a healthy laboratory that are `ok`, at worst": cell(min, ok),
        "Series of a healthy laboratory with a warning, at worst": cell(max, warned),
    }


def scenario_row(name, study):
    def by_zone(field, form):
        figures = (getattr(study.zones.get(zone), field, None) for zone in ZONES)
        return " / ".join("–" if figure is None else format(figure, form) for figure in figures)

    return {
        "Scenario": f"`{name}`",
        "Results that are `ok`, %": by_zone("ok_pct", ".0f"),
        "Of those, within ± U, %": by_zone("covered_pct", ".1f"),
        "U over the U needed": by_zone("width", ".2f"),
        "Series that are `ok`, %": f"{study.ok_series_pct:.1f}",
        "Series with a warning, %": f"{study.warned_series_pct:.1f}",
    }


def page_tables(studies, held):
    """The rows of each table, by its heading on the page. Both arguments are by scenario, and then by approach."""
    by_approach = {approach: {name: both[approach] for name, both in studies.items()} for approach in APPROACHES}
    summaries = {f"`{approach}`": summary(own) for approach, own in by_approach.items()}
    tables = {
        "## What the study shows": [
            {"Measure": measure} | {column: figures[measure] for column, figures in summaries.items()}
            for measure in summaries["`nordtest`"]
        ]
    }
    for approach, own in by_approach.items():
        tables[f"### `{approach}`"] = [scenario_row(name, study) for name, study in own.items()]
    tables["### The confidence interval of U"] = [
        {"Approach": f"`{approach}`"}
        | {f"`{name}`": f"{held[name][approach]:.1f}" for name in INTERVALS_IN if name in held}
        for approach in APPROACHES
    ]
    return tables


def main(n_series, names, seed):
    studies, held = {}, {}
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            studies[name] = measure_coverage(SCENARIOS[name], n_series, Path(folder), seed)
            if name in INTERVALS_IN:
                held[name] = measure_intervals(SCENARIOS[name], n_series, Path(folder), seed)
    print(f"{machine()}; seed {seed}; {n_series} series a scenario; zones: {' / '.join(ZONES)}")
    for heading, rows in page_tables(studies, held).items():
        print(f"\n{heading}\n\n{markdown_table(rows)}")


if __name__ == "__main__":
    parser = ArgumentParser()
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("n_series", type=int, nargs="?", default=500)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    arguments = parser.parse_args()
    main(arguments.n_series, arguments.scenarios, arguments.seed)
