"""Whatever is published about a series has its key, in the database, in the files and in PostgreSQL."""

import hashlib
import re
from collections import Counter
from types import SimpleNamespace

import duckdb
import polars as pl
import psycopg
import pytest

from contracts.published import DASHBOARDS, INPUTS, RESULTS
from flows.cli import main
from tests.sql.test_released_stores import RELEASED, checkout
from tests.support.labs import QC, Bench, controls, day
from warehouse.publication import input_tables

NAMES = ("analyte", "method", "matrix")
SETTINGS = """
publish = {url_env = "TEST_KEYS_URL", schema = "keys"}
defaults = {bias_source = "none", stale_after_days = 100000}
"""


def key_of(*names):
    return hashlib.sha256("\x1f".join(name or "" for name in names).lower().encode()).hexdigest()[:12]


def everything_published(bench):
    """By name: each table, view and macro of the database, and each file."""
    with duckdb.connect(bench.lab.database, read_only=True) as database:
        for (name,) in database.sql("SHOW TABLES").fetchall():
            yield name, database.sql(f'FROM "{name}"').pl()
        for macro in ("uncertainty_at", "stated_uncertainty_at"):
            yield macro, database.sql(f"SELECT u.* FROM uncertainty AS own, {macro}(own.analyte, 1) AS u").pl()
    for path in bench.lab.published.glob("*.parquet"):
        yield path.name, pl.read_parquet(path)
    for path in bench.lab.published.glob("*.csv"):
        yield path.name, pl.read_csv(path, infer_schema=False).drop("published_run_id", strict=False)


@pytest.fixture(scope="module")
def story(tmp_path_factory, postgres):
    """The release publishes to PostgreSQL. Then an upgrade, a decision, an approval, an alias and a quiet night."""
    folder = tmp_path_factory.mktemp("keys")
    bench, seen = Bench(folder / "lab").settings(SETTINGS), {}
    bench.put("control_results", controls([*QC, 11.5], "Pb") + controls(QC, "Zinc", matrix="Soil"))
    with (
        pytest.MonkeyPatch.context() as patch,
        psycopg.connect(postgres.url, autocommit=True, options="-c search_path=keys") as copy,
    ):
        patch.setenv("TEST_KEYS_URL", postgres.url)
        patch.setattr(input_tables, "COMPACT_FROM", 1)

        def do(step, *arguments):
            assert main([*map(str, arguments), "--lab", str(bench.root)]) == 0, step
            seen[step] = {
                name: SimpleNamespace(
                    database=[tuple(row.values()) for row in bench.rows(f"FROM {name}")],
                    file=pl.read_parquet(bench.lab.published / f"{name}.parquet"),
                    copy=copy.execute(f'SELECT * FROM "{name}"').fetchall(),
                )
                for name in RESULTS | DASHBOARDS
            }

        checkout(next(iter(RELEASED)), folder / "released", bench)("run", "--no-prefect")
        copy.execute("CREATE VIEW mine AS SELECT * FROM dashboard_current")
        released = copy.execute("SELECT * FROM mine").fetchall()
        do("upgrade", "run", "--no-prefect")
        mine = copy.execute("SELECT * FROM mine").fetchall()
        zinc = "SELECT DISTINCT xmin::text FROM control_points WHERE analyte = 'Zinc'"
        written = [copy.execute(zinc).fetchall()]
        do("decide", "decide", "exclude", "Pb", "--date", day(8), "--reason", "Spilt")
        do("approve", "approve", "Pb", "--u-pct", 9, "--reason", "Reviewed")
        written.append(copy.execute(zinc).fetchall())
        bench.settings(SETTINGS + 'aliases.analyte = {Pb = "Lead"}')
        do("alias", "run", "--no-prefect")
        do("quiet", "run", "--no-prefect")
        yield SimpleNamespace(bench=bench, seen=seen, released=released, mine=mine, zinc_written=written)
        copy.execute("DROP SCHEMA keys CASCADE")


def test_everything_about_a_series_ends_with_its_key(demo, story):
    checked = set()
    for bench in (demo, story.bench):
        for name, rows in everything_published(bench):
            if "analyte" not in rows.columns or name == "_curves":
                continue
            assert rows.columns[-1] == "series_key", name
            for *names, key in rows.select(*NAMES, "series_key").unique().rows():
                if names[0] == "Pb" and re.match("approvals|decisions", name):
                    names[0] = "Lead"  # these keep the name of their day, and follow the series
                assert key == (names[0] and key_of(*names)), (name, names)
                checked.add(name)
    assert {"control_results", "changes.csv", "approvals.parquet", "decisions_in_force", "findings.csv"} <= checked
    assert len(checked) > 2 * len(RESULTS)
    assert all("series_key" in table.names for table in (RESULTS | INPUTS).values() if "analyte" in table.names)


def test_the_key_is_the_id_of_the_reports_page(demo):
    pages = "".join(path.read_text("utf-8") for path in demo.lab.report.parent.glob("series-*-*.js"))
    assert set(re.findall(r'(?m)^"(\w+)":', pages)) == set(demo.column("SELECT series_key FROM uncertainty"))


def test_csv_files_with_an_empty_matrix_join_without_losing_a_row(demo):
    def count(rest=""):
        files = (str(demo.lab.published / f"{name}.csv") for name in ("uncertainty", "recommendations"))
        query = "WITH levels AS (FROM read_csv(?)), series AS (FROM read_csv(?)) SELECT count(*) FROM levels "
        return duckdb.execute(query + rest, list(files)).fetchone()[0]

    assert count("JOIN series USING (analyte, method, matrix)") < count() == count("JOIN series USING (series_key)")


@pytest.mark.parametrize("step", ["upgrade", "decide", "approve", "alias", "quiet"])
def test_the_files_and_the_copy_that_the_release_made_say_what_the_database_says(story, step):
    def rounded(rows):
        return Counter(tuple(f"{x:.12g}" if isinstance(x, float) else x for x in row) for row in rows)

    for name, one in story.seen[step].items():
        database, copy = one.database, one.copy
        if name == "dashboard_freshness":  # its age differs from one moment to the next, and is in no file
            database, copy = ([(*row[:3], *row[4:]) for row in rows] for rows in (database, copy))
        assert rounded(one.file.rows()) == rounded(database) == rounded(copy), name


def test_a_users_view_on_the_released_copy_still_works(story):
    assert [row[:7] for row in story.mine] == [row[:7] for row in story.released] != []


def test_a_decision_and_an_approval_show_at_once(story):
    def lead(step, name):
        return story.seen[step][name].file.filter(series_key=key_of("Pb", "", ""))

    assert [lead(step, "control_points")["is_used"].to_list() for step in ("upgrade", "decide")] == [
        [True] * 9,
        [True] * 8 + [False],
    ]
    before, after = (lead(step, "dashboard_current").row(0, named=True) for step in ("decide", "approve"))
    assert (before["approved_u_pct"], before["stated_u_pct"]) == (None, pytest.approx(before["expanded_u_pct"]))
    assert (after["approved_u_pct"], after["stated_u_pct"], after["stated_u"]) == pytest.approx((9, 9, 0.09 * 10.05))


def test_the_last_results_are_used_again_and_the_chain_holds_no_key(story, cli):
    assert story.bench.column("SELECT series_computed FROM runs WHERE run_id > 1") == [2, 1, 1, 2, 0]
    assert story.zinc_written[0] == story.zinc_written[1] != []  # PostgreSQL was not sent its points again
    assert cli("store", "verify", "--lab", story.bench.root)[0] == 0
    with duckdb.connect(story.bench.lab.store, read_only=True) as store:
        entries = store.sql("FROM ledger WHERE kind IN ('approval', 'decision')").fetchall()
    assert (len(entries), "series_key" in str(entries)) == (2, False)
