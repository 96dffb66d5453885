"""A store that a released Incerta made opens whole. Each is made here, by that release's own code."""

import io
import os
import shutil
import subprocess
import sys
import tarfile

import pytest

import sql
from contracts.published import INPUTS
from tests.support.labs import QC, ROOT, controls, need, pairs, pt_rounds, recoveries
from warehouse.store.opening import schema_version

RELEASED = {"616d79d": 4}
"""The commit of each released format, and its number of migrations."""


def checkout(commit, folder, bench):
    """The command line of that release, for this lab."""
    archive = subprocess.run([need(shutil.which("git"), "no git"), "archive", commit], cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, f"this clone lacks the commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))

    def released(*arguments):
        command = [sys.executable, "-m", "flows", *arguments, "--lab", str(bench.root)]
        subprocess.run(command, cwd=folder, env={**os.environ, "PYTHONPATH": ""}, check=True)

    return released


@pytest.mark.parametrize("commit", RELEASED)
def test_a_released_store_opens_whole(commit, bench, tmp_path, cli):
    released = checkout(commit, tmp_path / "released", bench)
    bench.put("control_results", controls([*QC[:7], 11.4, "<1"], "Lead", lot="A") + controls(QC, "Zinc"))
    bench.put("control_results/wrong.csv", controls([1, 2], "Tin"))
    bench.put("duplicate_pairs", pairs([(10, 10.1 + n / 100) for n in range(8)], "Zinc"))
    bench.put("pt_rounds", pt_rounds([(10.2, 10), (9.7, 10)] * 3, "Zinc"))
    bench.put("recovery_runs", recoveries([95, 102, "abc"]))
    released("run", "--no-prefect")
    bench.put("control_results", controls([*QC, "<1"], "Lead", lot="A") + controls(QC, "Zinc"))
    released("retract", "inbox/control_results/wrong.csv")
    released("run", "--no-prefect")
    assert schema_version(bench.lab.store) == RELEASED[commit]
    tables = (
        *(INPUTS.keys() - {"sampling_duplicates"}),
        "deliveries",
        "rejected_rows",
        "uncertainty_history",
        "changes",
    )
    before = {table: bench.rows(f"FROM {table} ORDER BY ALL") for table in tables}
    zinc = bench.of("uncertainty", "Zinc")["expanded_u"]
    for command in (("lookup", "Zinc", 10), ("explain", "Zinc"), ("steps", "-o", tmp_path / "steps.csv")):
        assert cli(*command, "--lab", bench.root)[0] == 0  # from the release's publication

    bench.run()
    assert (schema_version(bench.lab.store), bench.counts()) == (len(sql.scripts("migrations")), (0, 0, 0, 0))
    for table, rows in before.items():
        names = [name for name in (rows[0] if rows else ["analyte"]) if name != "valid_to"]
        now = bench.rows(f"SELECT {', '.join(names)} FROM {table}")
        assert [row for row in rows if {name: row[name] for name in names} not in now] == []
    assert bench.of("uncertainty", "Zinc")["expanded_u"] == pytest.approx(zinc)
    assert bench.column("SELECT cause FROM changes WHERE cause LIKE '%setting%'") == []
    bench.put("control_results/again.csv", controls([*QC, 10.1], "Zinc", target_value=10))
    assert bench.run().column("SELECT target_value FROM control_results WHERE analyte = 'Zinc'") == [10] * 9


@pytest.mark.parametrize("commit", RELEASED)
def test_units_that_a_release_misread_are_put_right_from_the_archive(commit, bench, tmp_path):
    bench.put("control_results/air.csv", controls(QC, "HCl", unit="mg/Nm3") + controls(QC, "Platelets", unit="G/L"))
    bench.put("control_results/lost.csv", controls(QC, "Caesium", unit="Bq/L"))
    bench.put("control_results/right.csv", controls(QC, "Lead", unit="MG/L"))
    checkout(commit, tmp_path / "released", bench)("run", "--no-prefect")
    units = "SELECT DISTINCT unit, added_run_id FROM control_results ORDER BY analyte"
    assert bench.column(units) == ["Bq/L", "mg/nm³", "mg/L", "g/L"]
    for path in bench.lab.inbox.rglob("*.csv"):
        path.unlink()
    (bench.lab.archive / bench.row("FROM deliveries WHERE file LIKE '%lost%'")["sha256"]).unlink()
    assert [tuple(row.values()) for row in bench.run().rows(units)] == [
        ("Bq/L", 1),
        ("mg/Nm³", 2),
        ("mg/L", 1),
        ("G/L", 2),
    ]
    assert (len(bench.values()), bench.run().counts()) == (32, (0, 0, 0, 0))
