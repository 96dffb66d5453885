"""A year of a laboratory, through the commands. With bias_source = "none", U is twice the SD of its controls."""

import json
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from datetime import date
from io import StringIO
from statistics import mean, stdev

import duckdb
import pytest

from flows.cli import main
from tests.support.histories import set_today
from tests.support.labs import INCERTA, QC, Bench, as_csv, controls, day, read_csv
from tests.support.records import copy_of
from warehouse.decisions.deciding import undo
from warehouse.decisions.desk import Signature, open_desk
from warehouse.lock import Busy, locked

SETTINGS = """[defaults]
bias_source = "none"
stale_after_days = 1000
[[series]]
analyte = "Lead"
upper_limit = 11
decision_rule = "guarded_acceptance"
"""
GOOD = QC * 3
SPILT, REAL = 14.0, 13.5
BAD_NIGHTS = [13.9, 6.1, 13.2, 6.9, 13.6, 6.5]
WHO = ("--by", "O'Neil <QM>")


def results(lead):
    rows = [*controls(lead), *controls([*GOOD, REAL], "Zinc"), *controls(QC[:4], "Tin"), *controls([5], "Boron")]
    return [row | {"unit": "mg/L"} for row in rows]


class Year(Bench):
    def __init__(self, root):
        super().__init__(root)
        self.said = {}

    def do(self, step, *arguments, status=0):
        with redirect_stdout(StringIO()) as output:
            assert main([*map(str, arguments), "--lab", str(self.root)]) == status, step
        self.said[step] = output.getvalue()
        return self.said[step]

    def look(self, *arguments):
        return json.loads(self.do("lookup", "lookup", *arguments, "--json"))


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """Import, review, exclude, approve all; a bad spell, acknowledge, approve again; a year later."""
    lab, seen = Year(tmp_path_factory.mktemp("year") / "lab").settings(SETTINGS), {}
    export = lab.root.parent / "controls.csv"
    with pytest.MonkeyPatch.context() as patch:
        set_today(patch, day(30))
        export.write_text(as_csv(results([*GOOD, SPILT])), encoding="utf-8")
        lab.do("import", "import", export, "--yes")
        lab.do("run", "run", "--no-prefect")
        seen["first"] = {name: lab.look(name, 10) for name in ("Lead", "Zinc")}
        lab.do("review", "review")
        lab.do("exclude", "decide", "exclude", "lead", "--date", day(24), "--reason", "Spilt; <b>twice</b>", *WHO)
        lab.do("keep", "decide", "keep", "Zinc", "--date", day(24), "--value", REAL, "--reason", "Checked")
        lab.do("all", "approve", "--all", "--reason", "First review", *WHO)
        seen["record"] = (lab.lab.published / "approvals" / "approval-1.html").read_bytes()
        seen["approvals"] = lab.rows("FROM approvals")

        set_today(patch, day(60))
        lab.put("control_results/whole export.csv", results([*GOOD, SPILT, *BAD_NIGHTS]))
        lab.do("bad night", "run", "--no-prefect")
        seen["bad"] = {"stated": lab.look("Lead", 10), "nightly": lab.look("Lead", 10, "--nightly")}
        seen["copy"] = copy_of(lab, lab.root.parent / "bad night")
        lab.do("acknowledge", "decide", "acknowledge", "above_approved", "Lead", "--reason", "Lamp replaced")
        seen["acknowledged"] = lab.of("findings", "Lead", "code = 'above_approved'")

        set_today(patch, day(90))
        lab.do("again", "approve", "Lead", "--u-pct", 40, "--accept-doubts", "--reason", "After the lamp")
        set_today(patch, date(2025, 1, 30))
        lab.do("eve", "run", "--no-prefect")
        seen["eve"] = lab.codes("Zinc")
        set_today(patch, date(2025, 1, 31))
        lab.do("due", "run", "--no-prefect")
    lab.seen = seen
    return lab


@pytest.fixture
def lab(year, tmp_path):
    """The lab after its bad night, to do things to."""
    return Year(copy_of(year.seen["copy"], tmp_path / "lab").root)


def test_excluding_and_keeping_settle_the_doubts(year):
    lead, zinc = year.seen["first"].values()
    assert lead["doubts"] == zinc["doubts"] == ["one_row_decides"]
    assert lead["expanded_u"] == pytest.approx(2 * stdev([*GOOD, SPILT]))
    assert [(one["analyte"], one["accepted_doubts"]) for one in year.seen["approvals"]] == [
        ("Lead", None),
        ("Zinc", None),
    ]
    assert year.row("FROM stated_uncertainty_at('Zinc', 10)")["expanded_u"] == pytest.approx(2 * stdev([*GOOD, REAL]))
    assert "Tin has doubts (too_few_results)" in year.said["all"] and "Boron has no U" in year.said["all"]
    assert "decision" in year.column("SELECT cause FROM changes WHERE analyte = 'Lead' ORDER BY run_id")[0]


def test_a_night_changes_no_approved_figure_and_says_that_the_evidence_is_above_it(year):
    stated, nightly = year.seen["bad"].values()
    assert (stated["expanded_u"], stated["approval_id"]) == (pytest.approx(2 * stdev(GOOD)), 1)
    assert (nightly["expanded_u"], nightly["approval_id"]) == (pytest.approx(2 * stdev([*GOOD, *BAD_NIGHTS])), None)
    assert (stated["decision"], nightly["decision"]) == ("accept", "reject")
    assert "significantly above the approved" in stated["approval_warnings"][0]
    assert "approved" in year.said["bad night"]
    assert year.seen["acknowledged"]["is_acknowledged"]


def test_the_assessor_s_question_is_answered_by_one_command(year):
    answer = year.do("then", "lookup", "Lead", 10, "--on", day(70))
    assert answer.startswith("(10.00 ± 0.47) mg/L (k = 2)\n") and 0.46 < 2 * stdev(GOOD) <= 0.47
    assert f"Approval 1, by O'Neil <QM> on {day(30)}: First review" in answer
    assert f"control results (24, from {day(0)} to {day(23)})" in answer
    assert "approval-1.html" in answer
    assert "approval 1 held" in year.do("that day", "lookup", "Lead", 10, "--on", day(90))
    assert year.do("now", "lookup", "Lead", 10).startswith("(10.0 ± 4.0) mg/L")
    year.do("before", "lookup", "Lead", 10, "--on", day(29), status=2)
    days = "(VALUES (29), (30), (89), (90)) AS days (n)"
    found = f"SELECT n, approval_id FROM {days}, stated_uncertainty_at('lead', 10, on_date := DATE '2024-01-01' + n)"
    assert [tuple(row.values()) for row in year.rows(f"{found} ORDER BY n")] == [(30, 1), (89, 1), (90, 3)]
    assert year.at("Lead", 10)["expanded_u"] == pytest.approx(2 * stdev([*GOOD, *BAD_NIGHTS]))
    assert year.row("FROM stated_uncertainty_at('Tin', 10)")["approval_id"] is None


def test_an_earlier_approval_and_its_record_never_change(year):
    assert year.rows("FROM approvals WHERE approval_id < 3") == year.seen["approvals"]
    record = (year.lab.published / "approvals" / "approval-1.html").read_bytes()
    assert record == year.seen["record"]
    assert b"Spilt; &lt;b&gt;twice&lt;/b&gt;" in record
    (review,) = (year.lab.published / "approvals").glob("review-*.html")
    assert "Boron" in review.read_text(encoding="utf-8")


def test_a_review_falls_due_on_its_day_though_nothing_else_happens(year):
    assert "review_due" not in year.seen["eve"]
    assert year.column("SELECT analyte FROM findings WHERE code = 'review_due'") == ["Zinc"]


def test_past_runs_replay_and_are_explained_with_the_decisions_of_their_time(year):
    for run_id in (1, 3, 7):
        year.do("replay", "replay", run_id)
    first, later = (year.do("explain", "explain", "lead", *when) for when in (("--run", 1), ("--on", day(45))))
    assert "run 1" in first and "Decision" not in first and f"{2 * stdev([*GOOD, SPILT]):.4g}" in first
    assert "run 4" in later and "Decision 1: the result QC" in later and "Approval 1, by" in later
    assert "Approval 3, by" in year.do("explain", "explain", "Lead")


def test_annotate_the_steps_and_the_acceptance_limits_follow_the_approval(year, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text("analyte,value\nLead,9\nTin,10\n")
    year.do("annotate", "annotate", source, "-o", out)
    lead, tin = read_csv(out)
    assert (lead["reported_u"], lead["approval_id"], lead["decision"], tin["approval_id"]) == ("3.6", "3", "reject", "")
    year.do("annotate", "annotate", source, "-o", out, "--nightly")
    assert float(read_csv(out)[0]["expanded_u"]) == pytest.approx(2 * stdev([*GOOD, *BAD_NIGHTS]))
    limit = year.of("acceptance_limits", "Lead", "rule = 'guarded_rejection' AND u_at = 'result'")
    assert (limit["acceptance_limit"], limit["approval_id"]) == (pytest.approx(11 / 0.6), 3)
    year.do("steps", "steps", "-o", out)
    assert [read_csv(out)[1][name] for name in ("Uncertainty Value", "Approval")] == ["40%", "3"]
    year.do("steps", "steps", "-o", out, "--nightly")
    assert "Approval" not in read_csv(out)[0]
    tonight = 200 * stdev([*GOOD, *BAD_NIGHTS]) / mean([*GOOD, *BAD_NIGHTS])
    top_step = {row["Service_title"]: row["Uncertainty Value"] for row in reversed(read_csv(out))}
    assert top_step["Lead"] == f"{int(tonight) + 1}%"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("approve", "Tin"), "--accept-doubts"),
        (("approve", "Boron", "--u-pct", 30), "no U to approve"),
        (("approve", "Zinc", "--u-pct", 5), "--accept-narrower"),
        (("approve", "Zinc", "--run", 4), "have changed since run 4"),
        (("approve", "Zinc", "--review-by", "2020-01-01"), "not in the future"),
        (("approve", "Zinc", "--all"), "name one series"),
        (("approve", "Zinc", "--by", " "), "the name is empty"),
        (("decide", "exclude", "Lead", "--date", day(24)), "decision 1 already says so"),
        (("decide", "exclude", "Lead", "--date", day(500)), "no result on"),
        (("decide", "exclude", "Lead", "--date", day(1), "--value", 3), "QC, 9.8 mg/L"),
        (("decide", "acknowledge", "above_aproved"), "Did you mean above_approved"),
        (("decide", "acknowledge", "above_approved", "Zinc"), "no such finding"),
        (("decide", "undo", 9), "no decision 9"),
    ],
)
def test_what_is_refused_records_nothing(lab, cli, arguments, words):
    journal = sorted((lab.lab.warehouse / "journal").iterdir())
    status, _, error = cli(*arguments, "--reason", "why", "--lab", lab.root)
    assert (status, words in error) == (2, True), error
    assert sorted((lab.lab.warehouse / "journal").iterdir()) == journal


def test_what_is_expressly_accepted_is_recorded_so_and_needs_the_settings_that_were_run(lab, cli):
    arguments = ("approve", "Tin", "--u-pct", 1, "--accept-doubts", "--accept-narrower", "--reason", "Customer's")
    lab.settings(SETTINGS + "coverage_factor = 3")
    assert "settings have changed" in cli(*arguments, "--lab", lab.root)[2]
    lab.settings(SETTINGS).do("approve", *arguments)
    row, answer = lab.of("approvals", "Tin"), lab.look("Tin", 20)
    assert (row["accepted_doubts"], row["is_narrower"], row["given_u_pct"]) == ("too_few_results", True, 1)
    assert (answer["expanded_u"], answer["status"]) == (pytest.approx(0.2), "ok")
    assert lab.look("Tin", 500)["doubts"] == ["outside_supported_range"]
    assert "above_approved" in lab.codes("Tin")


def test_a_corrected_result_stays_excluded_and_is_brought_up_and_several_matches_are_listed(lab, cli):
    rows = results([*GOOD[:-1], (GOOD[-1], 10.0), 10.2, *BAD_NIGHTS])
    for path in lab.lab.inbox.rglob("*.csv"):
        lab.put(path.relative_to(lab.lab.inbox).as_posix(), rows)
    lab.run()
    assert lab.of("control_results", "Lead", "NOT is_used")["value"] == 10.2
    assert "was 14 mg/L, and has been corrected to 10.2 mg/L" in lab.message("decision_outdated")
    error = cli("decide", "exclude", "Lead", "--date", day(23), "--reason", "x", "--lab", lab.root)[2]
    assert "several" in error and "10.4 mg/L" in error and "10 mg/L" in error
    lab.do("keep", "decide", "keep", "Lead", "--date", day(24), "--reason", "Typing error, now right")
    assert lab.column("SELECT decision_id FROM decisions_in_force ORDER BY 1") == [2, 3]
    assert lab.rows("FROM control_results WHERE analyte = 'Lead' AND NOT is_used") == []
    assert "decision_outdated" not in lab.codes()


def test_an_acknowledged_doubt_is_cleared_until_its_evidence_changes(lab):
    lab.do("acknowledge", "decide", "acknowledge", "too_few_results", "Tin", "--reason", "Rarely asked for")
    assert (lab.of("uncertainty", "Tin")["status"], lab.look("Tin", 10)["doubts"]) == ("ok", [])
    lab.do("replay", "replay", lab.of("uncertainty", "Tin")["run_id"])
    lab.put("control_results/tin.csv", controls([10.0, 10.1], "Tin", start=4))
    finding = lab.run().of("findings", "Tin", "code = 'too_few_results'")
    assert (finding["is_acknowledged"], lab.of("uncertainty", "Tin")["status"]) == (False, "provisional")


def test_a_retired_series_states_nothing_but_its_past_until_that_is_undone(lab, cli):
    lab.put("control_results/zinc.csv", controls([10.0], "Zinc", start=40))
    lab.do("retire", "decide", "retire", "Zinc", "--reason", "Subcontracted")
    assert (
        lab.rows("FROM uncertainty WHERE analyte = 'Zinc'") == lab.rows("FROM stated_uncertainty_at('Zinc', 9)") == []
    )
    assert "has had new rows since: 1" in lab.message("retired_series_has_data")
    assert "was retired" in cli("lookup", "Zinc", 10, "--lab", lab.root)[2]
    assert lab.look("Zinc", 10, "--on", day(40))["approval_id"] == 2
    lab.do("undo", "decide", "undo", 3, "--reason", "Back in house")
    assert lab.look("Zinc", 10)["approval_id"] == 2
    assert len(lab.rows("FROM control_results WHERE analyte = 'Zinc'")) == 26


@pytest.mark.parametrize("lost", [["qc.duckdb"], ["qc.duckdb", "journal"]])
def test_approvals_and_decisions_survive_a_rebuild(lab, lost):
    tables = {name: f"SELECT * EXCLUDE (chain_sha256) FROM {name}" for name in ("approvals", "decisions")}
    before, record = [lab.rows(query) for query in tables.values()], lab.lab.published / "approvals" / "approval-1.html"
    text = record.read_bytes()
    for path in (lab.lab.warehouse / name for name in lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    main(["store", "rebuild", "--lab", str(lab.root)])
    record.write_text("edited")
    lab.run().do("verify", "store", "verify")
    assert [lab.rows(query) for query in tables.values()] == before
    assert (record.read_bytes(), lab.look("Lead", 10)["expanded_u"]) == (text, pytest.approx(2 * stdev(GOOD)))
    assert lab.at("Lead", 10)["expanded_u"] == pytest.approx(2 * stdev([*GOOD, *BAD_NIGHTS]))


def test_they_survive_a_backup_and_an_edited_one_is_never_used(lab, cli, tmp_path):
    lab.do("backup", "store", "backup", tmp_path / "backup")
    with duckdb.connect(lab.lab.store) as store:
        store.execute("UPDATE ledger SET facts = replace(facts, 'First review', 'Forged') WHERE kind = 'approval'")
    assert cli("store", "verify", "--lab", lab.root)[0] == 1
    status, _, error = cli("run", "--no-prefect", "--lab", lab.root)
    assert (status, "has been altered" in error) == (1, True)
    other = Year(tmp_path / "elsewhere")
    other.do("restore", "store", "restore", tmp_path / "backup")
    assert other.run().rows("FROM approvals") == lab.rows("FROM approvals")


def test_two_decisions_at_one_desk_get_a_number_each(lab):
    with open_desk(lab.lab, Signature("Second thoughts")) as desk:
        assert [undo(desk, [number])[0]["decision_id"] for number in (1, 2)] == [3, 4]


def test_a_run_waits_for_a_person_s_act_and_not_for_another_run(lab):
    with ThreadPoolExecutor(1) as beside:
        with locked(lab.lab), pytest.raises(Busy):
            beside.submit(lab.run).result()
        with open_desk(lab.lab, Signature("Slowly")):
            run = beside.submit(lab.run)
            time.sleep(1.5)
        assert run.result().summary.exit_status == 0


def test_a_decision_waits_for_a_run_in_progress(lab):
    command = [*INCERTA, "decide", "undo", "1", "--reason", "Wrong day", "--lab", lab.root]
    with locked(lab.lab):
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")
        assert "Waiting" in process.stderr.readline()
        time.sleep(0.2)
        assert process.poll() is None
    assert (process.wait(120), lab.rows("FROM control_results WHERE excluded IS NOT NULL")) == (0, [])
    process.communicate()


def test_a_lookup_speaks_french_and_says_that_the_publication_is_as_of_a_date(lab, cli):
    lab.settings(SETTINGS.replace("[defaults]", '[defaults]\nlanguage = "fr"')).run(day(20))
    answer = lab.do("lookup", "lookup", "Lead", 10, "--nightly")
    assert answer.startswith("(10,00 ± 0,4") and f"après le {day(20)}" in answer and "Décision" in answer
    assert "Vouliez-vous dire Lead" in cli("lookup", "Laed", 10, "--lab", lab.root)[2]
