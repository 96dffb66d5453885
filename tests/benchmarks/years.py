"""Whether a night costs more as time goes by: with an export that grows, and after five years of history.

python -m tests.benchmarks.years [growing | query | history [SERIES]]
"""

import os
import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from tests.benchmarks.measuring import Cost, machine, measure
from tests.benchmarks.speed import DAYS, NEW_DAYS, RUN, first_run, job, next_night, simulate

NIGHTS, REPEATS, YEARS, HISTORY_DAYS = 60, 5, 5, 7
QUERY = '[[sources]]\nname = "lims"\nurl_env = "LIMS"\nkind = "control_results"\nquery = "SELECT * FROM results"'


def typical(costs):
    return Cost(*map(median, zip(*costs, strict=True)))


def compare(title, early, late):
    print(
        f"{title}: {early.seconds:.1f} s and {early.gigabytes:.2f} GB, then {late.seconds:.1f} s and "
        f"{late.gigabytes:.2f} GB: {late.seconds / early.seconds:.2f} x the time, "
        f"{late.gigabytes / early.gigabytes:.2f} x the memory"
    )


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def growing(folder, as_query=False):
    """One export of 120 series has 240,000 rows, and gains a day each night.

    Two labs get it, one 58 nights ahead of the other, and take turns, so that the machine's drift hits both alike.
    """
    source = simulate(folder / "source", 120, DAYS + NIGHTS + REPEATS)
    files = [path.read_text().splitlines() for path in sorted(source.glob("inbox/control_results/*.csv"))]
    header = files[0][0].split(",")
    lines = sorted((line.split(",") for file in files for line in file[1:]), key=lambda row: row[3])
    assert header[3] == "measured_at"
    a_day = len(lines) // (DAYS + NIGHTS + REPEATS)

    def night(name, number):
        lab, rows = folder / name, lines[: (DAYS + number - 1) * a_day]
        (lab / "inbox" / "control_results").mkdir(parents=True, exist_ok=True)
        text = "".join(",".join(row) + "\n" for row in (header, *rows))
        if as_query:
            (lab / "incerta.toml").write_text(QUERY)
            os.environ["LIMS"] = f"sqlite:///{folder / 'lims.sqlite'}"
            with closing(sqlite3.connect(folder / "lims.sqlite")) as lims, lims:
                lims.executescript(f"DROP TABLE IF EXISTS results; CREATE TABLE results ({', '.join(header)})")
                lims.executemany(f"INSERT INTO results VALUES ({', '.join('?' * len(header))})", rows)
        else:
            (lab / "inbox" / "control_results" / "export.csv").write_text(text)
        return measure(*RUN, lab), len(text)

    night("old", 1)
    shutil.rmtree(folder / "source")
    night("new", 1)
    before = size_of(folder / "old" / "warehouse")
    for number in range(2, NIGHTS):
        _, export = night("old", number)
    a_night = (size_of(folder / "old" / "warehouse") - before) / (NIGHTS - 2)
    turns = [(night("new", 2 + turn)[0], night("old", NIGHTS + turn)[0]) for turn in range(REPEATS)]
    compare(f"From night 2, and from night {NIGHTS}", *map(typical, zip(*turns, strict=True)))
    print(f"warehouse/ grows by {a_night / 1e6:.2f} MB a night: {a_night / export:.3f} x the export's size")


def query(folder):
    growing(folder, as_query=True)


def history(folder, n_series=5000):
    """Two copies of the large lab take turns. In one, every figure has changed on each night of five years."""
    young = simulate(folder / "young", int(n_series))
    days, old = simulate(folder / "days", int(n_series), NEW_DAYS, 1), shutil.copytree(young, folder / "old")
    time.sleep(2)
    for lab in (young, old):
        first_run(lab, f"publish.history_days = {HISTORY_DAYS}")
        next_night(lab, days)
    job("add_history", old, 365 * YEARS)
    afresh = next_night(old, days)
    next_night(old, days)  # the night that makes the spare database
    turns = [(next_night(young, days), next_night(old, days)) for _ in range(3)]
    compare(f"Without history, and after {YEARS} years", *map(typical, zip(*turns, strict=True)))
    compare("The same, with nothing new", *(typical(measure(*RUN, lab) for _ in range(3)) for lab in (young, old)))
    print(f"Publishing all of it afresh, as after an upgrade: {afresh.seconds:.0f} s, {afresh.gigabytes:.2f} GB")
    print(*(f"{name}/ holds {size_of(old / name) / 1e9:.1f} GB." for name in ("published", "warehouse")))


if __name__ == "__main__":
    print(machine())
    for case in (growing, query, history):
        if sys.argv[1:2] in ([], [case.__name__]):
            with tempfile.TemporaryDirectory() as name:
                print(f"== {case.__name__}")
                case(Path(name), *sys.argv[2:])
