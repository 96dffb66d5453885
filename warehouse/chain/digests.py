"""SHA-256 of stored rows, column by column, in a form that no library's version can change.

For each page of rows, a column gives: the numbers of its rows and of its empty cells; a bit for each cell, unless all
or none are empty; and its values. Whole numbers, flags, dates and times are 64-bit integers, other numbers are doubles,
and texts are their lengths followed by their UTF-8. All are little-endian.
"""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import compress
from typing import Any, NamedTuple

from warehouse.database import Connection

PAGE = 1 << 19
"""Keys to a page. It is part of the form: a change would break every seal."""

_WHOLE = ("BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT")
_AS_STORED = (*_WHOLE[1:], "DOUBLE", "VARCHAR", "BLOB")
_CASTS = {
    "BOOLEAN": "{}::INTEGER",
    "FLOAT": "{}::DOUBLE",
    "TIMESTAMP": "epoch_us({})",
    "DATE": "({} - DATE '1970-01-01')",
}


class Digest(NamedTuple):
    n_rows: int
    columns: dict[str, str]


def column_types(store: Connection, table: str) -> dict[str, str]:
    relation = store.sql(f"FROM {table}")
    return dict(zip(relation.columns, map(str, relation.types), strict=True))


def of_rows(store: Connection, table: str, names: Sequence[str], where: str) -> Digest:
    """Rows that have no key of their own, in the order of their values."""
    types = column_types(store, table)
    rows = store.sql(f"SELECT {_selected(names, types)} FROM {table} WHERE {where} ORDER BY ALL").to_arrow_table()
    return _joined(names, [(rows.num_rows, {name: _of_column(rows[name]) for name in names})])


def of_span(store: Connection, table: str, names: Sequence[str], key: str, first: int, last: int) -> Digest:
    """Rows in the order of a unique key. Long spans are read through other connections, so commit them first."""
    types, starts = column_types(store, table), range(first, last + 1, PAGE)

    def page(connection: Connection, start: int) -> tuple[int, dict[str, bytes]]:
        source = f'FROM {table} WHERE "{key}" >= {start} AND "{key}" <= {min(start + PAGE - 1, last)}'
        counts = connection.sql(f"SELECT {', '.join(f'count({_quoted(name)})' for name in names)} {source}").fetchall()
        filled = list(dict.fromkeys([key, *compress(names, counts[0])]))
        rows = connection.sql(f"SELECT {_selected(filled, types)} {source}").to_arrow_table()
        keys = _numbers(rows[key].combine_chunks())
        if (keys[1:] < keys[:-1]).any():
            rows = rows.sort_by(key)
        empty = _header(rows.num_rows, rows.num_rows).digest()
        return rows.num_rows, {name: _of_column(rows[name]) if name in filled else empty for name in names}

    def apart(start: int) -> tuple[int, dict[str, bytes]]:
        with store.cursor() as connection:
            return page(connection, start)

    if len(starts) < 2:
        return _joined(names, [page(store, start) for start in starts])
    with ThreadPoolExecutor(2) as beside:
        return _joined(names, list(beside.map(apart, starts)))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _selected(names: Sequence[str], types: dict[str, str]) -> str:
    def form(name: str) -> str:
        return "{}" if types.get(name) in _AS_STORED else _CASTS.get(types.get(name, ""), "{}::VARCHAR")

    return ", ".join(f"{form(name).format(_quoted(name))} AS {_quoted(name)}" for name in names)


def _joined(names: Sequence[str], pages: list[tuple[int, dict[str, bytes]]]) -> Digest:
    columns = {name: hashlib.sha256(b"".join(page[name] for _, page in pages)).hexdigest() for name in names}
    return Digest(sum(n_rows for n_rows, _ in pages), columns)


def _header(n_rows: int, n_empty: int) -> "hashlib._Hash":
    return hashlib.sha256(n_rows.to_bytes(8, "little") + n_empty.to_bytes(8, "little"))


def _of_column(column: Any) -> bytes:
    import numpy as np
    import pyarrow as pa

    digest = _header(len(column), column.null_count)
    if column.null_count == len(column):
        return digest.digest()
    cells = column.combine_chunks()
    if cells.null_count:
        digest.update(np.packbits(_numbers(cells.is_valid().cast(pa.uint8()))).data)
        cells = cells.drop_null()
    if pa.types.is_integer(cells.type):
        digest.update(_numbers(cells).astype("<i8", copy=False).data)
    elif pa.types.is_floating(cells.type):
        values = _numbers(cells).astype("<f8", copy=False) + 0.0  # compression may turn −0 into 0,
        values[np.isnan(values)] = np.nan  # and one NaN into another
        digest.update(values.data)
    else:
        if cells.type not in (pa.string(), pa.binary()):
            cells = cells.cast(pa.binary())
        _, offsets, data = cells.buffers()
        ends = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
        digest.update(np.diff(ends).astype("<i4", copy=False).data)
        digest.update(data[ends[0] : ends[-1]] if data else b"")
    return digest.digest()


def _numbers(cells: Any) -> Any:
    """A view of an array without empty cells. Arrow's own `to_numpy` imports pandas, which takes a second."""
    import numpy as np

    return np.from_dlpack(cells) if len(cells) else np.empty(0)
