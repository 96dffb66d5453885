"""SQL sources, against SQLite and a real PostgreSQL."""

import pytest
import sqlalchemy

from tests.support.labs import controls
from tests.support.postgres import free_port
from warehouse.sources.databases import make_engine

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
