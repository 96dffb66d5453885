"""The short cuts of a large lab, tried on a small one: they must change no figure."""

import os
import shutil
import subprocess
import sys
from datetime import timedelta

import polars as pl
import pytest

from contracts.published import INPUTS, RESULTS
from tests.support.histories import set_today
from tests.support.labs import QC, Bench, about, controls, day, need, pt_rounds, read_csv
from transforms import frames
from warehouse.publication import input_tables
from warehouse.store import past_figures, rows
from warehouse.store.opening import existing_store


def test_compact_views_hold_the_same_rows_as_tables(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(input_tables, "COMPACT_FROM", 1)
    shutil.copytree(demo.root, tmp_path / "lab")
    compact = Bench(tmp_path / "lab").run()
    assert {"control_results", "duplicate_pairs", "pt_rounds", "control_points"} <= set(
        compact.column("SELECT view_name FROM duckdb_views()")
    )
    columns = (
        "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE table_name = ? AND schema_name = 'main'"
    )
    for kind in (*INPUTS, "control_points"):
        assert compact.rows(f"FROM {kind} ORDER BY ALL") == demo.rows(f"FROM {kind} ORDER BY ALL")
        assert compact.rows(columns, kind) == demo.rows(columns, kind)

    folder = need(os.environ.get("INCERTA_TEST_OLD_DUCKDB"), "no DuckDB 1.x client; `make test` installs one")
    query = "SELECT count(DISTINCT (analyte, material, file, value)) + (SELECT count(signals) FROM control_points) "
    query += "FROM control_results"
    script = "import duckdb, sys; c = duckdb.connect(sys.argv[1], True); print(c.sql(sys.argv[2]).fetchall()[0][0])"
    found = subprocess.check_output(
        [sys.executable, "-c", script, compact.lab.database, query], env={**os.environ, "PYTHONPATH": folder}
    )
    assert [int(found)] == demo.column(query)


def test_slices_and_pages_of_any_size_give_the_same_tables(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "SLICE_ROWS", 700)
    monkeypatch.setattr(rows, "PAGE_ROWS", 333)
    shutil.copytree(demo.root, tmp_path / "lab")
    sliced, tables = Bench(tmp_path / "lab").run(), ("uncertainty", "precision", "bias", "control_charts")
    assert sliced.figures(tables) == about(demo.figures(tables))
    assert sliced.rows("FROM control_results") == demo.rows("FROM control_results")
    assert sliced.rows("SELECT code, message FROM findings") == demo.rows("SELECT code, message FROM findings")


def test_history_is_published_whole_in_pages_and_the_report_gets_the_newest(bench, monkeypatch):
    monkeypatch.setattr(past_figures, "PAGE_ROWS", 4)
    bench.settings('defaults.bias_source = "none"')
    for night in range(3):
        bench.run(control_results=[row for name in "ABC" for row in controls(QC[: 5 + night], name)])
    incremental = bench.rows("FROM uncertainty_history ORDER BY ALL")
    (bench.lab.published / "bias.parquet").unlink()
    assert bench.run().rows("FROM uncertainty_history ORDER BY ALL") == incremental
    expected = [(name, run) for name in "ABC" for run in (1, 2, 3)]
    for table, wanted in (("uncertainty_history", expected), ("changes", [one for one in expected if one[1] > 1])):
        parquet = pl.read_parquet(bench.lab.published / f"{table}.parquet")
        assert parquet.schema == RESULTS[table].schema
        stored = bench.rows(f"FROM {table} ORDER BY analyte, run_id")
        for found in (stored, parquet.to_dicts(), read_csv(bench.lab.published / f"{table}.csv")):
            assert [(row["analyte"], int(row["run_id"])) for row in found] == wanted
    history = bench.rows("FROM uncertainty_history WHERE analyte = 'B' ORDER BY run_id")
    assert [row["valid_to"] for row in history] == [history[1]["valid_from"], history[2]["valid_from"], None]
    with existing_store(bench.lab) as store:
        newest = past_figures.newest(store, 3, 2)["uncertainty_history"]
    assert newest.to_dicts() == bench.rows("FROM uncertainty_history WHERE run_id > 1 ORDER BY analyte, run_id")


@pytest.fixture
def lab(bench, monkeypatch):
    set_today(monkeypatch, day(10))
    return bench.run(control_results=controls(QC), pt_rounds=pt_rounds([(10.2, 10)] * 6))


def computed_by(lab):
    return lab.of("uncertainty", "Lead")["run_id"]


def test_a_night_with_nothing_new_keeps_the_figures_and_is_logged(lab, cli, monkeypatch):
    before, first = lab.figures(), lab.summary
    set_today(monkeypatch, day(11))
    lab.run().run()
    assert (computed_by(lab), lab.figures(), lab.counts()) == (1, before, (0, 0, 0, 0))
    assert lab.column("SELECT status FROM runs") == ["published"] * 3
    assert [line for line in lab.summary.lines if "Series" in line] == [
        line for line in first.lines if "Series" in line
    ]
    assert cli("replay", 3, "--lab", lab.root)[0] == 0


CHANGES = {
    "a new file": lambda lab: lab.put("control_results/more.csv", controls([11], start=8)),
    "a correction": lambda lab: lab.put("control_results", controls([*QC[:-1], 11])),
    "a file that is refused": lambda lab: lab.put("pt_rounds/bad.csv", "nonsense"),
    "a setting": lambda lab: lab.settings("[defaults]\ncoverage_factor = 3"),
    "a budget": lambda lab: lab.budget("lead", 'analyte = "Lead"\nmodel = "x"\ninputs.x = {value = 10, u = 1}'),
    "a lost table": lambda lab: (lab.lab.published / "bias.csv").unlink(),
    "a lost report": lambda lab: shutil.rmtree(lab.lab.report.parent),
}


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_ends_the_standstill(lab, change):
    CHANGES[change](lab)
    assert computed_by(lab.run()) == 2


def test_so_do_another_cut_off_and_a_retraction(lab, cli):
    assert computed_by(lab.run(as_of=day(3))) == 2
    assert computed_by(lab.run()) == 3
    cli("retract", lab.lab.inbox / "pt_rounds" / "data.csv", "--lab", lab.root)
    assert lab.of("uncertainty", "Lead")["status"] == "incomplete"


def test_data_turns_stale_though_nothing_arrives(lab, monkeypatch):
    assert "stale_data" not in lab.codes()
    set_today(monkeypatch, day(10) + timedelta(days=400))
    assert "stale_data" in lab.run().codes()


def test_a_night_with_nothing_new_imports_no_statistics(bench):
    lab = bench.run(control_results=controls(QC))
    code = "import sys; from flows.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    out = subprocess.check_output([sys.executable, "-c", code, "run", "--no-prefect", "--lab", lab.root], text=True)
    assert {"polars", "pandera", "scipy", "prefect"} & set(out.split()) == {"polars"}


def test_a_refused_file_keeps_its_exit_status(lab):
    lab.put("pt_rounds/bad.csv", "nonsense")
    assert (lab.run().summary.exit_status, lab.run().summary.exit_status, computed_by(lab)) == (3, 3, 2)
