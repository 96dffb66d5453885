"""A run works out only the series that changed, and publishes what a run from scratch would."""

import json
import os
import shutil

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from contracts.published import INPUTS, RESULTS
from tests.support.histories import Story, set_today
from tests.support.labs import QC, Bench, controls, day, pt_rounds, read_csv
from transforms import frames
from warehouse import memory
from warehouse.publication import draft, input_tables, result_tables
from warehouse.report import series_files
from warehouse.store.past_figures import BY_SERIES

SEEDS = [int(seed) for seed in os.environ.get("INCERTA_TEST_SEEDS", "1 2").split()]
TONIGHT = ("valid_from", "valid_to", "changed_at")
"""Two runs are not at the same moment, so these are compared by their order."""


def comparable(name, rows):
    rows = rows.with_columns(pl.col(column).rank("dense") for column in TONIGHT if column in rows.columns)
    if name in ("uncertainty", "uncertainty_curves", "findings"):
        rows = rows.drop("run_id")  # a night with nothing new leaves the last one's
    return rows


def assert_same_tables(one, other):
    with duckdb.connect(one.database, True) as first, duckdb.connect(other.database, True) as second:
        for name in (RESULTS | INPUTS).keys() - {"runs", "audit_trail"}:
            order = "ORDER BY ALL" if name in INPUTS or name in ("uncertainty_history", "changes") else ""
            both = [comparable(name, database.sql(f"FROM {name} {order}").pl()) for database in (first, second)]
            if name in BY_SERIES and not result_tables.LONG_FROM:  # there only a series' own rows keep their order
                both = [rows.sort("series_key", maintain_order=True) for rows in both]
            assert_frame_equal(*both, rel_tol=1e-9, abs_tol=1e-12)
            if name in RESULTS:
                both = [comparable(name, pl.read_parquet(lab.published / f"{name}.parquet")) for lab in (one, other)]
                assert_frame_equal(*both, rel_tol=1e-9, abs_tol=1e-12)
    both = [pl.read_parquet(lab.published / "dashboard_curve.parquet") for lab in (one, other)]
    assert_frame_equal(*both, rel_tol=1e-9, abs_tol=1e-12)


def report_data(lab):
    def read(text):
        return json.loads(text, parse_float=lambda number: float(f"{float(number):.6g}") if "e-1" not in number else 0)

    (index,) = lab.report.parent.glob("index-*.js")
    lists = [read(line.partition(" = ")[2][:-1]) for line in index.read_text(encoding="utf-8").split("\n")[1:-1]]
    places = index.with_name(index.name.replace("index", "series"))
    places = read(places.read_text(encoding="utf-8").split("\n")[1].partition(" = ")[2][:-1])
    files = {path.name: path.read_text(encoding="utf-8") for path in lab.report.parent.glob("series-*-*.js")}
    assert files.keys() == set(places["file"])
    entries = {name: read(text.partition(" = ")[2][:-1]) for name, text in files.items()}
    assert all(2 * places["file"].count(name) >= len(held) for name, held in entries.items())
    pages = {id_: entries[name][id_] for id_, name in zip(places["id"], places["file"], strict=True)}
    for page in pages.values():
        for part in filter(None, (page["history"], page["changes"])):
            part.update({name: len(set(part[name])) for name in TONIGHT if name in part})
    return lists, pages


@pytest.mark.parametrize("seed", SEEDS)
def test_any_history_gives_what_a_full_recomputation_gives(tmp_path, monkeypatch, seed):
    if seed % 2:
        monkeypatch.setattr(input_tables, "COMPACT_FROM", 135)
        monkeypatch.setattr(draft, "SPARE_FROM_BYTES", 0)
        monkeypatch.setattr(result_tables, "LONG_FROM", 0)
        monkeypatch.setattr(series_files, "SERIES_A_FILE", 4)
        monkeypatch.setattr(frames, "LONG_STRETCH", 3)
    story, computed = Story(tmp_path / "lab", seed), []
    set_today(monkeypatch, story.today)
    lab = story.bench.run()
    for night, events in enumerate(story.nights(11)):
        print(night, events)
        set_today(monkeypatch, story.today)
        twin = Bench(shutil.copytree(lab.root, tmp_path / str(night) / "lab", ignore=shutil.ignore_patterns("cache")))
        lab.run(story.as_of), twin.run(story.as_of)
        assert_same_tables(lab.lab, twin.lab)
        if lab.lab.settings().publish.report:
            assert report_data(lab.lab) == report_data(twin.lab)
        computed.append((series_computed(lab), series_computed(twin)))
        shutil.rmtree(twin.root)
    assert any(0 < some < everything for some, everything in computed)


def series_computed(lab):
    return lab.column("SELECT series_computed FROM runs")[-1]


@pytest.fixture
def lab(bench, monkeypatch):
    set_today(monkeypatch, day(10))
    rows = [row for name in ("Lead", "Zinc", "Boron") for row in controls(QC, name)]
    return bench.run(control_results=rows, pt_rounds=pt_rounds([(10.2, 10), (9.7, 10)] * 3))


def test_only_a_series_with_news_is_worked_out_with_those_of_nearly_its_name(lab, cli):
    assert series_computed(lab) == 3
    lab.put("control_results/more.csv", controls([10.5], "Zinc", start=8))
    assert series_computed(lab.run()) == 1
    assert set(lab.column("SELECT run_id FROM uncertainty")) == {2}
    lab.put("pt_rounds/more.csv", pt_rounds([(6 + n / 10, 10) for n in range(5)], "Leads"))
    assert series_computed(lab.run()) == 2
    assert lab.of("uncertainty", "Lead")["status"] == "provisional"
    assert series_computed(lab.settings('[[series]]\nanalyte = "Boron"\nloq = 1').run()) == 1
    assert series_computed(lab.settings('# a comment\n[[series]]\nanalyte = "Boron"\nloq = 1').run()) == 0
    assert cli("replay", 5, "--lab", lab.root)[0] == 0


def test_long_tables_keep_the_rows_that_did_not_change(bench, monkeypatch):
    monkeypatch.setattr(input_tables, "COMPACT_FROM", 1)
    monkeypatch.setattr(result_tables, "LONG_FROM", 1)
    set_today(monkeypatch, day(120))
    lab = bench.run(control_results=[row for name in ("Lead", "Zinc") for row in controls(QC, name)])
    stored = "SELECT analyte, value FROM compact.control_results AS own JOIN compact.control_results_series_id "
    stored += "USING (series_id) ORDER BY own.rowid"
    before = lab.rows(stored)

    lab.put("control_results/more.csv", controls([10.5], start=100))
    assert lab.run().rows(stored) == [*before, {"analyte": "Lead", "value": 10.5}]
    assert [tuple(row.values()) for row in lab.rows("SELECT analyte, run_id FROM uncertainty")] == [
        ("Zinc", 2),
        ("Lead", 2),
    ]
    assert [row["analyte"] for row in read_csv(lab.lab.published / "uncertainty.csv")] == ["Lead", "Zinc"]

    lab.settings('[[series]]\nanalyte = "Lead"\nprecision_window_months = 1').run()
    assert lab.column("SELECT unused_reason FROM control_results WHERE analyte = 'Lead' ORDER BY measured_at") == [
        *["outside_window"] * len(QC),
        None,
    ]


def test_a_published_file_that_was_edited_is_not_built_on(lab):
    with duckdb.connect(lab.lab.database) as database:
        database.execute("UPDATE control_results SET value = 0; DELETE FROM uncertainty_history")
    assert series_computed(lab.run()) == 3
    assert sorted(lab.values()) == sorted(3 * QC)
    assert len(lab.rows("FROM uncertainty_history")) == 3


def test_nor_is_the_work_of_another_program(lab, monkeypatch):
    monkeypatch.setattr(memory, "_program", lambda: "another")
    assert series_computed(lab.run()) == 3


def test_backfill_is_published_though_nothing_else_changed(lab, cli, monkeypatch):
    monkeypatch.undo()
    assert cli("backfill", "--lab", lab.root)[0] == 0
    assert lab.column("SELECT count(*) FROM uncertainty_history WHERE is_reconstructed") == [3]
    assert (
        sum(row["is_reconstructed"] == "true" for row in read_csv(lab.lab.published / "uncertainty_history.csv")) == 3
    )


def test_a_setting_bounds_the_files_of_history_and_not_the_database(lab, monkeypatch):
    lab.put("control_results/more.csv", controls([10.5], start=8))
    lab.run()
    set_today(monkeypatch, day(40_000))
    lab.settings("[publish]\nhistory_days = 30\ncsv_for_excel = true").run()
    assert lab.column("SELECT run_id FROM uncertainty_history WHERE analyte = 'Lead' ORDER BY 1") == [1, 2]
    assert pl.read_parquet(lab.lab.published / "uncertainty_history.parquet")["run_id"].to_list() == [1, 2, 1]
    assert (len(lab.rows("FROM changes")), pl.read_parquet(lab.lab.published / "changes.parquet").height) == (1, 0)
    lab.run()
    for path in lab.lab.published.glob("*.csv"):
        assert path.read_bytes().startswith(b"\xef\xbb\xbf") and path.read_bytes().count(b"\xef\xbb\xbf") == 1


def test_the_spare_database_becomes_an_exact_copy_unless_it_is_still_in_use(lab, monkeypatch, tmp_path):
    monkeypatch.setattr(draft, "SPARE_FROM_BYTES", 0)
    spare, staged = lab.lab.warehouse / "cache" / "spare.duckdb", lab.lab.staging / lab.lab.database.name
    for night, is_in_use in enumerate((False, True)):
        lab.put(f"control_results/{night}.csv", controls([10.5], start=8 + night))
        lab.run()
        old, inode = spare.read_bytes(), spare.stat().st_ino
        assert old != lab.lab.database.read_bytes()
        if is_in_use:
            os.link(spare, tmp_path / "snapshot")
        assert draft.begin_draft(lab.lab, from_published=True)
        assert staged.read_bytes() == lab.lab.database.read_bytes()
        assert (staged.stat().st_ino != inode) == is_in_use
    assert (tmp_path / "snapshot").read_bytes() == old
