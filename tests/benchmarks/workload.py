"""The speed benchmark's side jobs. Each runs in a process of its own, and imports only what it needs."""

import sys
import tempfile
import time
from datetime import date
from pathlib import Path

SAMPLED_SERIES = 10


def floor(lab):
    """DuckDB alone: load the same files into tables, and group the controls by run and then by material."""
    import duckdb

    with tempfile.TemporaryDirectory() as folder, duckdb.connect(Path(folder, "floor.duckdb")) as database:
        for kind in {path.parent for path in Path(lab).glob("inbox/*/*.csv")}:
            database.execute(f"CREATE TABLE {kind.name} AS FROM read_csv(?)", [str(kind / "*.csv")])
        database.sql("""
            WITH runs AS (
                SELECT analyte, method, material, count(*) AS n, avg(value) AS mean, var_samp(value) AS variance
                FROM control_results GROUP BY analyte, method, material, measured_at
            )
            SELECT analyte, method, material, sum(n), avg(mean), var_samp(mean), avg(variance) FROM runs GROUP BY ALL
        """).fetchall()


def baseline(lab, answer):
    """pandas, and one statsmodels ANOVA a material. Writes the seconds for all series, scaled up from a sample."""
    start = time.perf_counter()
    import pandas as pd
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    rows = pd.concat(map(pd.read_csv, Path(lab).glob("inbox/control_results/*.csv")))
    materials = rows.groupby(["analyte", "material"])
    names = list(materials.indices)
    sample = names[: 3 * SAMPLED_SERIES]
    parts = [materials.get_group(name) for name in sample]
    loaded = time.perf_counter()
    for part in parts:
        between, within = anova_lm(ols("value ~ C(measured_at)", part).fit())["mean_sq"]
        assert within + max(0, (between - within) / 2) > 0
    Path(answer).write_text(str(loaded - start + (time.perf_counter() - loaded) * len(names) / len(sample)))


def compare(one, other):
    import polars as pl
    from polars.testing import assert_frame_equal

    for table in ("uncertainty", "precision", "bias", "approaches", "uncertainty_curves", "control_charts"):
        both = (
            pl.read_parquet(Path(folder, f"{table}.parquet")).drop("run_id", strict=False) for folder in (one, other)
        )
        assert_frame_equal(*both, rel_tol=1e-8, abs_tol=1e-12)


def small_files(lab, n_days, n_files):
    """Ten years of control results for five series."""
    import polars as pl

    from transforms.simulation import Laboratory, Scenario

    labels = pl.DataFrame({"analyte": list("ABCDE"), "unit": "mg/L", "lowest": 1.0})
    rows = Laboratory(labels, Scenario(), 1).deliver(date.today(), int(n_days))["control_results"]
    (folder := Path(lab, "inbox", "control_results")).mkdir(parents=True)
    for number, part in enumerate(rows.iter_slices(rows.height // int(n_files))):
        part.write_csv(folder / f"{number:04}.csv")


def deliver_day(days, lab, every):
    """The first of these days that the lab does not have yet, for one series in `every`."""
    import polars as pl

    number = len(list(Path(lab).glob("inbox/control_results/new-day-*.csv")))
    rows = {
        folder.name: pl.concat(pl.read_csv(path, infer_schema=False) for path in sorted(folder.glob("*.csv")))
        for folder in {path.parent for path in Path(days).glob("inbox/*/*.csv")}
    }
    day = rows["control_results"]["measured_at"].unique().sort()[number]
    for kind, frame in rows.items():
        own = frame.filter(pl.col("analyte").str.extract(r"(\d+)").cast(int) % int(every) == 0, measured_at=day)
        if own.height:
            own.write_csv(Path(lab, "inbox", kind, f"new-day-{number}.csv"))


def add_history(lab, n_nights):
    """Repeat the second run's changes on each of the nights before it, under the first run's number."""
    import duckdb

    with duckdb.connect(Path(lab, "warehouse", "qc.duckdb")) as store:
        store.execute("BEGIN")
        for table, dated, moved in (
            ("figure_history", "valid_from", ("level", "u_c", "expanded_u")),
            ("curve_history", "known_at", ("slope",)),
        ):
            store.execute(f"CREATE OR REPLACE TEMP TABLE own AS FROM {table} WHERE run_id = 2 ORDER BY series_key")
            for night in range(int(n_nights), 0, -1):
                figures = ", ".join(f"{name} * {1 + night / 1e5} AS {name}" for name in moved)
                earlier = f"1 AS run_id, {dated} - to_days({night}) AS {dated}, {figures}"
                store.execute(f"INSERT INTO {table} SELECT * REPLACE ({earlier}) FROM own")
        store.execute("COMMIT")
        store.execute("DELETE FROM last_publication")


if __name__ == "__main__":
    jobs = (floor, baseline, compare, small_files, deliver_day, add_history)
    {job.__name__: job for job in jobs}[sys.argv[1]](*sys.argv[2:])
