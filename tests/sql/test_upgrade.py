"""A released store is upgraded and sealed whole, wherever the upgrade is killed."""

import shutil
import signal

import duckdb
import pytest

from tests.sql.test_released_stores import RELEASED, checkout
from tests.support.labs import QC, controls, pt_rounds
from tests.support.mishaps import CHILDREN
from tests.support.records import STORED, copy_of, edit, stored, take_in_only
from warehouse import sql
from warehouse.store.opening import open_store, schema_version


@pytest.fixture(scope="module", params=RELEASED)
def released(request, module_bench, tmp_path_factory):
    """Three runs of that release: a first; a retraction with a correction; and the retraction undone."""
    lab = module_bench.settings("[publish] # hunter2\nreport = false\nworkbook = false\n")
    release = checkout(request.param, tmp_path_factory.mktemp("release"), lab)
    lab.put("control_results", controls([*QC, "abc"]))
    lab.put("pt_rounds", pt_rounds([(10.2, 10)] * 6))
    release("run", "--no-prefect")
    lab.put("control_results", controls([11, *QC[1:]]))
    release("retract", "pt_rounds/data.csv")
    release("retract", "pt_rounds/data.csv", "--undo")
    return lab


@pytest.fixture
def lab(released, tmp_path):
    return copy_of(released, tmp_path / "lab")


def assert_has_all_rows(lab, released):
    with duckdb.connect(released.lab.store, read_only=True) as old, duckdb.connect(lab.lab.store) as new:
        for table in set(STORED) - {"sampling_duplicates"}:  # the release had no such kind
            query = f"SELECT {', '.join(old.sql(f'FROM {table}').columns)} FROM {table} ORDER BY ALL"
            assert new.sql(query).fetchall() == old.sql(query).fetchall(), table


KILLED_UPGRADE = """
import os, signal, sys
from pathlib import Path
from warehouse import sql
from warehouse.lab import Lab
from warehouse.chain import ledger
from warehouse.store.opening import open_store

def die(is_time):
    if is_time:
        os.kill(os.getpid(), signal.SIGKILL)

script, insert = sql.script, ledger.insert
sql.script = lambda name: die(name == when) or script(name)
ledger.insert = lambda store, entry: die(f"entry {entry.entry_id}" == when) or insert(store, entry)
sys.addaudithook(lambda event, paths: die(event == "os.rename" and Path(paths[1]).match(when)))
with open_store(Lab(Path(root))):
    pass
"""
MOMENTS = (
    "qc.schema-*.backup.duckdb",
    sql.scripts("migrations")[max(RELEASED.values()) + 1],
    sql.scripts("migrations")[-1],
    "entry 1",
    "entry 4",
    "00000002.curve_history.parquet",
    "00000004.json",
)


def test_kills_at_each_stage_of_the_upgrade_lose_nothing(cli, released, lab):
    """Each attempt starts from what the one before it left."""
    for when in MOMENTS:
        child = CHILDREN.Process(target=exec, args=(KILLED_UPGRADE, {"root": str(lab.root), "when": when}))
        child.start()
        child.join()
        assert child.exitcode == -signal.SIGKILL, when
        assert schema_version(lab.lab.store) in (schema_version(released.lab.store), len(sql.scripts("migrations")))
    with open_store(lab.lab):
        pass
    assert_has_all_rows(lab, released)
    status, out, _ = cli("store", "verify", "--lab", lab.root)
    assert (status, "only on upgrade, so that an earlier edit would not show: runs 1 to 3." in out) == (0, True)
    assert lab.run().column("SELECT account IS NULL FROM runs") == [True, True, True, False]
    assert lab.column("SELECT DISTINCT settings FROM runs") == ["[publish]\nreport = false\nworkbook = false\n"]
    edit(lab.lab, "UPDATE control_results SET value = 12 WHERE value = 11")
    assert "among the rows of run 2" in cli("store", "verify", "--lab", lab.root)[1]


def test_its_runs_can_be_rebuilt_with_their_retractions(cli, released, lab):
    assert cli("store", "verify", "--lab", lab.root)[0] == 0
    lab.lab.store.unlink()
    assert cli("store", "rebuild", "--lab", lab.root)[0] == cli("store", "verify", "--lab", lab.root)[0] == 0
    for query in (
        "SELECT run_id, started_at, status FROM runs",
        "SELECT delivery_id, file, sha256, run_id, is_retracted FROM deliveries",
        "SELECT delivery_id, run_id, ended_run_id FROM readings",
        "SELECT run_id, valid_from, expanded_u FROM figure_history",
        "SELECT measured_at, value FROM control_results WHERE standing = 'current'",
    ):
        assert stored(lab.lab, f"{query} ORDER BY ALL") == stored(released.lab, f"{query} ORDER BY ALL")


@pytest.mark.parametrize("has_journal", [False, True])
def test_a_plain_copy_of_a_released_lab_can_be_restored(cli, released, lab, has_journal):
    if has_journal:
        take_in_only(lab.lab)
        lab.lab.store.unlink()
    else:
        shutil.rmtree(lab.lab.warehouse)
    assert cli("run", "--no-prefect", "--lab", lab.root)[0] == 1
    assert cli("store", "restore", released.root, "--lab", lab.root)[0] == 0
    assert (cli("store", "verify", "--lab", lab.root)[0], take_in_only(lab.lab).run_id) == (0, 4 + has_journal)
    assert stored(lab.lab, "SELECT count(*) FROM pt_rounds WHERE standing = 'current'") == [(6,)]
