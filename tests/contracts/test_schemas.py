"""Each kind of rule stops a publication on its own, and is named."""

import random
from functools import partial

import polars as pl
import pytest
from pandera.errors import SchemaError

from contracts.columns import Column, Table
from contracts.errors import RunError
from contracts.schemas import check_published, published_schema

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


def test_a_frame_passes_just_when_pandera_passes_it():
    dice, outcomes = random.Random(1), set()
    odd = {
        "name": [None, "n0", ""],
        "status": [None, "incomplete", "OK"],
        **dict.fromkeys(("expanded_u", "expanded_u_pct", "k", "s"), (None, 0.0, -0.0, -1.0, 3.0, 1e100, float("nan"))),
    }
    for _ in range(60):
        rows = [GOOD | {"name": f"n{number}"} for number in range(3)]
        for name in dice.sample(list(odd), 2):
            dice.choice(rows)[name] = dice.choice(odd[name])
        frame = pl.DataFrame(rows, TABLE.schema)
        by_pandera = passes(published_schema(TABLE).validate, frame, SchemaError)
        assert passes(partial(check_published, TABLE), frame, RunError) == by_pandera, rows
        outcomes.add(by_pandera)
    assert outcomes == {True, False}


def passes(check, frame, refusal):
    try:
        check(frame)
    except refusal:
        return False
    return True
