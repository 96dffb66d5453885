"""Accounts, reasons, times, and what the log of runs must not publish."""

import json
import socket
import subprocess
import tomllib
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contracts.published import RESULTS
from contracts.schemas import check_published
from tests.support.labs import controls
from tests.support.records import files_of, stored, take_in_only
from warehouse.chain import ledger
from warehouse.chain.comments import WITHHELD, without_comments
from warehouse.store import history, runs
from warehouse.store.opening import existing_store
from warehouse.store.retraction import retract

ME = subprocess.run(["id", "-un"], capture_output=True, text=True).stdout.strip(), socket.gethostname()


def test_runs_retractions_and_settings_name_the_account_and_the_machine(lab, monkeypatch):
    assert [tuple(row.values()) for row in lab.rows("SELECT account, machine FROM runs")] == [ME] * 5
    monkeypatch.setenv("LOGNAME", "someone else")
    with existing_store(lab.lab) as store:
        retract(lab.lab, store, "wrong.csv", all_versions=False, undo=True)
        trail = RESULTS["audit_trail"].conform(ledger.audit_trail(store))
    check_published(RESULTS["audit_trail"], trail)
    assert trail.select("action", "subject", "reason", "run_id").rows() == [
        ("settings", "incerta.toml, budgets/broken.toml", None, 1),
        ("retraction", "inbox/control_results/wrong.csv", "Tin's; not ours", 3),
        ("settings", "incerta.toml", None, 3),
        ("backfill", None, None, 5),
        ("undo_retraction", "inbox/control_results/wrong.csv", None, None),
    ]
    assert set(trail.select("account", "machine").rows()) == {ME}


def test_an_empty_reason_is_refused(cli, lab):
    with pytest.raises(SystemExit, match="2"):
        cli("retract", "data.csv", "--reason", " ", "--lab", lab.root)


def test_comments_are_stored_and_not_published(past):
    plain = "[publish]\nreport = false\nworkbook = false\n"
    assert past.column("SELECT settings FROM runs") == [plain] * 2 + [plain + "[defaults]\ncoverage_factor = 3\n"] * 3
    assert json.loads(past.column("SELECT budgets FROM runs")[0]) == {"budgets/broken.toml": WITHHELD}
    assert [name for name, data in files_of(past.lab.published).items() if b"hunter2" in data] == []
    assert stored(past.lab, "SELECT bool_and(settings LIKE '%hunter2%') FROM runs") == [(True,)]


TRICKY = st.text("#\"'\\ a\n", max_size=8)
VALUES = st.one_of(
    TRICKY.map(json.dumps),
    *(TRICKY.map(lambda text, quote=quote: quote + text + quote) for quote in ("'", '"""', "'''")),
)
COMMENTS = st.text("#\"'\\ ", max_size=4).map(lambda text: f"#{text}SECRET{text}")


def _is_one_string(value):
    try:
        return len(tomllib.loads(f"a = [{value}]")["a"]) == 1
    except ValueError:
        return False


@given(st.lists(st.tuples(VALUES.filter(_is_one_string), COMMENTS), max_size=4), st.sampled_from(["\n", "\r\n"]))
def test_only_comments_go(lines, end):
    text = "".join(f"{note}{end}'#{n}' = [ {note}{end}{value}] {note}{end}" for n, (value, note) in enumerate(lines))
    public = without_comments(text)
    assert (tomllib.loads(public), "SECRET" in public) == (tomllib.loads(text), False)


def test_text_that_nests_too_deeply_is_withheld():
    assert without_comments("a = " + "[" * 5000 + "# SECRET") == WITHHELD


def test_a_clock_that_goes_back_does_not_reorder_runs(cli, bench, monkeypatch):
    bench.put("control_results", controls([1]))
    take_in_only(bench.lab)
    monkeypatch.setattr(ledger, "utc_now", lambda: datetime(2001, 1, 1))
    take_in_only(bench.lab)
    with existing_store(bench.lab) as store:
        run = runs.start_run(store, "", {}, None)
        figures_at = [run.now(), run.now()]
    first, second, third = stored(bench.lab, "SELECT started_at, finished_at FROM runs ORDER BY run_id")
    entries_at = [time for (time,) in stored(bench.lab, "SELECT recorded_at FROM ledger ORDER BY entry_id")]
    for times in ([*first, *second, third[0], *figures_at], entries_at):
        assert times == sorted(set(times))
    status, out, _ = cli("store", "verify", "--lab", bench.root)
    assert (status, "the clock was then behind that: runs 2 to 3." in out) == (0, True)


def test_nor_the_figures_and_curves(bench, monkeypatch):
    bench.settings('defaults.bias_source = "none"').run(control_results=controls([9, 10, 11]))
    monkeypatch.setattr(ledger, "utc_now", lambda: datetime(2001, 1, 1))
    monkeypatch.setattr(history, "datetime", type("Clock", (datetime,), {"now": lambda: datetime(2001, 1, 1, 14)}))
    bench.run(control_results=controls([9, 10, 11, 14]))
    first, second = bench.rows("FROM uncertainty_history ORDER BY valid_from")
    assert (first["run_id"], first["valid_to"], second["valid_to"]) == (1, second["valid_from"], None)
    assert stored(bench.lab, "SELECT arg_max(run_id, known_at) FROM curve_history") == [(2,)]
