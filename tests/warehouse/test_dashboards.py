"""The dashboard views, and the copy in a real PostgreSQL."""

from collections import Counter

import psycopg
import pytest
from pytest import approx

from contracts.published import RESULTS
from tests.support.labs import QC, controls

SETTINGS = 'publish = {url_env = "TEST_DASHBOARD_URL", schema = "north"}\ndefaults.bias_source = "none"'
NAME = 'Pb\'; "é", \\.'


def test_views(demo):
    curve = demo.rows("FROM dashboard_curve WHERE analyte = 'ICPMS' ORDER BY concentration")
    assert (len(curve), curve[0]["expanded_u"], curve[-1]["expanded_u_pct"]) == (50, approx(2.6), approx(14.1))
    assert 0 <= demo.row("FROM dashboard_freshness")["age_hours"] < 2
    assert demo.of("dashboard_attention", "Sulfate")["code"] == "stale_data"
    assert (
        len(demo.rows("FROM dashboard_current"))
        == len(demo.rows("FROM dashboard_history"))
        == len(demo.rows("FROM uncertainty"))
    )


@pytest.fixture
def dashboard(postgres, monkeypatch):
    monkeypatch.setenv("TEST_DASHBOARD_URL", postgres.url)
    with psycopg.connect(postgres.url, autocommit=True, options="-c search_path=north") as connection:
        yield connection
        connection.execute("DROP SCHEMA north CASCADE")


def test_the_copy_is_whole_or_not_at_all(bench, dashboard, postgres):
    assert bench.settings(SETTINGS).run(control_results=controls([9, 10, 11], NAME)).summary.exit_status == 0
    for name in ("uncertainty", "precision", "uncertainty_history", "dashboard_current"):
        assert dashboard.execute(f'SELECT * FROM "{name}"').fetchall() == [
            tuple(row.values()) for row in bench.rows(f"FROM {name}")
        ]
    assert dashboard.execute("SELECT count(*) FROM pg_tables WHERE schemaname = 'north'").fetchall() == [
        (len(RESULTS),)
    ]
    assert dashboard.execute("SELECT count(*), max(expanded_u) FROM dashboard_curve").fetchall() == [(50, approx(4))]

    dashboard.execute(
        "CREATE VIEW mine AS SELECT run_id FROM uncertainty; ALTER TABLE runs ADD CONSTRAINT jam CHECK (run_id < 2)"
    )
    assert bench.run().summary.exit_status == 3
    assert ("could not be copied" in bench.summary.lines[-1], postgres.password in str(bench.summary)) == (True, False)
    assert dashboard.execute("SELECT * FROM mine").fetchall() == [(1,)]

    dashboard.execute("ALTER TABLE runs DROP CONSTRAINT jam; ALTER TABLE bias DROP COLUMN choice")
    assert bench.run().summary.exit_status == 0
    assert dashboard.execute("SELECT * FROM mine").fetchall() == [(3,)]
    assert dashboard.execute("SELECT run_id FROM uncertainty_history").fetchall() == [(1,)]


def assert_same_as_published(bench, dashboard):
    for name in RESULTS:
        copied = dashboard.execute(f'SELECT * FROM "{name}"').fetchall()
        assert Counter(copied) == Counter(tuple(row.values()) for row in bench.rows(f"FROM {name}")), name


def test_a_copy_gets_what_it_lacks_and_closed_history_only_once(bench, dashboard):
    def night(count):
        bench.run(control_results=[*controls(QC[:count]), *controls(QC, "Zinc")])

    closed = "SELECT xmin::text FROM uncertainty_history WHERE valid_to IS NOT NULL AND run_id = 1"
    bench.settings(SETTINGS)
    night(3), night(4)
    written = dashboard.execute(closed).fetchall()
    night(5)
    assert (len(written), dashboard.execute(closed).fetchall()) == (1, written)
    assert_same_as_published(bench, dashboard)

    for loss in ("DROP SCHEMA north CASCADE", "TRUNCATE uncertainty", "TRUNCATE changes"):
        dashboard.execute(loss)
        assert bench.run().column("SELECT DISTINCT run_id FROM uncertainty") == [3]  # nothing was worked out
        assert_same_as_published(bench, dashboard)

    dashboard.execute("ALTER TABLE runs ADD CONSTRAINT jam CHECK (run_id < 7)")
    night(6)
    dashboard.execute("ALTER TABLE runs DROP CONSTRAINT jam")
    night(7)
    assert_same_as_published(bench, dashboard)
