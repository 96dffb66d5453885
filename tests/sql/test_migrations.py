"""The store's schema."""

import duckdb
import pytest

import sql
from contracts.errors import RunError
from contracts.inputs import KINDS
from tests.support.labs import controls
from warehouse.store.opening import migrate, open_store, schema_version

MIGRATIONS = sql.scripts("migrations")


def test_migrations_are_numbered_without_gaps():
    assert [int(name.split("/")[1][:3]) for name in MIGRATIONS] == list(range(1, len(MIGRATIONS) + 1))


def test_the_store_has_every_column_of_the_contracts(bench):
    bench.lab.warehouse.mkdir()
    with open_store(bench.lab) as store:
        for name, kind in KINDS.items():
            stored = store.sql(f"FROM {name}").pl().schema
            assert {fact: stored[fact] for fact in kind.facts} == {fact: kind.table.schema[fact] for fact in kind.facts}


def test_a_migration_backs_up_first_and_is_all_or_nothing(tmp_path):
    path = tmp_path / "qc.duckdb"
    migrate(path, MIGRATIONS[:1])
    with pytest.raises(duckdb.Error, match="already exists"):
        migrate(path, [*MIGRATIONS, MIGRATIONS[0]])
    with duckdb.connect(path, read_only=True) as store:
        assert ("control_results",) not in store.sql("SHOW TABLES").fetchall()
    migrate(path, MIGRATIONS)
    assert (schema_version(tmp_path / "qc.schema-1.backup.duckdb"), schema_version(path)) == (1, len(MIGRATIONS))


def test_a_newer_store_is_refused_untouched(bench):
    bench.run(control_results=controls([1, 2]))
    with duckdb.connect(bench.lab.store) as store:
        store.execute("INSERT INTO migrations VALUES (999, 'from the future')")
    before = bench.lab.store.read_bytes()
    with pytest.raises(RunError, match="newer Incerta"):
        bench.run()
    assert bench.lab.store.read_bytes() == before
