"""How long a person waits: for a decision in a simulated lab of 300 series, and for the app in one of 5,000."""

import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from tests.benchmarks.measuring import machine, measure
from tests.support.app import app_page, id_of, visiting
from tests.support.browser import chromium
from tests.support.labs import INCERTA, Bench

REPEATS = 3


def simulated(folder, n_series, days):
    measure(*INCERTA, "simulate", folder, "--series", n_series, "--days", days)
    first_run = measure(*INCERTA, "run", "--no-prefect", "--lab", folder).seconds
    print(f"{n_series:,} series, {days} days: the first run takes {first_run:.1f} s")
    return Bench(folder)


def timed(action):
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return median(seconds)


def decisions(lab):
    before = date.today() - timedelta(days=9)
    rows = lab.rows(f"FROM control_results WHERE measured_at < ? ORDER BY measured_at DESC LIMIT {REPEATS}", before)
    signed = ("--reason", "benchmark", "--lab", lab.root)
    costs = [
        measure(
            *INCERTA, "decide", "exclude", row["analyte"], "--date", row["measured_at"].date(),
            "--material", row["material"], f"--value={row['value']}", *signed,
        ).seconds
        for row in rows
    ]  # fmt: skip
    print(f"  decide exclude, until it is published: {median(costs):.1f} s")
    print(f"  approve --all: {measure(*INCERTA, 'approve', '--all', *signed).seconds:.1f} s")


def pages(lab):
    series = id_of(*lab.rows("SELECT analyte, method, matrix FROM uncertainty")[-1].values())
    with visiting(lab.lab) as client, chromium() as browser:
        page = app_page(browser, client.site)[0]
        for path in ("index.html", f"series.html?id={series}", "quality.html", "review", "lookup", "add", "settings"):

            def open_it(path=path):
                page.goto("about:blank")
                page.goto(f"{client.site.origins[0]}/{path}", wait_until="commit")
                page.wait_for_selector("main h1")

            print(f"  {path.partition('?')[0]}: {timed(open_it):.2f} s")
        result = client.get(f"/api/series/{series}/results").json()["control_results"][-1]
        trial = timed(lambda: client.post(f"/api/series/{series}/trial", json={"result": result}).raise_for_status())
        print(f"  what excluding a result would do: {trial:.2f} s")


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        decisions(simulated(Path(folder, "small"), 300, 730))
        if "--small" not in sys.argv:
            large = simulated(Path(folder, "large"), 5_000, 365)
            decisions(large)
            pages(large)
