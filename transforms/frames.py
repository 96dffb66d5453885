"""Work on long frames without copying them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from itertools import pairwise
from math import ceil
from typing import TypeVar, cast

import polars as pl

SLICE_ROWS = 500_000
LONG_STRETCH = 300
Result = TypeVar("Result")


def looked_up(rows: pl.DataFrame, table: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """A left join to a table that has one row a key. Only the keys go through the join; the other columns stay put."""
    found = rows.lazy().select(on).join(table.lazy(), on=on, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(found.drop(on).collect().rechunk().get_columns())


def by_id(table: pl.DataFrame, key: str, column: str) -> pl.Expr:
    """`column` for each row's `key`, a small whole number that `table` has once at most. It is quicker than a join."""
    if table[column].null_count() == table.height:
        return pl.lit(None, table[column].dtype)
    keys, slots = table[key], table[column]
    if not keys.equals(pl.int_range(len(keys), eager=True).cast(keys.dtype)):  # a series' id is its position already
        slots = slots.clear(cast(int, keys.max()) + 1).scatter(keys, slots)
    return pl.lit(slots).gather(pl.col(key), null_on_oob=True)


def by_slices(rows: pl.DataFrame, work: Callable[[pl.DataFrame], Result]) -> list[Result]:
    """Work on rows that are sorted by `series_id`, some whole series at a time, on every core.

    The steps on the way then stay in the processor's cache, and use the same memory again.
    """
    ids = rows["series_id"]
    n_slices = ceil(rows.height / SLICE_ROWS)
    cuts = ids.gather([rows.height * number // n_slices for number in range(1, n_slices)])
    ends = sorted({*ids.search_sorted(cuts, side="right"), rows.height})
    with ThreadPoolExecutor(pl.thread_pool_size() + 1) as cores:  # one more, as each waits for Python at times
        return list(cores.map(work, (rows[start:end] for start, end in pairwise([0, *ends]))))


def stretches_of(rows: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    """The rows from each `start` up to its `end`, in that order. Long stretches are quicker to copy whole.

    >>> import polars as pl
    >>> stretches_of(pl.DataFrame({"n": range(9)}), pl.DataFrame({"start": [7, 1], "end": [9, 2]}))["n"].to_list()
    [7, 8, 1]
    """
    start, end = pl.col("start"), pl.col("end")
    is_first = start.ne_missing(end.shift())
    joined = stretches.select(start.filter(is_first), end.filter(is_first.shift(-1, fill_value=True)))
    if joined.height and joined.select((end - start).mean()).item() >= LONG_STRETCH:
        return pl.concat((rows.slice(first, last - first) for first, last in joined.rows()), rechunk=True)
    return rows[joined.select(pl.int_ranges(start, end, dtype=pl.UInt32).explode(empty_as_null=False)).to_series()]


def unshared(frames: Result) -> Result:
    """Copy frames for another thread, as two threads must not use one frame object. The data itself is not copied."""
    return deepcopy(frames)


def filled(frame: pl.DataFrame) -> list[str]:
    """The names of the columns that are not all null. Most optional columns are, and need not be stored or scanned."""
    return [column.name for column in frame.iter_columns() if column.null_count() < frame.height]
