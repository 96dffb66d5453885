"""The pandera schema of any described table. Importing pandera is slow: import this module only to validate."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrorReason, SchemaErrors

from contracts.columns import Column, Table
from contracts.errors import RunError
from contracts.inputs import KINDS

EMPTY = "gives no value, and one is required. Fill it in"
LARGEST = 1e100
"""Squares of squares of larger numbers overflow."""


class Failure(NamedTuple):
    """One broken rule, and which rows break it."""

    column: str | None
    reason: str
    mask: pl.Series


def _rule(holds: pl.Expr, reason: str, column: str | None = None) -> pa.Check:
    return pa.Check(lambda data: data.lazyframe.select(holds.fill_null(True)), error=reason, title=column)


def _column(column: Column) -> pa.Column:
    cell = pl.col(column.name)
    checks = []
    if column.type == "number":
        checks.append(_rule(cell.abs() < LARGEST, "is not a finite number of a usable size. Correct it"))
    if column.sign == "positive":
        checks.append(_rule(cell > 0, "must be above zero. Correct it"))
    if column.sign == "non_negative":
        checks.append(_rule(cell >= 0, "must not be negative. Correct it"))
    if column.choices:
        checks.append(_rule(cell.is_in(column.choices), f"must be one of: {', '.join(column.choices)}"))
    return pa.Column(column.dtype, checks, nullable=not column.required, description=column.description)


def _empty_columns(table: Table, frame: pl.DataFrame) -> frozenset[str]:
    """Optional columns of the right type that hold nothing. They can break no rule, and pandera is slow to see it."""
    return frozenset(
        column.name
        for column in table.columns
        if not column.required and frame.schema.get(column.name) == column.dtype and not frame[column.name].count()
    )


def _schema(table: Table, checks: list[pa.Check], skipped: frozenset[str]) -> pa.DataFrameSchema:
    columns = {column.name: _column(column) for column in table.columns if column.name not in skipped}
    return pa.DataFrameSchema(columns, checks, name=table.name, unique=list(table.key) or None)


@cache
def input_schema(kind_name: str, skipped: frozenset[str] = frozenset()) -> pa.DataFrameSchema:
    kind = KINDS[kind_name]
    checks = [_rule(kind.is_given(c.name), EMPTY, c.name) for c in kind.columns if c.required and c.censoring]
    if kind.one_of:
        groups = [pl.all_horizontal(kind.is_given(name) for name in group) for group in kind.one_of]
        checks.append(
            _rule(pl.any_horizontal(groups), f"is not enough. Fill in {kind.alternatives}", kind.one_of[0][-1])
        )
    return _schema(kind.table, checks, skipped)


@cache
def published_schema(table: Table, skipped: frozenset[str] = frozenset()) -> pa.DataFrameSchema:
    checks = []
    if {"status", "expanded_u", "expanded_u_pct"} <= set(table.names):
        is_empty = pl.col("expanded_u").is_null() & pl.col("expanded_u_pct").is_null()
        checks.append(_rule(is_empty == (pl.col("status") == "incomplete"), "U must be empty just when incomplete"))
        checks.append(_rule(pl.col("expanded_u") > 0, "U must be above zero"))
    return _schema(table, checks, skipped)


def failures(kind_name: str, rows: pl.DataFrame) -> Iterator[Failure]:
    """Every rule of an input contract that some row breaks."""
    try:
        input_schema(kind_name, _empty_columns(KINDS[kind_name].table, rows)).validate(rows, lazy=True)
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
    if frame.is_empty() and frame.schema == table.schema:
        return
    try:
        published_schema(table, _empty_columns(table, frame)).validate(frame, lazy=True)
    except SchemaErrors as errors:
        first = errors.failure_cases.row(0, named=True)
        raise RunError(
            f"The table {table.name} broke its contract ({first['column']}: {first['check']}: "
            f"{first['failure_case']}), so nothing was published. This is a fault in Incerta: please report it."
        ) from errors
