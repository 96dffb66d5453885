"""Which rows of a table must be read together, because `pairing` may join them."""

from collections import defaultdict

import polars as pl

from contracts.settings.sources import Pairs
from transforms.descriptions.planning import Plan
from transforms.tables.pairing import unmarked


def naming_positions(plans: list[Plan]) -> list[int]:
    """The columns that say whether a row has a partner, and which."""
    names = {name for plan in plans for key in _keys(plan) for name in key.meta.root_names()}
    return sorted(map(int, names))


def sample_positions(plans: list[Plan]) -> list[int]:
    return sorted({int(name) for plan in plans for name in plan.cells["sample"].meta.root_names()})


def with_kin(rows: pl.DataFrame, is_chosen: pl.Series, plans: list[Plan]) -> pl.Series:
    """True for the chosen rows, their partners, and the partners of those, such as a spike's duplicate.

    `rows` are cells by position, and `plans` those of routes with `pairs`. Rows are linked by sample alone, whatever
    their analyte. That may be more than is needed, and is never less.
    """
    links = pl.concat(_links(rows, plan, number) for number, plan in enumerate(plans))
    keys_of: dict[int, list[str]] = defaultdict(list)
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, key in links.iter_rows():
        keys_of[row].append(key)
        rows_of[key].append(row)
    waiting = is_chosen.arg_true().to_list()
    reached = set(waiting)
    while waiting:
        for key in keys_of.pop(waiting.pop(), []):
            partners = rows_of.pop(key, [])
            reached.update(partners)
            waiting += partners
    return pl.int_range(rows.height, eager=True).is_in(list(reached))


def _keys(plan: Plan) -> tuple[pl.Expr, pl.Expr]:
    """The name that a row has as a first result, and the name that it asks for if it is a second."""
    pairs, sample = plan.route.pairs, plan.cells["sample"]
    assert pairs
    wanted = unmarked(plan.cells.get("parent", sample), pairs)
    return unmarked(sample, Pairs(suffix=pairs.first_suffix)), pl.when(plan.takes).then(wanted)


def _links(rows: pl.DataFrame, plan: Plan, number: int) -> pl.DataFrame:
    """`row` and `key`, for the names that some second result asks for."""
    own, wanted = (pl.lit(f"{number} ") + key.str.to_lowercase() for key in _keys(plan))
    keyed = rows.with_row_index("row").select("row", own=own, wanted=wanted)
    seconds = keyed.select("row", key="wanted").drop_nulls()
    return pl.concat([seconds, keyed.select("row", key="own").join(seconds, on="key", how="semi")])
