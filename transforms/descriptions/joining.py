"""Two tables joined on a key, such as results and their samples."""

from dataclasses import replace

import polars as pl

from contracts.errors import Refusal
from contracts.language import Message
from contracts.settings.sources import Join
from transforms.cells.text import skeleton
from transforms.descriptions.naming import locate
from transforms.messages import (
    wording,
)
from transforms.tables.blocks import header_among, with_header
from transforms.tables.grid import Grid, text_at

_OURS = _KEY, _N, _SLIPPED = " key", " n", " slipped"
"""No header starts with a space."""


def joined(grid: Grid, versions: list[Grid], join: Join, partner: str) -> Grid:
    """The grid with the other table's columns on its right. A later version of that table beats an earlier one."""
    header_row, headers = _header(grid, join.on, Message("it"))
    others = pl.concat([_by_key(version, join, partner) for version in versions], how="diagonal")
    others = others.unique(_KEY, keep="last")
    new = [name for name in others.columns if name not in _OURS and skeleton(name) not in map(skeleton, headers)]
    key = text_at(locate(join.on, headers))
    found = grid.cells.select(key.alias(_KEY)).join(others, on=_KEY, how="left", maintain_order="left")
    is_header = grid.cells["row_number"] == header_row
    added = found.select(
        pl.when(is_header).then(pl.lit(name)).otherwise(found[name]).alias(str(at))
        for at, name in enumerate(new, len(headers))
    )
    own = grid.below(header_row)["fault"]
    fault = (
        pl.when(pl.col(_N).is_null() & pl.col(_KEY).is_not_null())
        .then(wording('{} has no row for "{}". Export both together', pl.lit(partner), _KEY))
        .when(pl.col(_N) > 1)
        .then(wording('{} has different rows for "{}". Keep one', pl.lit(partner), _KEY))
        .when(_SLIPPED)
        .then(wording('the row for "{}" in {} has too many fields. Correct it', _KEY, pl.lit(partner)))
    )
    faults = found.select(pl.coalesce(pl.concat([own.clear(found.height - len(own)), own]), fault)).to_series()
    return replace(grid, cells=grid.cells.hstack(added), faults=faults)


def _header(grid: Grid, key: str, name: str) -> tuple[int, list[str]]:
    if found := header_among(grid, [key]):
        return found
    raise Refusal(Message('{} has no column "{}" to join on. Add it, or correct the join in [[sources]]', name, key))


def _by_key(grid: Grid, join: Join, partner: str) -> pl.DataFrame:
    """One row a key, under the table's own headers."""
    grid = with_header(grid, join.headers) if join.headers else grid
    header_row, headers = _header(grid, join.on, partner)
    last = max(at for at, header in enumerate(headers) if header)
    beyond = (text_at(at).is_not_null() for at in range(last + 1, len(headers)))
    columns = {header: pl.col(str(headers.index(header))) for header in headers if header}
    columns |= {_KEY: text_at(locate(join.on, headers)), _SLIPPED: pl.any_horizontal(False, *beyond)}
    rows = grid.cells.filter(pl.col("row_number") > header_row).select(**columns).drop_nulls(_KEY).unique()
    return rows.with_columns(pl.len().over(_KEY).alias(_N))
