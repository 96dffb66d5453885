"""Rounding and conformity: the published examples, and SQL held to the same answers as Python."""

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sql
from transforms.reporting import conformity
from transforms.reporting.rounding import reported


@pytest.fixture(scope="module")
def macros():
    with duckdb.connect() as database:
        database.execute(sql.script("published/20_rounding") + sql.script("published/30_conformity"))
        yield lambda query, *parameters: database.execute(query, parameters).fetchall()


@pytest.mark.parametrize(
    ("value", "u", "expected"),
    [
        (9.6, 9.6 * 0.099, ("9.60", "0.96")),
        (1.2345, 0.026, ("1.234", "0.026")),
        (3.14e-7, 2e-8, ("0.000000314", "0.000000020")),
        (1234.5, 117, ("1230", "120")),
        (12.34, 0.996, ("12.3", "1.0")),
        (12.345, 0.99, ("12.34", "0.99")),
        (101.15, 1.02, ("101.2", "1.1")),
        (101.25, 1.02, ("101.2", "1.1")),
        (5, 0.1 + 0.2, ("5.00", "0.30")),
        (2.675, 0.5, ("2.68", "0.50")),
        (-0.125, 0.5, ("-0.12", "0.50")),
        (-0.001, 0.5, ("0.00", "0.50")),
        (4, 1000, ("0", "1000")),
    ],
)
def test_rounding(macros, value, u, expected):
    assert reported(value, u) == macros("SELECT reported_value($1, $2), reported_u($2)", value, u)[0] == expected


def test_no_uncertainty_gives_no_text(macros):
    assert (
        macros("SELECT reported_value(1, u), reported_u(u) FROM (VALUES (NULL), (0), (-1)) AS t(u)")
        == [(None, None)] * 3
    )


@st.composite
def cases(draw):
    """Short decimals at any scale, so that ties and boundaries are common; and results of many digits."""
    exponent = draw(st.integers(-12, 9))

    def decimal(digits):
        return float(f"{draw(digits)}e{exponent}")

    u = decimal(st.one_of(st.integers(1, 1200), st.sampled_from([10, 99, 100, 990, 991, 1000])))
    if draw(st.booleans()):
        u *= draw(st.floats(0.5, 2))
    value = decimal(
        st.one_of(st.integers(-2000, 2000).map(lambda n: 5 * n), st.floats(-1e5, 1e5).map(lambda x: f"{x:.7f}"))
    )
    return value, u, draw(st.sampled_from([value, value + u, value - u, decimal(st.integers(-2000, 2000))]))


@settings(max_examples=60)
@given(
    st.lists(cases(), min_size=40, max_size=40),
    st.sampled_from(list(conformity.GUARDS)),
    st.sampled_from(["upper", "lower"]),
)
def test_sql_and_python_agree(macros, rows, rule, side):
    found = macros(
        """SELECT reported_value(v, u), reported_u(u), conformity_situation(v, u, l, side := $5),
            conformity_decision(v, u, l, rule := $4, side := $5), conformity_probability(v, u / 2, l, side := $5)
        FROM (SELECT unnest($1) AS v, unnest($2) AS u, unnest($3) AS l)""",
        *map(list, zip(*rows, strict=True)), rule, side,
    )  # fmt: skip
    assert found == [
        (*reported(v, u), conformity.situation(v, u, limit, side), conformity.decision(v, u, limit, rule, side),
         approx(conformity.probability(v, u / 2, limit, side), abs=1e-7))
        for v, u, limit in rows
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("value", "situation", "accepted_by"),
    [(1.31, "i", 0), (1.3, "ii", 1), (1.01, "ii", 1), (1.0, "iii", 2), (0.71, "iii", 2), (0.7, "iv", 3)],
)
def test_situations_and_rules(value, situation, accepted_by):
    rules = ["guarded_rejection", "simple", "guarded_acceptance"]
    for x, side in ((value, "upper"), (2 - value, "lower")):
        assert conformity.situation(x, 0.1 + 0.2, 1, side) == situation
        assert [rule for rule in rules if conformity.decision(x, 0.1 + 0.2, 1, rule, side) == "accept"] == rules[
            :accepted_by
        ]


def test_an_unknown_rule_is_an_error(macros):
    with pytest.raises(duckdb.Error, match="rule must be"):
        macros("SELECT conformity_decision(1, 1, 1, rule := 'strict')")
