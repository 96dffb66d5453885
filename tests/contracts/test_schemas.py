"""Each kind of rule stops a publication on its own, and is named."""

import polars as pl
import pytest

from contracts.columns import Column, Table
from contracts.errors import RunError
from contracts.schemas import check_published

TABLE = Table(
    "figures",
    "A table with one rule of each kind.",
    (
        Column("name", "text", "", required=True),
        Column("status", "text", "", required=True, choices=("ok", "incomplete")),
        Column("expanded_u", "number", ""),
        Column("expanded_u_pct", "number", ""),
        Column("k", "number", "", sign="positive"),
        Column("s", "number", "", sign="non_negative"),
    ),
    key=("name",),
)
GOOD = {"name": "a", "status": "ok", "expanded_u": 1.0, "expanded_u_pct": None, "k": 2.0, "s": 0.0}


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"name": None}, "not_nullable"),
        ({"name": "a"}, "uniqueness"),
        ({"status": "fine"}, "must be one of"),
        ({"status": "incomplete"}, "empty just when incomplete"),
        ({"expanded_u": None}, "empty just when incomplete"),
        ({"expanded_u": 0.0}, "U must be above zero"),
        ({"expanded_u_pct": float("nan")}, "not a finite number"),
        ({"expanded_u_pct": float("inf")}, "not a finite number"),
        ({"k": 0.0}, "must be above zero"),
        ({"s": -1e-9}, "must not be negative"),
    ],
)
def test_one_bad_cell_among_good_rows(fault, named):
    check_published(TABLE, pl.DataFrame([GOOD, GOOD | {"name": "b"}], TABLE.schema))
    with pytest.raises(RunError, match=named):
        check_published(TABLE, pl.DataFrame([GOOD, GOOD | {"name": "b"} | fault], TABLE.schema))


def test_a_wrong_type_or_a_missing_column():
    good = pl.DataFrame([GOOD], TABLE.schema)
    for frame in (good.cast({"k": pl.Int64}), good.drop("s")):
        with pytest.raises(RunError, match="broke its contract"):
            check_published(TABLE, frame)
