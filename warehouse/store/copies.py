"""Copying a borrowed row for the reading that borrows it, when the row must count under that reading's file."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import polars as pl

from contracts.inputs.kind import LABEL_NAMES, Kind
from warehouse.database import Connection, append, next_id, select

if TYPE_CHECKING:
    from transforms.reading.layout import Understanding

ReadAgain = Callable[[int], list["Understanding"]]
"""A delivery's sheets from the archive, by its id; none if they cannot be read."""


def copy_rows(
    store: Connection, kind: Kind, run_id: int, wanted: pl.DataFrame, held: pl.DataFrame, read_again: ReadAgain
) -> pl.DataFrame:
    """Copy the `wanted` rows, given by row_id and delivery_id, and return those with each copy's `own_id`.

    `held` has the facts of those rows and of their equals, once for each delivery and reading that holds them.
    """
    content = [*LABEL_NAMES, *kind.facts]
    held = held.select("row_id", "delivery_id", "reading_id", "label_id", *kind.facts)
    held = held.join(select(store, "FROM labels"), on="label_id").join(wanted, on="delivery_id", how="semi")
    replicate = pl.int_range(pl.len()).over(content)
    parts = []
    for (delivery_id,), own in held.sort("row_id").group_by("delivery_id"):
        rows = own.with_columns(replicate=replicate).join(wanted, on=["row_id", "delivery_id"], how="semi")
        tables = [
            table.rows.with_columns(sheet=pl.lit(sheet.sheet, pl.String))
            for sheet in read_again(delivery_id)
            for table in sheet.tables
            if table.kind.name == kind.name
        ]
        if tables:
            places = pl.concat(tables, how="vertical_relaxed").with_columns(replicate=replicate)
            rows = rows.join(places, on=[*content, "replicate"], how="left", nulls_equal=True)
        parts.append(rows)
    unplaced = pl.DataFrame(schema={"sheet": pl.String, "row_number": pl.Int64})
    first_id = next_id(store, kind.name, "row_id")
    copies = (
        pl.concat([*parts, unplaced], how="diagonal_relaxed")
        .sort("delivery_id", "sheet", "row_number", "row_id")
        .with_columns(pl.col("row_number").fill_null(0), own_id=pl.int_range(first_id, first_id + pl.len()))
    )
    name = pl.lit(kind.name)
    append(
        store, kind.name, copies.select("reading_id", "sheet", "row_number", "label_id", *kind.facts, row_id="own_id")
    )
    append(store, "copied_rows", copies.select(kind=name, row_id="own_id", borrowed_row_id="row_id", run_id=run_id))
    for since, standing in ((0, "withdrawn"), (run_id, "current")):
        append(
            store,
            "standing_changes",
            copies.select(kind=name, row_id="own_id", run_id=since, standing=pl.lit(standing)),
        )
    return copies.select("row_id", "delivery_id", "reading_id", "own_id")
