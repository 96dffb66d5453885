"""The colonies, confirmations and MPN tubes in a table of results."""

import math
import re

import polars as pl

from contracts.columns import Column
from contracts.errors import UsageError
from transforms.cells.text import TYPED
from transforms.reporting.counts import Count
from warehouse.results.lookup import NOT_ABOVE_ZERO

COLUMNS = (
    Column("colonies", "integer", "", synonyms=("colony count", "colonies counted", "colonies comptées")),
    Column("tested", "integer", "", synonyms=("colonies tested", "colonies testées")),
    Column("confirmed", "integer", "", synonyms=("colonies confirmed", "colonies confirmées")),
    Column("tubes", "text", "", synonyms=("mpn tubes", "tubes npp")),
    Column("u_mpn", "number", "", synonyms=("u npp",)),
)
NAMES = [column.name for column in COLUMNS]
_FOUND = pl.Schema({"u_count": pl.Float64, "is_empty": pl.Boolean, "count_problem": pl.String})


def with_count_terms(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `u_count`, the rows' own terms combined, and `is_empty`. Only rows that are `is_log` have any.

    A row whose count cannot be read gets that as its `reason`, and no figure.
    """
    if not rows["is_log"].any():
        return rows.drop(NAMES).with_columns(u_count=0.0, is_empty=False)
    is_log, value = pl.col("is_log"), pl.col("value")
    rows = rows.with_columns(
        *(pl.when(is_log, value > 0).then(pl.col(name).str.strip_prefix(TYPED).str.strip_chars()) for name in NAMES)
    ).with_columns(mpn=pl.when(pl.col("tubes").is_not_null()).then(value))
    counts = rows.select("mpn", *NAMES).filter(pl.any_horizontal(pl.col(NAMES).is_not_null())).unique()
    counts = counts.hstack(pl.DataFrame([_terms(*row) for row in counts.rows()], _FOUND, orient="row"))
    problem = pl.coalesce("count_problem", pl.when(is_log, value <= 0).then(pl.lit(NOT_ABOVE_ZERO)))
    return rows.join(counts, on=["mpn", *NAMES], how="left", nulls_equal=True, maintain_order="left").with_columns(
        pl.col("is_empty").fill_null(False),
        u_count=pl.when(problem.is_null()).then(pl.col("u_count").fill_null(0)),
        reason=pl.coalesce("reason", problem),
    )


def _terms(mpn: float | None, *cells: str | None) -> tuple[float | None, bool, str | None]:
    colonies, tested, confirmed, tubes, u_mpn = (cell or None for cell in cells)
    try:
        given = None if u_mpn is None else float(u_mpn.replace(",", "."))
        count = Count(_whole(colonies), _whole(tested), _whole(confirmed), tubes, given)
        return math.hypot(*count.terms(mpn or 1).values()), count.colonies == 0, None
    except UsageError as error:
        return None, False, str(error)
    except ValueError:
        return None, False, "the colonies, tested or confirmed are not a whole number, or u_mpn is not a number"


def _whole(cell: str | None) -> int | None:
    if cell is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,9})(?:[.,]0)?", cell)):
        raise ValueError(cell)
    return int(match[1])
