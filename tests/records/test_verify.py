"""`incerta store verify` names what was altered or is missing."""

import hashlib
import json
import shutil
import signal
import struct
from dataclasses import replace

import duckdb
import pytest

from tests.support.labs import controls
from tests.support.mishaps import run_with_mishap
from tests.support.records import edit, files_of, stored, take_in_only
from warehouse.chain import digests, ledger


def verify(cli, lab, *more):
    return cli("store", "verify", *more, "--lab", lab.root)[:2]


def test_an_honest_lab_is_intact_and_untouched(cli, lab):
    before = files_of(lab.root)
    status, out = verify(cli, lab)
    assert (status, "Runs: 5. Deliveries: 4." in out, "Sealed" in out) == (0, True, False)
    assert files_of(lab.root) == before
    assert verify(cli, lab, "--contains", lab.column("SELECT chain_sha256 FROM runs")[2].upper())[0] == 0
    assert verify(cli, lab, "--contains", "0" * 64)[0] == 1


EDITS = {
    "UPDATE control_results SET value = nextafter(value, 99) WHERE row_id = 1": "in the column value.",
    "UPDATE control_results SET excluded = '' WHERE value = 11": "run 2 (from inbox/control_results/data.csv)",
    "DELETE FROM pt_rounds WHERE row_id = 6": "(6 were sealed, and 5 are there)",
    "INSERT INTO pt_rounds SELECT * REPLACE (7 AS row_id) FROM pt_rounds LIMIT 1": "the first has row_id 7",
    "UPDATE labels SET analyte = 'Gold' WHERE analyte = 'Lead'": "labels, among the rows of run 1",
    "UPDATE control_results SET standing = 'current' WHERE standing = 'withdrawn'": "which rows count was altered (2;",
    "UPDATE pt_rounds SET standing = 'replaced' WHERE row_id = 2": "pt_rounds: the record of which rows count",
    "DELETE FROM standing_changes WHERE run_id = 3": "standing_changes, among the rows of run 3",
    "DELETE FROM rejections": "rejections, among the rows of run 1",
    "UPDATE figure_history SET expanded_u = 1 WHERE run_id = 2": "figure_history, among the rows of run 2",
    "UPDATE figure_history SET valid_from = '2020-01-01' WHERE run_id = 2": "in the column valid_from",
    "INSERT INTO figure_history SELECT * REPLACE (4 AS run_id) FROM figure_history LIMIT 1": "the first has run_id 4",
    "UPDATE figure_history SET u_c = 1 WHERE run_id IS NULL": "among the reconstructed rows",
    "DELETE FROM curve_history WHERE run_id = 1": "curve_history, among the rows of run 1: rows were deleted",
    "UPDATE runs SET started_at = '2020-01-01' WHERE run_id = 2": "run 2 was altered, in the column started_at",
    "UPDATE runs SET settings = '' WHERE run_id = 1": "run 1 was altered, in the column settings",
    "DELETE FROM runs WHERE run_id = 2": "run 2 was deleted",
    "INSERT INTO runs SELECT * REPLACE (6 AS run_id) FROM runs LIMIT 1": "a run 6 was inserted",
    "UPDATE deliveries SET is_retracted = false": "wrong.csv (delivery 1) is no longer marked as retracted",
    "UPDATE readings SET ended_run_id = NULL": "of inbox/control_results/wrong.csv, was altered",
    "UPDATE ledger SET reason = 'another' WHERE kind = 'retraction'": "(retraction) was altered",
    "DELETE FROM ledger WHERE entry_id = 4": "the entry before entry 5 is missing",
    "DELETE FROM ledger WHERE entry_id > 9": "older than the publication|not the one that published",
    "DROP TABLE labels": "The store is damaged",
}  # fmt: skip


@pytest.mark.parametrize("statement", EDITS)
def test_an_edit_of_the_store_is_named(cli, lab, statement):
    edit(lab.lab, statement)
    status, out = verify(cli, lab)
    assert status == 1
    assert any(words in out for words in EDITS[statement].split("|")), out


@pytest.mark.parametrize("is_deleted", [False, True])
def test_so_is_a_file_of_the_archive_or_the_journal(cli, lab, is_deleted):
    sha256 = lab.row("FROM deliveries WHERE file LIKE '%wrong.csv'")["sha256"]
    journal = lab.lab.warehouse / "journal"
    for path in (*lab.lab.archive.glob(f"{sha256}*"), journal / "00000002.json", *journal.glob("*3.figure_history.*")):
        path.unlink() if is_deleted else path.write_bytes(path.read_bytes().replace(b"1", b"2"))
    status, out = verify(cli, lab)
    named = ("missing: 3\n", "wrong.csv, received in run 1", "00000002.json", "00000003.figure_history.parquet")
    assert (status, [words for words in named if words not in out]) == (1, [])


def test_a_lost_journal_is_copied_again_from_the_store(cli, lab):
    shutil.rmtree(lab.lab.warehouse / "journal")
    assert verify(cli, lab)[0] == 1
    take_in_only(lab.lab)
    assert verify(cli, lab)[0] == 0


def test_the_next_run_does_not_seal_what_was_slipped_in(cli, lab):
    edit(lab.lab, "INSERT INTO pt_rounds SELECT * REPLACE (7 AS row_id) FROM pt_rounds LIMIT 1")
    edit(lab.lab, "INSERT INTO curve_history SELECT * REPLACE (6 AS run_id) FROM curve_history LIMIT 1")
    take_in_only(lab.lab)
    status, out = verify(cli, lab)
    assert (status, "has row_id 7" in out, "name run 6 were inserted before it began" in out) == (1, True, True)


def test_a_chain_rewritten_in_the_store_and_the_journal_shows_against_the_publication(cli, lab):
    with duckdb.connect(lab.lab.store) as store:
        entries, previous = list(ledger.entries(store)), ""
        store.execute("DELETE FROM ledger")
        for entry in entries:
            forged = replace(entry, previous=previous, account="someone else")
            ledger.insert(store, replace(forged, sha256=(previous := forged.checksum())))
    shutil.rmtree(lab.lab.warehouse / "journal")
    assert "is not the one that published run 5" in verify(cli, lab)[1]


def test_a_column_added_later_breaks_no_seal(cli, lab):
    for table in ("control_results", "figure_history", "runs"):
        edit(lab.lab, f"ALTER TABLE {table} ADD COLUMN later INTEGER DEFAULT 1")
    assert verify(cli, lab)[0] == 0


def test_a_killed_run_is_no_fault_and_is_sealed_later(cli, lab):
    lab.put("control_results/more.csv", controls([10.3], start=20))
    assert run_with_mishap(lab, at_rename="precision.parquet") == -signal.SIGKILL
    status, out = verify(cli, lab)
    assert (status, "not sealed until the next run: run 6." in out) == (0, True)
    take_in_only(lab.lab)
    status, out = verify(cli, lab)
    assert (status, "next opened: run 6." in out) == (0, True)
    assert stored(lab.lab, "SELECT status FROM runs WHERE run_id = 6") == [("published",)]


def test_the_form_of_the_checksums_is_fixed(monkeypatch):
    """Seals must hold for decades, so these are worked out by hand from the form that the module describes."""

    def page(n_rows, n_empty, data):
        return hashlib.sha256(struct.pack("<qq", n_rows, n_empty) + data).digest()

    expected = {
        "id": page(2, 0, struct.pack("<qq", 1, 2)) + page(1, 0, struct.pack("<q", 3)),
        "x": page(2, 1, b"\x40" + struct.pack("<d", 0)) + page(1, 0, struct.pack("<d", 2.5)),
        "unit": page(2, 0, struct.pack("<ii", 3, 0) + "µg".encode()) + page(1, 1, b""),
        "time": page(2, 2, b"") + page(1, 0, struct.pack("<q", 1_000_000)),
    }
    monkeypatch.setattr(digests, "PAGE", 2)
    with duckdb.connect() as store:
        store.execute("CREATE TABLE t (id INTEGER, x DOUBLE, unit VARCHAR, time TIMESTAMP)")
        store.execute(
            "INSERT INTO t VALUES (2, '-0.0', '', NULL), (1, NULL, 'µg', NULL), (3, 2.5, NULL, '1970-01-01 00:00:01')"
        )
        found = digests.of_span(store, "t", list(expected), "id", 1, 3)
    assert found == (3, {name: hashlib.sha256(pages).hexdigest() for name, pages in expected.items()})


def test_an_entry_can_be_checked_from_its_file_as_the_manual_says(past):
    first, second = (json.loads((past.lab.warehouse / f"journal/0000000{n}.json").read_text()) for n in (1, 2))
    compact = {"sort_keys": True, "separators": (",", ":")}
    names = ("entry_id", "kind", "run_id", "recorded_at", "account", "machine", "subject", "reason")
    values = [*(first[name] for name in names), json.dumps(first["facts"], **compact), first["previous"]]
    assert hashlib.sha256(json.dumps(values, **compact).encode()).hexdigest() == first["sha256"] == second["previous"]
