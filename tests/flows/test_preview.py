"""A preview says what the run then does, and leaves no trace."""

import json
import os
import sqlite3
import tempfile
from contextlib import closing
from datetime import date
from statistics import mean, stdev

import pytest

from contracts.errors import UsageError
from flows.preview import preview_run
from tests.support.labs import QC, controls
from tests.support.receivers import receiver
from warehouse import computation
from warehouse.lock import Busy, is_locked, locked

NO_BIAS = '[defaults]\nbias_source = "none"\n'
WIRED = """
[notifications]
url_env = "TEST_NOTIFY"
heartbeat_url_env = "TEST_HEARTBEAT"
[[sources]]
name = "lims"
url_env = "TEST_LIMS_URL"
query = "SELECT * FROM qc"
kind = "control_results"
cursor_column = "measured_at"
"""


def every_byte(root):
    """With the times and the folders, as the cache goes by those."""
    paths = (path for path in root.rglob("*") if path.suffix != ".lock")
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def u_pct(values):
    return pytest.approx(200 * stdev(values) / mean(values))


def test_it_foretells_the_run_and_keeps_nothing(bench, tmp_path, monkeypatch):
    def measure(day, value):
        with closing(sqlite3.connect(tmp_path / "lims.db")) as lims, lims:
            lims.execute("CREATE TABLE IF NOT EXISTS qc (analyte, material, measured_at, value)")
            lims.execute("INSERT INTO qc VALUES ('Zinc', 'QC', ?, ?)", [f"2024-01-{day:02}", value])

    for day, value in enumerate(QC[:7], 1):
        measure(day, value)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with receiver() as seen:
        monkeypatch.setenv("TEST_LIMS_URL", f"sqlite:///{tmp_path}/lims.db")
        monkeypatch.setenv("TEST_NOTIFY", f"json://{seen.address}/hook")
        monkeypatch.setenv("TEST_HEARTBEAT", f"http://{seen.address}/beat")
        bench.settings(NO_BIAS + WIRED).run(control_results=controls(QC) + controls(QC, "Tin"))
        measure(8, QC[7])
        bench.put("control_results/more.csv", controls([10.6, "lost", 9.5], start=8))
        before, n_sent = every_byte(bench.root), (len(seen.notices), len(seen.beats))

        preview = preview_run(bench.lab)

        assert every_byte(bench.root) == before
        assert (len(seen.notices), len(seen.beats)) == n_sent
        assert list(scratch.iterdir()) == []
        bench.run()
    assert (preview.compared_with, bench.summary.run_id, preview.counts["series_computed"]) == (1, 2, 2)
    assert tuple(preview.counts[f"rows_{name}"] for name in ("read", "stored", "known", "rejected")) == bench.counts()
    assert (preview.counts["rows_stored"], [row["value"] for row in preview.rejected_rows]) == (3, ["lost"])
    assert {
        row["analyte"]: (row["expanded_u_pct_before"], row["expanded_u_pct_after"], row["status_after"])
        for row in preview.levels
    } == {"Lead": (u_pct(QC), u_pct([*QC, 10.6, 9.5]), "ok"), "Zinc": (u_pct(QC[:7]), u_pct(QC), "ok")}
    assert (preview.series_before, preview.series_after) == ({"ok": 2, "provisional": 1}, {"ok": 3})
    assert [row["code"] for row in preview.new_findings] == ["rows_rejected"]
    assert [(row["analyte"], row["code"]) for row in preview.ended_findings] == [("Zinc", "too_few_results")]


def test_a_lab_that_has_never_run(bench, cli):
    bench.settings(NO_BIAS).put("control_results", controls([*QC, 20]))
    bench.put("pt_rounds/broken.xlsx", b"not a workbook")
    before = every_byte(bench.root)
    status, out, err = cli("run", "--preview", "--json", "--as-of", "2024-01-08", "--lab", bench.root)
    answer = json.loads(out)
    assert (status, answer["compared_with"], list(answer["refused"])) == (3, None, ["inbox/pt_rounds/broken.xlsx"])
    assert [(row["change"], row["expanded_u_pct_after"]) for row in answer["levels"]] == [("new", u_pct(QC))]
    assert every_byte(bench.root) == before
    assert "Prefect" not in err
    assert cli("run", "--json", "--lab", bench.root)[0] == 2


@pytest.fixture(scope="module")
def lab(module_bench):
    return module_bench.settings(NO_BIAS).run(control_results=controls(QC, unit="mg/L"))


def test_other_settings_or_another_date(lab, cli):
    before = every_byte(lab.root)
    (level,) = preview_run(lab.lab, settings_text=NO_BIAS + "coverage_factor = 3\n").levels
    assert level["change_pct"] == pytest.approx(50)
    (level,) = preview_run(lab.lab, settings_text=NO_BIAS + 'unit = "µg/L"\n').levels
    assert (level["change_pct"], level["level_after"]) == (pytest.approx(0, abs=1e-9), pytest.approx(10_050))
    status, out, _ = cli("run", "--preview", "--as-of", date(2024, 1, 3), "--lab", lab.root)
    # 2 × SD(10.1, 9.8, 10.3) is 0.5033, and their mean is 10.067
    assert (status, "0.503 mg/L = 5 %" in out, "ok → provisional" in out) == (0, True, True)
    with pytest.raises(UsageError, match="coverage_factor"):
        preview_run(lab.lab, settings_text="[defaults]\ncoverage_facter = 3\n")
    assert every_byte(lab.root) == before


def test_with_nothing_new_it_works_nothing_out_and_holds_no_run_up(lab, monkeypatch):
    compute, was_locked = computation.compute, []
    monkeypatch.setattr(computation, "compute", lambda *given: was_locked.append(is_locked(lab.lab)) or compute(*given))
    preview = preview_run(lab.lab)
    assert (preview.levels, preview.new_findings, preview.ended_findings) == ([], [], [])
    assert (preview.counts["series_computed"], was_locked) == (0, [False])
    with locked(lab.lab), pytest.raises(Busy):
        preview_run(lab.lab)


def test_where_links_are_not_allowed_the_archive_is_copied(lab, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "symlink", refuse)
    read_otherwise = '[[sources]]\nname = "qc"\nfiles = "control_results/*.csv"\nkind = "control_results"\n'
    preview = preview_run(lab.lab, settings_text=NO_BIAS + read_otherwise + 'constants = { matrix = "soil" }\n')
    assert {(row["matrix"], row["change"]) for row in preview.levels} == {("", "gone"), ("soil", "new")}
