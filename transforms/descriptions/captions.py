"""Reports that repeat one table, each time under a caption such as "Compound: Caffeine"."""

import re

import polars as pl

from transforms.cells.text import skeleton
from transforms.tables.grid import Grid

IN_ONE_CELL = re.compile(r"([^\W\d_]+) *\d*: *(\S.*)")
"""Such as `Compound 2: Caffeine`."""


def captions(grid: Grid, word: str) -> pl.DataFrame:
    """`row_number` and `text`: each row where this word stands, and what follows it, in its cell or the next.

    A header that holds the word is no caption, as a caption's row is at least a third empty.
    """
    found = [pl.DataFrame(schema={"row_number": grid.cells["row_number"].dtype, "text": pl.String})]
    n_filled = pl.sum_horizontal(pl.col(grid.positions).is_not_null())
    for at, name in enumerate(grid.positions[:-1]):
        top = {row[at] for _, row in grid.top_rows() if row[at] and skeleton(row[at]) == skeleton(word)}
        if top:
            rows = grid.cells.filter(
                pl.col(name).str.strip_chars().is_in(list(top)), 3 * n_filled <= 2 * len(grid.positions)
            )
            found.append(rows.select("row_number", text=pl.coalesce(grid.positions[at + 1 :])))
    starts = {match[1] for _, row in grid.top_rows() if (match := IN_ONE_CELL.fullmatch(row[0]))}
    for start in (one for one in starts if skeleton(one) == skeleton(word)):
        text = pl.col(grid.positions[0]).str.extract(rf"^\s*{start}\s*\d*:\s*(\S.*)").str.strip_chars()
        found.append(grid.cells.filter(n_filled == 1).select("row_number", text=text).drop_nulls())
    return pl.concat(found).sort("row_number")


def last_caption(found: pl.DataFrame) -> pl.Expr:
    """For each row, the text of the nearest caption above it."""
    texts = pl.concat([found["text"].clear(1), found["text"]])
    return pl.lit(texts).gather(pl.lit(found["row_number"]).search_sorted(pl.col("row_number"), side="right"))
