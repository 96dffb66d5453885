"""A sheet's own rows, beside what was made of them: what each column is taken as, and what becomes of each row."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from contracts.language import translatable
from transforms.importing.account import parts_of
from transforms.importing.guessing.table import find_header_row
from transforms.reading.layout import Understanding
from transforms.tables.blocks import with_header
from transforms.tables.grid import Grid, text_at

SKIPPED, REJECTED, PARTNER = translatable("Skipped"), translatable("Rejected"), translatable("Original sample")
ROWS_SHOWN, ROWS_OF_EACH, TYPES_SHOWN = 40, 2, 40


class RowType(NamedTuple):
    cell: str
    """What the column that tells the rows apart holds."""
    fates: dict[str, int]

    @property
    def usual_fate(self) -> str:
        """What its rows are taken as, if any are."""
        return max(self.fates, key=lambda fate: (fate not in (SKIPPED, REJECTED), self.fates[fate]), default=SKIPPED)


@dataclass
class Beside:
    sheet: str | None
    headers: list[str]
    uses: dict[int, list[str]]
    """For each position that is read, our columns. `type` is the one that tells the rows apart."""
    n_rows: int
    rows: list[tuple[int, str | None, list[str | None]]]
    """A few of each fate and type: the row's number, its fate and its cells. No fate, if the sheet was not read."""
    sorted_by: str | None
    types: list[RowType]
    """Those that are taken come first, and then the commonest."""

    def headers_of(self, *names: str) -> list[str]:
        return [self.headers[at] or f"#{at + 1}" for at, own in self.uses.items() if set(names) & set(own)]


def beside(grid: Grid, readings: list[Understanding], type_header: str | None = None) -> Beside:
    """`readings` are this sheet's, if it could be read. `type_header` is the column that a person said sorts it."""
    header_row = next((one.header_row for one in readings if one.header_row is not None), None)
    header_row = find_header_row(grid) if header_row is None else header_row
    grid = grid if header_row else with_header(grid)
    headers = next((cells for _, cells in grid.top_rows(header_row)), [""] * len(grid.positions))
    uses = {at: names for at, names in sorted(_uses(readings).items()) if at < len(headers)}
    said = headers.index(type_header) if type_header in headers else None
    sorter = next((at for at, names in uses.items() if "type" in names), said)
    cells = [text_at(at).alias(str(at)) for at in range(len(headers))]
    rows = (
        grid.cells.filter(pl.col("row_number") > header_row)
        .select(pl.col("row_number").cast(pl.Int64), *cells)
        .filter(pl.any_horizontal(pl.exclude("row_number").is_not_null()))
        .join(_fates(readings), on="row_number", how="left", maintain_order="left")
        .with_columns(
            pl.col("fate").fill_null(SKIPPED if readings else pl.lit(None, pl.String)),
            type=pl.lit(None, pl.String) if sorter is None else pl.col(str(sorter)),
        )
    )
    shown = [(number, fate, own) for number, *own, fate, _ in _some_of_each(rows).rows()]
    sorted_by = None if sorter is None else headers[sorter]
    return Beside(grid.sheet, headers, uses, rows.height, shown, sorted_by, _types(rows))


def _uses(readings: list[Understanding]) -> dict[int, list[str]]:
    plans, uses = [plan for one in readings for plan in one.plans], defaultdict(list)
    for plan in plans:
        found = [(name, at) for own in plan.starred.values() for name, at in own.items()]
        found += [("value", at) for at in (*plan.analytes, *plan.across)]
        found += [
            (name, int(at)) for name, cell in plan.cells.items() for at in cell.meta.root_names() if at.isdecimal()
        ]
        for name, at in found:
            uses[at].append(name)
    for at, _ in Counter(at for plan in plans for at in sorted(plan.tested)).most_common(1):
        uses[at].append("type")
    return {at: list(dict.fromkeys(names)) for at, names in uses.items()}


def _fates(readings: list[Understanding]) -> pl.DataFrame:
    """A row of several results counts as taken if any of them is."""
    tables = [table for one in readings for table in one.tables]
    numbers = [(what, rows["row_number"]) for table in tables for what, rows in parts_of(table)]
    numbers += [(REJECTED, table.rejects["row_number"]) for table in tables]
    numbers += [(PARTNER, rows) for one in readings for rows in one.partner_rows]
    frames = [own.cast(pl.Int64).to_frame("row_number").with_columns(fate=pl.lit(fate)) for fate, own in numbers]
    nothing = pl.DataFrame(schema={"row_number": pl.Int64, "fate": pl.String})
    return pl.concat([nothing, *frames]).unique("row_number", keep="first", maintain_order=True)


def _some_of_each(rows: pl.DataFrame) -> pl.DataFrame:
    """A few rows of each outcome. QC rows come first, as they can be one row in a thousand."""
    if rows["fate"].is_null().all():
        return rows.head(ROWS_SHOWN)
    place, is_skipped = pl.int_range(pl.len()), pl.col("fate") == SKIPPED
    most = pl.when(pl.col("type").is_null().all()).then(ROWS_SHOWN // 2).otherwise(ROWS_OF_EACH)
    return (
        rows.with_columns(type=pl.when(pl.col("type").is_duplicated()).then("type"))
        .filter(place.over("fate", "type") < most)
        .sort(place.over("fate"), maintain_order=True)
        .head(ROWS_SHOWN)
        .sort(is_skipped, "row_number")
    )


def _types(rows: pl.DataFrame) -> list[RowType]:
    """Where there are many, those that come once are the names of samples."""
    rows = rows.drop_nulls("type").filter(pl.col("type").is_duplicated() | (pl.col("type").n_unique() <= TYPES_SHOWN))
    counts = rows.group_by("type", pl.col("fate").fill_null(SKIPPED), maintain_order=True).len()
    types = (
        counts.group_by("type", maintain_order=True)
        .agg("fate", "len", is_taken=(~pl.col("fate").is_in([SKIPPED, PARTNER])).any(), n=pl.col("len").sum())
        .sort("is_taken", "n", descending=True, maintain_order=True)
        .head(TYPES_SHOWN)
    )
    return [RowType(cell, dict(zip(fates, ns, strict=True))) for cell, fates, ns, *_ in types.rows()]
