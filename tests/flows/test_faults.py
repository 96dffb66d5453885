"""Kills, full disks, locks and refused renames."""

import random
import shutil
import signal
import time
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from flows import pipeline
from tests.support.labs import Bench, about, controls, day, pt_rounds, read_csv
from tests.support.mishaps import run_with_mishap
from warehouse import memory
from warehouse.lock import locked
from warehouse.store import release
from warehouse.store.opening import existing_store
from warehouse.store.runs import NightlyRun

BEFORE, AFTER = [1, 2], [1, 2.5, 3]


@pytest.fixture(scope="module")
def yesterday(module_bench):
    """A lab that has published, and has a correction waiting."""
    module_bench.settings('defaults.bias_source = "none"').run(control_results=controls(BEFORE))
    module_bench.put("control_results", controls(AFTER))
    return module_bench


@pytest.fixture
def lab(yesterday, tmp_path):
    """A run does not build on copied files, so the copy is vouched for as the original was."""
    copy = Bench(shutil.copytree(yesterday.root, tmp_path / "lab"))
    with existing_store(copy.lab) as store:
        memory.keep(copy.lab, store, NightlyRun(1, date.today(), None, {}), memory.Memory(), "first")
    return copy


def assert_whole_and_recovers(lab):
    assert lab.values() in (BEFORE, AFTER)
    was_published = lab.values() == AFTER
    for path in lab.lab.published.glob("*.parquet"):
        assert pl.read_parquet_metadata(path)["incerta_run_id"] in ("1", "2")
    assert read_csv(lab.lab.published / "precision.csv")[0]["published_run_id"] in ("1", "2")
    assert lab.run().values() == AFTER
    assert lab.column("SELECT count(*) FROM runs WHERE status = 'published'") == [3 if was_published else 2]
    assert lab.column("SELECT run_id FROM uncertainty_history") == [1, 2 if was_published else lab.summary.run_id]
    assert not list(lab.lab.published.rglob(".*"))


@pytest.mark.parametrize(
    "target",
    ["archive/*", "uncertainty.duckdb", "acceptance_limits.csv", "precision.parquet", "variance_tests.parquet"],
)
def test_a_kill_before_a_rename(lab, cli, target):
    assert run_with_mishap(lab, at_rename=target) == -signal.SIGKILL
    status, out, _ = cli("status", "--lab", lab.root)
    assert (status, "interrupted" in out) == (1, True)
    assert_whole_and_recovers(lab)


def test_a_kill_while_the_store_is_made(bench):
    bench.put("control_results", controls(BEFORE))
    assert run_with_mishap(bench, at_rename="qc.duckdb") == -signal.SIGKILL
    assert bench.run().values() == BEFORE


@pytest.fixture(scope="module")
def seconds_a_run(yesterday, tmp_path_factory):
    run_with_mishap(Bench(tmp_path_factory.mktemp("warm")), after_seconds=0)
    lab = Bench(shutil.copytree(yesterday.root, tmp_path_factory.mktemp("timed") / "lab"))
    start = time.monotonic()
    assert run_with_mishap(lab) == 0
    return time.monotonic() - start


@pytest.mark.parametrize("twelfths", range(1, 12))
def test_a_kill_at_any_time(lab, seconds_a_run, twelfths):
    run_with_mishap(lab, after_seconds=seconds_a_run * twelfths / 12)
    assert_whole_and_recovers(lab)


@pytest.mark.parametrize("largest_file", [20, 6_000, 300_000])
def test_a_disk_that_takes_no_more(lab, largest_file):
    assert run_with_mishap(lab, largest_file=largest_file) == 1
    assert_whole_and_recovers(lab)


@pytest.mark.parametrize("step", ["ingest", "validate", "compute", "publish"])
def test_a_failing_step(lab, cli, monkeypatch, step):
    def failing(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pipeline, step, failing)
    status, _, err = cli("run", "--no-prefect", "--lab", lab.root)
    assert (status, "disk space" in err, cli("status", "--lab", lab.root)[0]) == (1, True, 1)
    monkeypatch.undo()
    assert_whole_and_recovers(lab)


def test_a_second_run_leaves(lab, cli):
    with locked(lab.lab):
        status, _, err = cli("run", "--no-prefect", "--lab", lab.root)
    assert (status, "Another run is in progress" in err, lab.values()) == (1, True, BEFORE)


@pytest.mark.parametrize(("refusals", "exit_status"), [(2, 0), (99, 3)])
def test_a_refused_rename(lab, cli, monkeypatch, refusals, exit_status):
    """Linux never refuses, so this stands in for Windows."""
    replace, left = Path.replace, iter(range(refusals))

    def held(draft, target):
        if target == lab.lab.database and next(left, None) is not None:
            raise PermissionError(13, "in use")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(release, "RETRY_SECONDS", (0, 0, 0))
    status, out, _ = cli("run", "--no-prefect", "--lab", lab.root)
    beside = lab.lab.published / f"uncertainty.{date.today()}.run-2.duckdb"
    assert (status, beside.exists(), beside.name in out) == (exit_status, bool(exit_status), bool(exit_status))
    assert lab.values() == (BEFORE if exit_status else AFTER)
    monkeypatch.undo()
    assert (lab.run().values(), beside.exists()) == (AFTER, False)


def test_a_month_with_corrections_and_kills_ends_like_one_clean_run(bench, tmp_path, seconds_a_run):
    """An export of the last five days is overwritten each night. Some nights die; some mend a result."""
    chance = random.Random(30)
    rows = [
        row
        for analyte in ("Lead", "Zinc")
        for row in controls(
            [(round(chance.gauss(10, 0.3), 2), round(chance.gauss(10, 0.3), 2)) for _ in range(30)], analyte
        )
    ]
    bench.put("pt_rounds", rounds := pt_rounds([(10.2, 10)] * 6) + pt_rounds([(9.7, 10)] * 6, "Zinc"))
    for night in range(30):
        recent = [row for row in rows if day(night - 5) < row["measured_at"] <= day(night)]
        if night % 4 == 1:
            chance.choice([row for row in recent if row["measured_at"] > day(night - 2)])["value"] += 0.5
        bench.put("control_results", recent)
        if night % 3 == 1:
            run_with_mishap(bench, after_seconds=chance.uniform(0, 0.8 * seconds_a_run))
        else:
            bench.run()
    assert bench.figures() == about(Bench(tmp_path / "clean").run(control_results=rows, pt_rounds=rounds).figures())
    assert any("correction" in cause for cause in bench.column("SELECT cause FROM changes"))
