"""The first ten minutes: the sample lab, its one screen, and the list of commands."""

import shlex
import shutil
import subprocess
from datetime import date, timedelta

import polars as pl
import pytest

from flows.cli import COMMANDS, GROUPS, main
from flows.demo import sample_lab as making
from flows.demo.sample_data import lims_export, qc_results
from tests.support.app import visiting
from tests.support.labs import Bench
from warehouse.lab import Lab
from warehouse.publication.reader import open_published


def rows(lab, query):
    with open_published(lab) as database:
        return database.sql(query).fetchall()


@pytest.fixture
def own_lab(sample_lab, tmp_path):
    return Bench(shutil.copytree(sample_lab.root, tmp_path / "a demo"))


def test_only_zinc_and_the_new_method_need_attention(sample_lab):
    found = rows(
        sample_lab.lab, "SELECT analyte, list(DISTINCT code) FROM findings WHERE severity <> 'info' GROUP BY 1"
    )
    assert {analyte: set(codes) for analyte, codes in found} == {
        "Zinc": {"above_approved", "failed_pt", "lasting_shift", "jump_in_u", "low_coverage"},
        "Atrazine": {"too_few_results"},
    }
    assert rows(sample_lab.lab, "SELECT DISTINCT analyte FROM uncertainty WHERE approval_id IS NULL") == [("Atrazine",)]
    assert rows(sample_lab.lab, "SELECT analyte, count(*) FROM control_charts WHERE lot <> '' GROUP BY 1") == [
        ("Nitrate", 2)
    ]


def test_the_approvals_name_a_role_and_are_not_back_dated(sample_lab):
    query = "SELECT DISTINCT approved_by, approved_on >= (SELECT min(started_at)::DATE - 1 FROM runs) FROM approvals"
    assert rows(sample_lab.lab, query) == [("Quality manager (demo)", True)]


@pytest.mark.parametrize("day", [date(2024, 2, 29), date(2027, 7, 31)])
def test_the_data_does_not_depend_on_the_calendar(day):
    usual = date(2026, 12, 23)
    for kind, results in qc_results(day).items():
        assert results.with_columns(pl.col("measured_at") + (usual - day)).equals(qc_results(usual)[kind])
    assert lims_export(day).drop("Analysis Date").equals(lims_export(usual).drop("Analysis Date"))
    days = qc_results(day)["control_results"]["measured_at"]
    assert days.max() - days.min() < timedelta(days=730)


def test_the_demo_fits_one_screen_and_its_next_step_works_as_printed(own_lab, cli, monkeypatch):
    monkeypatch.chdir(own_lab.root.parent)
    monkeypatch.setenv("PATH", "")
    status, out, err = cli("demo", own_lab.root, "--no-prefect")
    lines = (err + out).splitlines()
    assert (status, len(lines) < 30, "SIMULATED" in out) == (0, True, True)
    assert max(len(line) for line in lines if "file:" not in line and "--lab" not in line) <= 100
    assert f"  {own_lab.lab.report.as_uri()}" in lines
    story = [line for line in lines if line.startswith("Zinc: ")]
    assert (len(story), "14 % high" in story[0], "PT round W8 failed" in story[0]) == (2, True, True)
    answer = subprocess.run(shlex.split(lines[-1]), capture_output=True, encoding="utf-8", check=True).stdout
    assert answer.startswith("(20.2 ± ")
    assert "provisional" not in answer


def test_the_tutorial_s_files_work(own_lab, cli, tmp_path):
    lab = ("--lab", own_lab.root)
    assert "7 of 8 results" in cli("annotate", own_lab.root / "samples.csv", "-o", tmp_path / "out.csv", *lab)[1]
    assert cli("import", "--yes", own_lab.root / "try-import.csv", *lab)[0] == 0
    assert cli("run", "--no-prefect", *lab)[0] == 0
    assert rows(own_lab.lab, "SELECT status FROM uncertainty WHERE analyte = 'Fluoride'") == [("ok",)]
    assert rows(own_lab.lab, "SELECT kind, n_rows FROM data_summary WHERE analyte = 'Fluoride' ORDER BY 1") == [
        ("control_results", 26), ("duplicate_pairs", 26), ("recovery_runs", 26),
    ]  # fmt: skip


def test_a_demo_that_is_interrupted_can_be_made_again(tmp_path, cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(making, "run_pipeline", interrupt)
    assert cli("demo", tmp_path, "--no-prefect")[0] == 130
    assert list(tmp_path.iterdir()) == []


def test_a_folder_in_use_gets_no_demo(tmp_path, sample_lab, cli):
    (tmp_path / "results.csv").write_text("mine")
    assert (cli("demo", tmp_path)[0], [path.name for path in tmp_path.iterdir()]) == (2, ["results.csv"])
    assert cli("demo", sample_lab.root, "--examples")[0] == 2


def test_the_app_s_button_makes_the_same_lab(tmp_path, sample_lab):
    lab, query = Lab(tmp_path / "new"), "SELECT analyte, round(curve_u, 9), round(approved_u, 9) FROM uncertainty"
    with visiting(lab) as client:
        assert client.post("/start/demo").json() == {"run": True, "next": "/index.html"}
        client.site.runner.wait()
    assert rows(lab, query) == rows(sample_lab.lab, query)


def test_a_bare_call_lists_every_command_under_its_job(capsys):
    with pytest.raises(SystemExit) as stop:
        main([])
    text = capsys.readouterr().err
    assert (stop.value.code, max(map(len, text.splitlines())) <= 80, len(set(COMMANDS))) == (2, True, len(COMMANDS))
    for heading, names in GROUPS.items():
        lines = text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0].splitlines()
        assert [line.split()[0] for line in lines] == list(names)
        assert all(line.endswith(".") for line in lines)
