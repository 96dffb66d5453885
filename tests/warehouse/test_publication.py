"""The published folder, as dashboards meet it."""

import os
import subprocess
import sys

import polars as pl
import pytest
from pytest import approx

from contracts.errors import RunError
from contracts.published import DASHBOARDS, INPUTS, RESULTS
from tests.support.labs import controls, need, read_csv
from warehouse import computation

HOLDER = (
    "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == 'r'); print('open'); "
    "input(); print(c.sql('SELECT count(*) FROM control_results').fetchall()[0][0])"
)
OLD_CLIENT = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=True)
for (name,) in database.sql("SHOW TABLES").fetchall():
    database.sql(f'FROM "{name}"').fetchall()
lateral = "SELECT u.expanded_u FROM (VALUES ('icpms', 1000)) AS t(analyte, c), uncertainty_at(t.analyte, t.c) AS u"
macros = "SELECT reported_value(101.25, 1.02), reported_u(0.996), "
macros += "conformity_decision(2, 0.5, 1, rule := 'guarded_rejection')"
assert database.sql(macros).fetchall() == [("101.2", "1.0", "reject")]
print(duckdb.__version__, database.sql(lateral).fetchall()[0][0])
"""


def test_every_table_keeps_its_contract_and_comments(demo):
    for name, table in (RESULTS | INPUTS).items():
        columns = demo.rows(
            "SELECT column_name, comment FROM duckdb_columns() WHERE table_name = ? AND schema_name = 'main'", name
        )
        assert [tuple(column.values()) for column in columns] == [(c.name, c.description) for c in table.columns]
        assert demo.column("SELECT comment FROM duckdb_tables() WHERE table_name = ?", name) == [table.description]


def test_parquet_and_csv_hold_the_same_unrounded_figures(demo):
    rows = demo.rows("FROM uncertainty")
    assert pl.read_parquet(demo.lab.published / "uncertainty.parquet").to_dicts() == rows
    in_csv = [
        float(row["expanded_u"]) if row["expanded_u"] else None
        for row in read_csv(demo.lab.published / "uncertainty.csv")
    ]
    assert in_csv == [row["expanded_u"] for row in rows]
    assert {path.stem for path in demo.lab.published.glob("*.parquet")} == {*RESULTS, *DASHBOARDS}


def test_a_duckdb_1_client_reads_it(demo):
    folder = need(os.environ.get("INCERTA_TEST_OLD_DUCKDB"), "no DuckDB 1.x client; `make test` installs one")
    command = [sys.executable, "-c", OLD_CLIENT, demo.lab.database]
    version, u = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": folder}, text=True).split()
    assert (version[:2], float(u)) == ("1.", approx(141))


def test_the_macro_in_a_lateral_join_with_clashing_names(demo):
    rows = demo.rows(
        "SELECT u.analyte, expanded_u FROM (VALUES (' icpms ', 1000, NULL), ('ICPAES', 1, 'aquaref 2013'), "
        "('ICPMS', 1, 'other'), "
        "('ICPMS', NULL, NULL)) AS t(analyte, c, method), uncertainty_at(analyte, c, method_name := method) AS u "
        "ORDER BY 1"
    )
    assert rows == [
        {"analyte": "ICPAES", "expanded_u": approx(38.325)},
        {"analyte": "ICPMS", "expanded_u": approx(141)},
    ]


@pytest.mark.parametrize("mode", ["r", "w"])
def test_a_run_succeeds_while_another_process_holds_the_file(bench, mode):
    bench.run(control_results=controls([1, 2]))
    command = [sys.executable, "-u", "-c", HOLDER, bench.lab.database, mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "open\n"
        assert bench.run(control_results=controls([1, 2, 3])).values() == [1, 2, 3]
        assert holder.communicate("\n")[0] == "2\n"


def test_results_that_break_their_contract_are_not_published(bench, monkeypatch):
    bench.run(control_results=controls([1, 2]))
    before = {path: path.read_bytes() for path in bench.lab.published.rglob("*") if path.is_file()}
    compute = computation.compute

    def faulty(*arguments):
        results = compute(*arguments)
        results.tables["uncertainty"] = results.tables["uncertainty"].with_columns(u_rw=float("nan"))
        return results

    monkeypatch.setattr(computation, "compute", faulty)
    with pytest.raises(RunError, match="uncertainty broke its contract"):
        bench.run(control_results=controls([1, 2, 3]))
    assert {path: path.read_bytes() for path in bench.lab.published.rglob("*") if path.is_file()} == before
    monkeypatch.undo()
    assert bench.run().column("SELECT status FROM runs") == ["published", "failed", "published"]


def test_users_text_stays_text(bench):
    names = ["'; DROP TABLE runs; --", "=1+1", "{0} [red] %s"]
    bench.run(control_results=[row for name in names for row in controls([1, 2], name)])
    assert bench.column("SELECT analyte FROM uncertainty") == names
    assert [row["analyte"] for row in read_csv(bench.lab.published / "uncertainty.csv")] == [
        names[0],
        "'=1+1",
        names[2],
    ]
