"""A national laboratory's night, beside DuckDB alone and the script that a laboratory would write.

python -m tests.benchmarks.speed [SERIES]
"""

import shutil
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import mean, median

from tests.benchmarks.measuring import Cost, machine, measure

DAYS = 334
"""With three controls in duplicate each day, 5,000 series have 10 million results."""
NEW_DAYS = 10
SMALL_FILES = 3650
ROUNDS, REPEATS = 3, 3
"""For the large lab, and for the small ones."""
INCERTA = [sys.executable, "-m", "flows"]
RUN = [*INCERTA, "run", "--no-prefect", "--lab"]


def job(name, *arguments):
    return measure(sys.executable, "-m", "tests.benchmarks.workload", name, *arguments)


def simulate(lab, n_series, days=DAYS, days_ago=NEW_DAYS + 1):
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


def next_night(lab, days, every=1):
    """A run after the next of the new days has come, for every series or for one in so many."""
    job("deliver_day", days, lab, every)
    time.sleep(2)
    return measure(*RUN, lab)


def take_back_days(lab):
    for path in lab.glob("inbox/*/new-day-*.csv"):
        path.unlink()


def one_round(large, tenth, days):
    """The machine's speed drifts, so the floor is the mean of one just before the large lab's runs and one after."""
    take_back_days(large)
    costs = {"a tenth of the rows": first_run(tenth)}
    before = job("floor", large)
    costs["first run"] = first_run(large)
    costs["nothing new"] = measure(*RUN, large)
    costs["news in every series"] = next_night(large, days)
    costs["news in 5 % of the series"] = next_night(large, days, every=20)
    return {"floor": Cost(*map(mean, zip(before, job("floor", large), strict=True))), **costs}


def check_the_nights(folder, large):
    nightly = shutil.copytree(large / "published", folder / "nightly", ignore=shutil.ignore_patterns("*.duckdb"))
    cost = first_run(large, "publish = {report = false, workbook = false}")
    job("compare", nightly, large / "published")
    return cost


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
        days = simulate(folder / "days", n_series, days=NEW_DAYS, days_ago=1)
        rounds = [one_round(large, tenth, days) for _ in range(ROUNDS)]
        costs = medians(rounds)
        costs["first run without report and workbook"] = check_the_nights(folder, large)
        costs["half the days, a fifth of the series"] = first_run(simulate(folder / "mid", n_series // 5, DAYS // 2))
        loading = job("baseline", large, folder / "baseline")
        costs["baseline, from a sample"] = Cost(float((folder / "baseline").read_text()), loading.gigabytes)
        costs |= medians(small_labs(folder))
    seconds = {case: cost.seconds for case, cost in costs.items()}
    print(f"{machine()}; {n_series:,} series; medians")
    for case, cost in costs.items():
        print(
            f"{case:40} {cost.seconds:7.1f} s {cost.gigabytes:5.2f} GB {cost.seconds / seconds['floor']:7.2f} x floor"
        )
    for case in ("first run", "news in every series", "news in 5 % of the series", "nothing new"):
        print(f"{case} / floor, by round:", *(f"{one[case].seconds / one['floor'].seconds:.2f}" for one in rounds))
    for top, bottom in (
        ("baseline, from a sample", "first run"),
        ("first run", "a tenth of the rows"),
        ("first run", "first run without report and workbook"),
    ):
        print(f"{top} / {bottom}: {seconds[top] / seconds[bottom]:.2f}")
    print("The nights with news gave the same figures as a full recomputation.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000)
