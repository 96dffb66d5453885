"""A national laboratory's night, beside DuckDB alone and the script that a laboratory would write.

python -m tests.benchmarks.speed [SERIES]
"""

import shutil
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from tests.benchmarks.measuring import Cost, machine, measure

DAYS = 334
"""With three controls in duplicate each day, 5,000 series have 10 million results."""
SMALL_FILES, REPEATS = 3650, 3
INCERTA = [sys.executable, "-m", "flows"]
RUN = [*INCERTA, "run", "--no-prefect", "--lab"]


def job(name, *arguments):
    return measure(sys.executable, "-m", "tests.benchmarks.workload", name, *arguments)


def simulate(lab, n_series, days=DAYS, days_ago=2):
    last_day = date.today() - timedelta(days=days_ago)
    measure(*INCERTA, "simulate", lab, "--series", n_series, "--days", days, "--last-day", last_day)
    time.sleep(2)  # a younger file is hashed again the next night
    return lab


def forget(lab):
    for name in ("warehouse", "published"):
        shutil.rmtree(lab / name, ignore_errors=True)


def first_run(lab, settings=""):
    forget(lab)
    (lab / "incerta.toml").write_text(settings)
    return measure(*RUN, lab)


def one_round(folder, large, tenth, day):
    """The floor is measured in every round, so that a slow spell of the machine hits both sides."""
    costs = {"floor": job("floor", large), "a tenth of the rows": first_run(tenth)}
    costs["first run without report and workbook"] = first_run(large, "publish = {report = false, workbook = false}")
    costs["first run"] = first_run(large)
    costs["nothing new"] = measure(*RUN, large)
    new_files = [
        shutil.copyfile(path, large / "inbox" / path.parent.name / "new-day.csv") for path in day.glob("inbox/*/*.csv")
    ]
    costs["one new day"] = measure(*RUN, large)
    if not (nightly := folder / "nightly").exists():
        shutil.copytree(large / "published", nightly, ignore=shutil.ignore_patterns("*.duckdb"))
        first_run(large)
        job("compare", nightly, large / "published")
    for path in new_files:
        path.unlink()
    return costs


def small_labs(folder):
    """A night for the same rows in one file and in 3,650; the demo; and Prefect's overhead."""
    labs = {count: folder / f"files-{count}" for count in (1, SMALL_FILES)}
    for count, lab in labs.items():
        job("small_files", lab, SMALL_FILES, count)
    time.sleep(2)
    for lab in labs.values():
        measure(*RUN, lab)
    for number in range(REPEATS):
        demo = folder / f"demo-{number}"
        yield {f"a night, old files: {count:,}": measure(*RUN, lab) for count, lab in labs.items()} | {
            "demo": measure(*INCERTA, "demo", demo, "--no-prefect"),
            "demo with Prefect": measure(*INCERTA, "demo", f"{demo}-prefect"),
            "the demo's next night": measure(*RUN, demo),
            "the demo's next night with Prefect": measure(*INCERTA, "run", "--lab", f"{demo}-prefect"),
        }


def medians(rounds):
    rounds = list(rounds)
    return {
        case: Cost(median(one[case].seconds for one in rounds), max(one[case].gigabytes for one in rounds))
        for case in rounds[0]
    }


def main(n_series):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        large, tenth = simulate(folder / "large", n_series), simulate(folder / "tenth", n_series // 10)
        day = simulate(folder / "day", n_series, days=1, days_ago=1)
        costs = medians(one_round(folder, large, tenth, day) for _ in range(REPEATS))
        costs["half the days, a fifth of the series"] = first_run(simulate(folder / "mid", n_series // 5, DAYS // 2))
        loading = job("baseline", large, folder / "baseline")
        costs["baseline, from a sample"] = Cost(float((folder / "baseline").read_text()), loading.gigabytes)
        costs |= medians(small_labs(folder))
    seconds = {case: cost.seconds for case, cost in costs.items()}
    print(f"{machine()}; {n_series:,} series; medians of {REPEATS}")
    for case, cost in costs.items():
        print(
            f"{case:40} {cost.seconds:7.1f} s {cost.gigabytes:5.2f} GB {cost.seconds / seconds['floor']:7.2f} x floor"
        )
    for top, bottom in (
        ("baseline, from a sample", "first run"),
        ("first run", "a tenth of the rows"),
        ("first run", "first run without report and workbook"),
    ):
        print(f"{top} / {bottom}: {seconds[top] / seconds[bottom]:.2f}")
    print("The night with one new day gave the same figures as a full recomputation.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000)
