"""Which rows belong to a run, and the checksums that seal them."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from contracts.inputs import KINDS
from warehouse.chain import digests
from warehouse.database import Connection


@dataclass(frozen=True)
class Sealed:
    """A table that only gains rows."""

    key: str = "run_id"
    """Either the run that added a row, or a number that grows from run to run."""
    is_unique: bool = False
    changing: tuple[str, ...] = ()
    """Columns that later runs or retractions update. They are not sealed, but checked against the record of changes."""


HISTORY = ("figure_history", "curve_history")
TABLES = {
    **dict.fromkeys(KINDS, Sealed("row_id", is_unique=True, changing=("standing",))),
    "labels": Sealed("label_id", is_unique=True),
    "deliveries": Sealed(changing=("is_retracted",)),
    "readings": Sealed(changing=("ended_run_id", "rows_known", "reader")),
    "rejections": Sealed("reading_id"),
    **dict.fromkeys(("held_rows", "reading_periods"), Sealed("reading_id")),
    **dict.fromkeys(("standing_changes", "copied_rows", "row_questions"), Sealed()),
    **dict.fromkeys(HISTORY, Sealed()),
}
NUMBERED = {name: table.key for name, table in TABLES.items() if table.key != "run_id"}

Marks = dict[str, int]
"""The highest key in each numbered table."""


class Seal(TypedDict):
    n_rows: int
    columns: dict[str, str]
    """The checksum of each column that the table then had."""
    span: NotRequired[list[int]]
    """The first and last key, in a numbered table."""


Seals = dict[str, Seal]


def marks(store: Connection) -> Marks:
    highest = ", ".join(f"(SELECT coalesce(max({key}), 0) FROM {name})" for name, key in NUMBERED.items())
    return dict(zip(NUMBERED, store.sql(f"SELECT {highest}").fetchall()[0], strict=True))


def tables_with_rows_of(store: Connection, run_id: int | None) -> list[str]:
    """Among the tables whose rows name their run."""
    names = [name for name in TABLES if name not in NUMBERED and (run_id is not None or name in HISTORY)]
    found = store.sql(
        "SELECT " + ", ".join(f"(SELECT count(*) FROM {name} WHERE {of_run(run_id)})" for name in names)
    ).fetchall()[0]
    return [name for name, count in zip(names, found, strict=True) if count]


def of_run(run_id: int | None) -> str:
    """SQL that chooses a run's rows. Without a run, it chooses the history that `backfill` reconstructed."""
    return "run_id IS NULL" if run_id is None else f"run_id = {int(run_id)}"


def seal_rows(store: Connection, run_id: int | None, before: Marks, after: Marks) -> Seals:
    """Only the tables that gained rows are read, and only those rows."""
    spans = {name: [before[name] + 1, after[name]] for name in before if after.get(name, 0) > before[name]}
    found: Seals = {}
    for name in (*spans, *tables_with_rows_of(store, run_id)):
        columns = [column for column in digests.column_types(store, name) if column not in TABLES[name].changing]
        digest = _digest(store, name, name, sorted(columns), run_id, spans.get(name))
        found[name] = Seal(n_rows=digest.n_rows, columns=digest.columns)
        if name in spans:
            found[name]["span"] = spans[name]
    return found


def breach(store: Connection, name: str, seal: Seal, run_id: int | None, source: str | None = None) -> str | None:
    """How a table's rows differ from their seal, if they do. `source` is a copy to look at in its place."""
    if lost := sorted(set(seal["columns"]) - set(digests.column_types(store, source or name))):
        return f"the column {lost[0]} is missing"
    now = _digest(store, name, source or name, sorted(seal["columns"]), run_id, seal.get("span"))
    if now.n_rows != seal["n_rows"]:
        verb = "deleted" if now.n_rows < seal["n_rows"] else "inserted"
        return f"rows were {verb} ({seal['n_rows']:,} were sealed, and {now.n_rows:,} are there)"
    altered = [column for column, checksum in seal["columns"].items() if now.columns[column] != checksum]
    if altered and not TABLES[name].is_unique:  # an edit can reorder the rows, which moves every later column
        return f"a value was altered, in the column {altered[0]}" + " or another" * (len(altered) > 1)
    return f"a value was altered, in the column {' and '.join(altered)}" if altered else None


def _digest(
    store: Connection, name: str, source: str, columns: list[str], run_id: int | None, span: list[int] | None
) -> digests.Digest:
    if span is None:
        return digests.of_rows(store, source, columns, of_run(run_id))
    table, (first, last) = TABLES[name], map(int, span)
    if table.is_unique:
        return digests.of_span(store, source, columns, table.key, first, last)
    return digests.of_rows(store, source, columns, f"{table.key} BETWEEN {first} AND {last}")
