"""Names and free text."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import polars as pl

from transforms.cells.keys import SPACES
from transforms.frames import looked_up

TYPED = "\x1f"
"""Put before the text of a cell that a workbook or database holds as a number: its point is a decimal point."""

TRUE = ["true", "yes", "y", "1", "1.0", "x", "vrai", "oui", "o", "t"]
FALSE = ["false", "no", "n", "0", "0.0", "faux", "non", "f"]
NOTHING = ["-", "--", "–", "—", "n/a", "na", "null", "none", "nan"]
"""What people and programs write in a cell that has no value."""
NO_NAME = ["NA", "N/A", "n/a", "NULL", "Null", "null", "NaN", "nan"]
"""Of those, the ones that name no analyte or material. Case counts here, as `Na` is sodium."""


def trimmed(cell: pl.Expr) -> pl.Expr:
    """The cell without surrounding spaces; null when nothing is left."""
    text = cell.str.strip_chars(SPACES)
    return pl.when(text != "").then(text)


def as_text(cell: pl.Expr) -> pl.Expr:
    return trimmed(cell).str.strip_prefix(TYPED).str.normalize("NFC").str.replace_all("\u00a0", " ", literal=True)


def as_boolean(cell: pl.Expr) -> pl.Expr:
    word = as_text(cell).str.to_lowercase()
    return pl.when(word.is_in(TRUE)).then(True).when(word.is_in(FALSE)).then(False)


def is_reason(cell: pl.Expr) -> pl.Expr:
    """Whether a cell of the `excluded` column excludes its row."""
    return ~as_text(cell).str.to_lowercase().is_in([*NOTHING, *FALSE])


def key_of(name: pl.Expr) -> pl.Expr:
    """`name_key`, for a column of stored names."""
    return name.str.to_lowercase().fill_null("")


@lru_cache(maxsize=10_000)
def skeleton(text: str) -> str:
    """Only the letters and digits of a header or name, without case or accents. `%` counts as `pct`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.replace("%", "pct")).lower())


def by_distinct(cells: pl.Series, parse: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """Parse each distinct text once. `parse` adds columns to a frame whose one column is `cell`."""
    frame = cells.rename("cell").to_frame()
    parsed = parse(frame.lazy().unique(maintain_order=True).collect())
    return looked_up(frame, parsed, ["cell"])
