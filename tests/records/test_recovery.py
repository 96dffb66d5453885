"""A lost, damaged or older store: the refusal to run, backups, restoring and rebuilding."""

import shutil

import pytest

from tests.support.labs import Bench, controls
from tests.support.records import contents, edit, files_of, stored, take_in_only
from warehouse.lab import Lab
from warehouse.lock import locked
from warehouse.records import replacing


@pytest.fixture
def store(cli, lab):
    """`incerta store` on the lab: its exit status, and all that it says."""

    def call(*arguments):
        status, out, err = cli("store", *arguments, "--lab", lab.root)
        return status, out + err

    return call


def lose(lab, *names):
    for path in (lab.root / name for name in names):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def garble(lab):
    """All but the file's headers."""
    data = lab.store.read_bytes()
    lab.store.write_bytes(data[:12288] + b"x" * (len(data) - 12288))


MISHAPS = {
    "no store": lambda lab, old: lose(lab, "warehouse/qc.duckdb"),
    "no warehouse": lambda lab, old: lose(lab, "warehouse"),
    "only the published database": lambda lab, old: lose(lab, "warehouse", "published/runs.parquet"),
    "only the journal": lambda lab, old: lose(lab, "warehouse/qc.duckdb", "warehouse/archive", "published"),
    "only the archive": lambda lab, old: lose(lab, "warehouse/qc.duckdb", "warehouse/journal", "published"),
    "an empty file": lambda lab, old: lab.store.write_bytes(b""),
    "a garbled file": lambda lab, old: garble(lab),
    "behind the journal": lambda lab, old: (shutil.copy(old.store, lab.store), lose(lab, "published")),
    "behind the publication": lambda lab, old: (lose(lab, "warehouse"), shutil.copytree(old.warehouse, lab.warehouse)),
    "a run deleted": lambda lab, old: edit(lab, "DELETE FROM runs WHERE run_id = 5"),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_such_a_store_does_not_run(cli, lab, backup, store, mishap):
    MISHAPS[mishap](lab.lab, backup)
    before = files_of(lab.lab.published)
    for _ in range(2):
        status, _, err = cli("run", "--no-prefect", "--lab", lab.root)
        assert (status, "incerta store restore DIR" in err, "incerta store rebuild" in err) == (1, True, True), err
    assert (files_of(lab.lab.published), store("verify")[0]) == (before, 1)


def test_a_lab_without_warehouse_and_publication_starts_afresh(lab):
    lose(lab, "warehouse", "published")
    assert take_in_only(lab.lab).run_id == 1


def test_rebuild_gives_the_same_store_without_the_inbox(cli, past, lab, store):
    lose(lab, "warehouse/qc.duckdb", "inbox")
    (lab.lab.warehouse / "cache").mkdir(exist_ok=True)
    status, out = store("rebuild")
    assert (status, "runs 1 to 5" in out, "Sealed again" in out) == (0, True, False)
    assert (contents(lab.lab), (lab.lab.warehouse / "cache").exists()) == (contents(past.lab), False)
    assert (store("verify")[0], cli("replay", 2, "--lab", lab.root)[0]) == (0, 0)
    lab.settings(lab.lab.settings_text().replace("= 3", "= 2"))
    assert lab.run().column("SELECT cause FROM changes WHERE run_id = 6") == ["setting"]


def test_rebuild_mends_edits_of_the_store_and_of_the_journal_and_keeps_the_old_store(past, lab, store):
    edit(lab.lab, "UPDATE control_results SET value = 5; UPDATE figure_history SET u_c = 1 WHERE run_id = 2")
    for name in ("00000002.json", "00000003.figure_history.parquet"):
        (lab.lab.warehouse / "journal" / name).write_text("{")
    assert (store("rebuild")[0], store("verify")[0], contents(lab.lab)) == (0, 0, contents(past.lab))
    (aside,) = lab.lab.warehouse.glob("replaced/*/qc.duckdb")
    assert aside.stat().st_size


def test_rebuild_says_what_is_lost(lab, store):
    lose(lab, "warehouse/qc.duckdb", "warehouse/journal/00000003.figure_history.parquet")
    sha256 = lab.row("FROM deliveries WHERE file LIKE '%pt_rounds%'")["sha256"]
    lose(lab, *lab.lab.archive.glob(f"{sha256}*"))
    away = lab.lab.inbox.rename(lab.root / "away")
    status, out = store("rebuild")
    assert (status, "figures of run 1 are lost" in out, "pt_rounds/data.csv" in out) == (3, True, True)
    away.rename(lab.lab.inbox)
    take_in_only(lab.lab)
    status, out = store("verify")
    assert (status, "Sealed again" in out, stored(lab.lab, "SELECT count(*) FROM pt_rounds")) == (0, True, [(6,)])


def published_past(lab):
    queries = (
        "FROM uncertainty_history WHERE NOT is_reconstructed",
        "FROM changes",
        "SELECT delivery_id, file, sha256, status, run_id FROM deliveries",
        "SELECT analyte, measured_at, value FROM control_results",
        "SELECT run_id, started_at, settings, account FROM runs WHERE run_id <= 5",
    )
    return [lab.rows(f"{query} ORDER BY ALL") for query in queries]


def test_without_a_journal_rebuild_draws_on_the_publication(past, lab, store):
    lose(lab, "warehouse/qc.duckdb", "warehouse/journal", "inbox/control_results")
    status, out = store("rebuild")
    assert (status, "as no journal has them: runs 1 to 5" in out, store("verify")[0]) == (0, True, 0)
    assert (lab.run().summary.run_id, published_past(lab)) == (6, published_past(past))


def test_a_break_in_the_journal_is_bridged_as_far_as_it_can_be(lab, store):
    lose(lab, "warehouse/qc.duckdb", "warehouse/journal/00000005.json", "published")
    status, out = store("rebuild")
    assert (status, "of runs 3 to 5" in out, store("verify")[0], take_in_only(lab.lab).run_id) == (3, True, 0, 6)
    assert len(list(lab.lab.warehouse.glob("replaced/*/journal/*.json"))) > 10


def test_a_rebuild_that_is_cut_short_can_be_repeated(cli, past, lab, store, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(replacing, "put_in_place", full)
        assert store("rebuild")[0] == 1
    assert cli("run", "--no-prefect", "--lab", lab.root)[0] == 1
    assert (store("rebuild")[0], contents(lab.lab)) == (0, contents(past.lab))


def test_an_older_backup_is_brought_up_to_date_from_the_journal(past, lab, backup, store):
    garble(lab.lab)
    sha256 = lab.row("FROM deliveries WHERE file LIKE '%pt_rounds%'")["sha256"]
    (lab.lab.archive / sha256).write_text("edited")
    before = files_of(backup.root)
    status, out = store("restore", backup.root)
    assert (status, "runs 2 to 5" in out, "incerta.toml is not as the backup has it" in out) == (0, True, True)
    assert (contents(lab.lab), store("verify")[0], files_of(backup.root)) == (contents(past.lab), 0, before)
    assert lab.lab.settings_text() == past.lab.settings_text()
    assert [path.read_text() for path in lab.lab.warehouse.glob("replaced/*/archive/*")] == ["edited"]
    assert (take_in_only(lab.lab).run_id, store("backup", backup.root)[0]) == (6, 0)


def test_or_from_the_publication_when_the_whole_warehouse_is_lost(past, lab, backup, store):
    lose(lab, "warehouse")
    away = (lab.lab.inbox / "control_results").rename(lab.root / "away")
    status, out = store("restore", backup.root)
    assert (status, "data.csv, received in run 2" in out) == (3, True)
    away.rename(lab.lab.inbox / "control_results")
    assert (lab.run().summary.run_id, published_past(lab)) == (6, published_past(past))
    assert store("verify")[0] == 0


def test_a_backup_restores_a_lab_on_a_new_machine(cli, past, lab, store, tmp_path):
    assert store("backup", tmp_path / "b")[0] == cli("store", "verify", "--lab", tmp_path / "b")[0] == 0
    assert cli("store", "restore", tmp_path / "b", "--lab", tmp_path / "new")[0] == 0
    new = Bench(tmp_path / "new").lab
    assert (contents(new), new.settings_text()) == (contents(past.lab), past.lab.settings_text())
    assert (new.budget_texts(), take_in_only(new).run_id) == (past.lab.budget_texts(), 6)


def test_a_second_backup_copies_only_the_store_and_what_is_new(lab, store, tmp_path):
    (lab.lab.warehouse / "cache").mkdir(exist_ok=True)
    (lab.lab.warehouse / "cache" / "x").touch()
    store("backup", tmp_path / "b")
    lab.put("control_results/more.csv", controls([1], "Zinc"))
    take_in_only(lab.lab)
    status, out = store("backup", tmp_path / "b")  # the store, one delivery, and the run's start and end
    assert (status, f"to {tmp_path / 'b'}. Files copied: 4" in out, (tmp_path / "b/warehouse/cache").exists()) == (
        0,
        True,
        False,
    )


@pytest.mark.parametrize("what", ["store", "archive"])
def test_altered_records_never_replace_a_sound_backup_nor_come_back_from_one(lab, backup, store, tmp_path, what):
    def alter(one):
        if what == "store":
            edit(one, "UPDATE pt_rounds SET value = 1")
        else:
            (one.archive / lab.row("FROM deliveries WHERE delivery_id = 1")["sha256"]).write_text("edited")

    alter(lab.lab)
    before = files_of(backup.root)
    assert (store("backup", backup.root)[0], files_of(backup.root)) == (1, before)
    status, out = store("backup", tmp_path / "new")
    assert (status, "with those faults" in out, Lab(tmp_path / "new").store.exists()) == (1, True, True)
    alter(backup)
    before = files_of(lab.root)
    status, out = store("restore", backup.root)
    assert (status, "is altered or damaged" in out, files_of(lab.root)) == (1, True, before)


def test_wrong_folders_are_refused(cli, lab, backup, store, tmp_path):
    other = Bench(tmp_path / "other")
    assert [cli("store", action, "--lab", other.root)[0] for action in ("verify", "rebuild")] == [2, 2]
    take_in_only(other.lab)
    assert [cli("store", action, backup.root, "--lab", other.root)[0] for action in ("backup", "restore")] == [2, 2]
    for folder in (lab.root, lab.lab.inbox / "copy", other.root, lab.lab.settings_file):
        assert store("backup", folder)[0] == 2
    assert store("restore", tmp_path / "absent")[0] == 2
    with locked(lab.lab):
        assert store("backup", backup.root)[0] == store("restore", backup.root)[0] == store("rebuild")[0] == 1
