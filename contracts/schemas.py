"""The pandera schema of any described table.

pandera takes half a second to import, and milliseconds for each rule. So a frame is first held to all the schema's
rules at once, in polars. If one is broken, pandera validates the frame, and says which rule and where.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from contracts.columns import LARGEST, Column, Table
from contracts.errors import RunError
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.language import Message

if TYPE_CHECKING:
    import pandera.polars as pa

EMPTY = Message("gives no value, and one is required. Fill it in")


class Failure(NamedTuple):
    """One broken rule, and which rows break it."""

    column: str | None
    reason: str
    mask: pl.Series


class _Rule(NamedTuple):
    holds: pl.Expr
    """Null counts as true."""
    reason: str
    column: str | None = None

    def check(self) -> "pa.Check":
        import pandera.polars as pa

        holds = self.holds.fill_null(True)
        return pa.Check(lambda data: data.lazyframe.select(holds), error=self.reason, title=self.column)


def _column_rules(column: Column) -> Iterator[_Rule]:
    cell = pl.col(column.name)
    if column.type == "number":
        yield _Rule(cell.abs() < LARGEST, Message("is not a finite number of a usable size. Correct it"))
    if column.sign == "positive":
        yield _Rule(cell > 0, Message("must be above zero. Correct it"))
    if column.sign == "non_negative":
        yield _Rule(cell >= 0, Message("must not be negative. Correct it"))
    if column.choices:
        yield _Rule(cell.is_in(column.choices), Message("must be one of: {}", ", ".join(column.choices)))


def _input_rules(kind: Kind) -> Iterator[_Rule]:
    yield from (_Rule(kind.is_given(c.name), EMPTY, c.name) for c in kind.columns if c.required and c.censoring)
    if kind.one_of:
        groups = [pl.all_horizontal(kind.is_given(name) for name in group) for group in kind.one_of]
        yield _Rule(
            pl.any_horizontal(groups), Message("is not enough. Fill in {}", kind.alternatives), kind.one_of[0][-1]
        )


def _published_rules(table: Table) -> Iterator[_Rule]:
    if {"status", "expanded_u", "expanded_u_pct"} <= set(table.names):
        is_empty = pl.col("expanded_u").is_null() & pl.col("expanded_u_pct").is_null()
        yield _Rule(is_empty == (pl.col("status") == "incomplete"), Message("U must be empty just when incomplete"))
        yield _Rule(pl.col("expanded_u") > 0, Message("U must be above zero"))


def _schema(table: Table, rules: Iterable[_Rule], skipped: frozenset[str]) -> "pa.DataFrameSchema":
    import pandera.polars as pa

    columns = {
        column.name: pa.Column(
            column.dtype,
            [rule.check() for rule in _column_rules(column)],
            nullable=not column.required,
            description=column.description,
        )
        for column in table.columns
        if column.name not in skipped
    }
    checks = [rule.check() for rule in rules]
    return pa.DataFrameSchema(columns, checks, name=table.name, unique=list(table.key) or None)


def input_schema(kind_name: str, skipped: frozenset[str] = frozenset()) -> "pa.DataFrameSchema":
    return _schema(KINDS[kind_name].table, _input_rules(KINDS[kind_name]), skipped)


def published_schema(table: Table, skipped: frozenset[str] = frozenset()) -> "pa.DataFrameSchema":
    return _schema(table, _published_rules(table), skipped)


def _empty_columns(table: Table, frame: pl.DataFrame) -> frozenset[str]:
    """Optional columns of the right type that hold nothing. They can break no rule, and pandera is slow to see it."""
    return frozenset(
        column.name
        for column in table.columns
        if not column.required and frame.schema.get(column.name) == column.dtype and not frame[column.name].count()
    )


def _keeps_all(table: Table, rules: Iterable[_Rule], frame: pl.DataFrame) -> bool:
    """Whether the frame keeps the whole contract. Two keys with one hash also give False; pandera tells them apart."""
    schema = frame.schema
    if any(schema.get(column.name) != column.dtype for column in table.columns):
        return False
    if any(column.required and frame[column.name].has_nulls() for column in table.columns):
        return False
    columns = (column for column in table.columns if frame[column.name].count())
    holds = [rule.holds.all() for rule in chain(rules, *map(_column_rules, columns))]
    if table.key:
        holds.append(pl.struct(table.key).hash().n_unique() == pl.len())
    return bool(frame.select(pl.all_horizontal(True, *holds)).item())


def failures(kind_name: str, rows: pl.DataFrame) -> Iterator[Failure]:
    """Every rule of an input contract that some row breaks."""
    kind = KINDS[kind_name]
    if _keeps_all(kind.table, _input_rules(kind), rows):
        return
    from pandera.errors import SchemaErrorReason, SchemaErrors

    try:
        input_schema(kind_name, _empty_columns(kind.table, rows)).validate(rows, lazy=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            if error.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS:
                yield Failure(error.schema.name, EMPTY, rows[error.schema.name].is_null())
            elif error.reason_code == SchemaErrorReason.DATAFRAME_CHECK:
                column = error.check.title or error.schema.name
                yield Failure(column, error.check.error, ~error.check_output.to_series())
            else:
                raise


def check_published(table: Table, frame: pl.DataFrame) -> None:
    """Stop the run when a result breaks its own contract."""
    if (frame.is_empty() and frame.schema == table.schema) or _keeps_all(table, _published_rules(table), frame):
        return
    from pandera.errors import SchemaErrors

    try:
        published_schema(table, _empty_columns(table, frame)).validate(frame, lazy=True)
    except SchemaErrors as errors:
        first = errors.failure_cases.row(0, named=True)
        raise RunError(
            f"The table {table.name} broke its contract ({first['column']}: {first['check']}: "
            f"{first['failure_case']}), so nothing was published. This is a fault in Incerta: please report it."
        ) from errors


def broken_rows(table: Table, frame: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """The rows of a result that break its contract, each with the `fault`. `key` stands for the table's own.

    Columns that the frame does not have yet, such as the series' names, are not judged.
    """
    columns = [column for column in table.columns if column.name in frame.columns]
    faults = {f"{c.name} is empty": pl.col(c.name).is_null() for c in columns if c.required}
    for column in columns:
        if frame[column.name].count():
            faults |= {f"{column.name} {rule.reason.split('.')[0]}": ~rule.holds for rule in _column_rules(column)}
    faults |= {rule.reason: ~rule.holds for rule in _published_rules(table)}
    if key:
        faults["a row comes twice"] = pl.struct(key).is_duplicated()
    if frame.is_empty() or not frame.select(pl.any_horizontal(False, *faults.values()).any()).item():
        return frame.clear().with_columns(fault=pl.lit(None, pl.String))
    fault = pl.coalesce(pl.when(is_broken).then(pl.lit(reason)) for reason, is_broken in faults.items())
    return frame.with_columns(fault=fault).drop_nulls("fault")
