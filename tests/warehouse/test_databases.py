"""SQL sources, against SQLite and a real PostgreSQL."""

import io
import os
import sqlite3
import threading
from datetime import date

import polars as pl
import pytest
import sqlalchemy
from pyarrow import parquet

from contracts.errors import Refusal
from contracts.settings import parse_settings
from tests.support.labs import controls
from tests.support.postgres import free_port
from transforms.cells.text import TYPED
from warehouse.sources import databases
from warehouse.sources.databases import fetch, make_engine

SOURCE = """
[[sources]]
name = "lims"
url_env = "TEST_LIMS_URL"
query = "SELECT * FROM qc WHERE analyte NOT LIKE '%:x' -- a comment"
kind = "control_results"
columns = { result_id = "id" }
cursor_column = "changed"
overlap = 3
retry_seconds = 0
"""


@pytest.fixture(params=["sqlite", "postgres"])
def lims(request, tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/lims.db" if request.param == "sqlite" else request.getfixturevalue("postgres").url
    monkeypatch.setenv("TEST_LIMS_URL", url)

    def execute(*statements):
        with make_engine(url).begin() as connection:
            for statement in statements:
                connection.execute(sqlalchemy.text(statement))

    execute(
        "DROP TABLE IF EXISTS qc",
        "CREATE TABLE qc (id int, analyte text, material text, measured_at date, value numeric, changed timestamp)",
        "INSERT INTO qc VALUES (1, 'Pb', 'QC', '2024-01-01', 1.234, '2024-01-01 10:00'), (2, 'Pb', 'QC', "
        "'2024-01-01', 2, '2024-01-01 10:00'),"
        "(3, 'Pb', 'QC', '2024-01-20', 3, '2024-01-20 10:00'), (9, 'Pb', 'QC', '2024-01-21', 9, '2999-01-01 10:00')",
    )
    return execute


def test_reading_on_with_corrections(bench, lims):
    assert bench.settings(SOURCE).run().values() == [1.234, 2, 3, 9]
    lims(
        "UPDATE qc SET value = 2.5, changed = '2024-01-22 08:00' WHERE id = 2",
        "INSERT INTO qc VALUES (4, 'Pb', 'QC', '2024-01-18', 4, '2024-01-18 00:00')",
    )
    assert (bench.run().values(), bench.counts()) == ([1.234, 2.5, 4, 3, 9], (4, 2, 2, 0))
    assert "rows_left_behind" not in bench.codes()
    assert bench.run().run().counts() == (0, 0, 0, 0)
    bench.settings(SOURCE.replace("a comment", "another") + 'constants = { matrix = "water" }').run()
    assert (bench.values(), bench.column("SELECT matrix FROM uncertainty")) == ([1.234, 2.5, 4, 3, 9], ["water"])


def test_without_ids_the_cursor_must_be_the_time(bench, lims):
    no_ids = SOURCE.replace('columns = { result_id = "id" }', "")
    assert "Map result_id" in bench.settings(no_ids).run().message("source_refused")
    bench.settings(no_ids.replace('"changed"', '"measured_at"')).run()
    lims("UPDATE qc SET value = 3.5 WHERE id = 3")
    assert bench.run().values() == [1.234, 2, 3.5, 9]


def test_a_query_cannot_write(bench, lims):
    assert bench.settings(SOURCE.replace("SELECT * FROM qc", "DELETE FROM qc")).run().summary.exit_status == 3
    assert len(bench.settings(SOURCE).run().values()) == 4


@pytest.mark.parametrize("fault", ["down", "wrong password", "malformed", "unset"])
def test_a_failing_source_is_reported_without_its_password(bench, cli, monkeypatch, postgres, fault):
    urls = {
        "down": f"postgresql://lab:{postgres.password}@127.0.0.1:{free_port()}/lims",
        "wrong password": postgres.url.replace(postgres.password, postgres.password + "2"),
        "malformed": f"postgresql:/lab:{postgres.password}@127.0.0.1",
        "unset": "",
    }
    monkeypatch.setenv("TEST_LIMS_URL", urls[fault])
    bench.settings(SOURCE).put("control_results", controls([1, 2]))
    status, out, err = cli("run", "--no-prefect", "--lab", bench.root)
    assert (status, bench.values(), "source:lims was refused" in out) == (3, [1, 2], True)
    assert ("after 3 tries" in out) == (fault in ("down", "wrong password"))
    assert postgres.password not in out + err + str(bench.rows("FROM findings") + bench.rows("FROM runs"))


def test_a_url_in_the_settings_is_refused_and_not_repeated(bench, cli):
    bench.settings(SOURCE.replace("TEST_LIMS_URL", "postgresql://lab:hunter2@127.0.0.1/lims"))
    status, _, err = cli("run", "--lab", bench.root)
    assert (status, "never the URL" in err, "hunter2" in err) == (2, True, False)


TODAY = date(2024, 6, 1)


def source(text=SOURCE, **changes):
    return parse_settings(text).sources[0].model_copy(update=changes)


def ids(pull):
    return sorted(int(text.strip(TYPED)) for text in pl.read_parquet(pull.data)["id"])


@pytest.fixture(params=["subqueries work", "subqueries are refused"])
def subqueries(request):
    """SQL Server is not to be had in tests, so the database is made to refuse what that one would."""

    def refuse(connection, cursor, statement, parameters, *_):
        return ("SELECT nonsense FROM nowhere", ()) if "AS pulled" in statement else (statement, parameters)

    if request.param == "subqueries are refused":
        sqlalchemy.event.listen(sqlalchemy.Engine, "before_cursor_execute", refuse, retval=True)
        request.addfinalizer(lambda: sqlalchemy.event.remove(sqlalchemy.Engine, "before_cursor_execute", refuse))
    return request.param == "subqueries work"


@pytest.fixture
def statements():
    sent = []

    def note(connection, cursor, statement, *_):
        sent.extend([statement] * ("FROM" in statement))

    sqlalchemy.event.listen(sqlalchemy.Engine, "after_cursor_execute", note)
    yield sent
    sqlalchemy.event.remove(sqlalchemy.Engine, "after_cursor_execute", note)


def test_the_second_night_takes_any_query_that_the_first_took(lims, subqueries, statements):
    lims("INSERT INTO qc VALUES (5, 'Pb', 'QC', '2024-01-17', 5, '2024-01-17 00:00'), (6, 'Pb', 'QC', NULL, 6, NULL)")
    queries = [
        "SELECT * FROM qc ORDER BY measured_at DESC;",
        "WITH lead AS (SELECT * FROM qc WHERE analyte <> ';--') SELECT * FROM lead ORDER BY id",
        "SELECT * FROM qc; -- it's all; of them",
        "-- QC\n;SELECT * FROM qc /* all */ ;\n/* of; them */\n",
    ]
    for query in queries:
        first = fetch(source(query=query), None, TODAY)
        second = fetch(source(query=query), first.cursor, TODAY)
        assert (ids(first), ids(second), second.cursor) == ([1, 2, 3, 5, 6, 9], [3, 5, 6, 9], first.cursor)
        assert ("AS pulled" in statements[-1]) == subqueries
    assert ids(fetch(source(cursor_column="id"), "number 9", TODAY)) == [6, 9]


def test_the_same_rows_give_the_same_plain_bytes(lims):
    up, down = (fetch(source(query=f"SELECT * FROM qc ORDER BY id {way}"), None, TODAY) for way in ("ASC", "DESC"))
    column = parquet.read_metadata(io.BytesIO(up.data)).row_group(0).column(1)
    assert (up.data == down.data, column.compression, column.has_dictionary_page) == (True, "UNCOMPRESSED", False)


def test_a_locked_table_does_not_hang_the_night(lims):
    engine = make_engine(os.environ["TEST_LIMS_URL"])
    with engine.connect() as other:
        other.exec_driver_sql("BEGIN EXCLUSIVE" if engine.name == "sqlite" else "LOCK TABLE qc")
        with pytest.raises(Refusal, match=r"after 2 tries \(no answer within 0.3 seconds\).*raise timeout_seconds"):
            fetch(source(timeout_seconds=0.3, retries=1), "date 2024-01-20", TODAY)
    assert ids(fetch(source(), None, TODAY)) == [1, 2, 3, 9]


def test_an_endless_query_is_stopped(lims):
    before = set(threading.enumerate())
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    with pytest.raises(Refusal, match="no answer within"):
        fetch(source(query=endless, timeout_seconds=0.5, retries=0), None, TODAY)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_a_driver_that_cannot_be_stopped_is_left_behind(tmp_path, monkeypatch):
    released = threading.Event()

    def connect():
        released.wait()
        return sqlite3.connect(":memory:")

    (tmp_path / "lims.db").touch()
    monkeypatch.setenv("TEST_LIMS_URL", f"sqlite:///{tmp_path}/lims.db")
    monkeypatch.setattr(databases, "make_engine", lambda url: sqlalchemy.create_engine(url, creator=connect))
    try:
        with pytest.raises(Refusal, match="no answer within"):
            fetch(source(timeout_seconds=0.1, retries=0), None, TODAY)
    finally:
        released.set()


PAIRED = """
[[sources]]
name = "lims"
url_env = "TEST_LIMS_URL"
query = "SELECT * FROM results"
columns = { result_id = "id" }
cursor_column = "changed"
overlap = 3
routes = [
    { where = { kind = "DUP" }, kind = "duplicate_pairs", pairs = { suffix = "D" } },
    { where = { kind = "MS" }, kind = "recovery_runs", constants = { added = 10 }, pairs = { parent = "parent" } },
]
"""


@pytest.fixture
def paired(lims):
    rows = [
        (1, "Été-1", "sample", "NULL", 10), (2, " ÉTÉ-1 d", "DUP", "NULL", 11), (3, "X7", "MS", "'été-1'", 19),
        (4, "B", "sample", "NULL", 20), (5, "B-D", "DUP", "NULL", 21), (6, "C", "sample", "NULL", 30),
    ]  # fmt: skip
    lims(
        "DROP TABLE IF EXISTS results",
        "CREATE TABLE results (id int, sample text, kind text, parent text, value numeric, analyte text, "
        "measured_at date, changed date)",
        *(
            f"INSERT INTO results VALUES ({n}, '{name}', '{kind}', {parent}, {value}, 'Pb', '2024-01-01', '2024-01-01')"
            for n, name, kind, parent, value in rows
        ),
        "UPDATE results SET changed = '2024-03-01' WHERE id = 6",
    )
    return lims


def test_a_corrected_row_brings_its_partners_and_no_others(paired, subqueries, statements):
    cursor = fetch(source(PAIRED), None, TODAY).cursor
    assert ids(fetch(source(PAIRED), cursor, TODAY)) == [6]
    for corrected, expected in {1: [1, 2, 3, 6], 2: [1, 2, 3, 6], 3: [1, 2, 3, 6], 5: [4, 5, 6]}.items():
        paired(f"UPDATE results SET changed = '2024-03-02' WHERE id = {corrected}")
        assert ids(fetch(source(PAIRED), cursor, TODAY)) == expected
        assert (" IN (" in statements[-1]) == subqueries
        paired(f"UPDATE results SET changed = '2024-01-01' WHERE id = {corrected}")


def test_pairs_without_ids_are_fetched_whole(paired):
    paired("UPDATE results SET measured_at = changed")
    no_ids = source(PAIRED, columns={"result_id": ""}, cursor_column="measured_at")
    assert ids(fetch(no_ids, fetch(no_ids, None, TODAY).cursor, TODAY)) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("lims", ["sqlite"], indirect=True)
def test_one_result_of_an_old_pair_is_corrected_behind_the_cursor(bench, paired):
    bench.settings(PAIRED).run()
    paired(
        "UPDATE results SET value = 9.5, changed = '2024-03-02' WHERE id = 1",
        "UPDATE results SET value = 22, changed = '2024-03-02' WHERE id = 5",
    )
    pairs = bench.run().column("SELECT [value_1, value_2] FROM duplicate_pairs ORDER BY value_1")
    assert (pairs, bench.column("SELECT native FROM recovery_runs")) == ([[9.5, 11], [20, 22]], [9.5])
    assert bench.rows("FROM rejected_rows") == []
