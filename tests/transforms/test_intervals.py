"""Counts, log intervals and guard bands: against ISO 19036 (as transcribed) and ILAC G8, and Python against SQL."""

import json
import math
import random
from statistics import NormalDist

import duckdb
import polars as pl
import pytest
from pytest import approx

import sql
from contracts.errors import UsageError
from flows.validation.counts import PAIRS
from tests.support.labs import read_csv, shared
from transforms.reporting.conformity import GUARDS, Specification, assess
from transforms.reporting.counts import Count, most_probable_number, read_tubes, u_confirmation, u_poisson
from transforms.reporting.interval import reported_interval


def test_the_reference_values():
    folder = shared("reference/counts")
    expected = json.loads((folder / "expected.json").read_text())
    plates = read_csv(folder / "duplicates.csv")
    assert [x for pair in PAIRS for x in pair] == approx([float(row["cfu_per_g"]) for row in plates], abs=0.05)

    def u_c(*terms, value=1, **count):
        return math.hypot(*terms, 0.1, *Count(**count).terms(value).values())

    squares = sum(math.log10(a / b) ** 2 for a, b in PAIRS)
    unwanted = sum(u_c(colonies=int(row["colonies_first"]) + int(row["colonies_next"])) ** 2 for row in plates)
    found = {
        "sum_of_squared_log_differences": squares, "s_IR": math.sqrt(squares / 20), "sum_unwanted_variance": unwanted,
        "s_IR_corrected": math.sqrt((squares - unwanted) / 20), "ex1_u_poisson": u_poisson(110),
        "ex1_u_c": u_c(0.15, colonies=110), "ex2_u_c_without_poisson": u_c(0.25), "ex3_u_conf": u_confirmation(4, 5),
        "ex3_u_c": u_c(0.15, colonies=110, tested=5, confirmed=4), "ex4_u_c": u_c(0.49, u_mpn=0.19),
        "u_conf_10_1": u_confirmation(1, 10), "u_conf_20_20": u_confirmation(20, 20),
        "u_conf_15_8": u_confirmation(8, 15), "u_mpn": Count(tubes="1:4 0.1:0 0.01:1").terms(1.7)["u_mpn_log"],
        "zero_U": 2 * u_c(0.15, colonies=0),
        "mpn_by_likelihood_if_5_tubes_each": most_probable_number(read_tubes("1:4/5; 0,1:0/5; 0,01:1/5")),
    }  # fmt: skip
    figures = {name: one["recomputed"] for part in expected.values() for name, one in part["figures"].items()}
    assert found == approx({name: figures[name] for name in found}, rel=3e-5)  # the standard rounds log10(e) to 0.4343


@pytest.mark.parametrize(
    "count",
    [
        *(Count(tubes=text) for text in ("", "4-0-1", "1:6/5", "0:1/5", "1:0/5", "1:5/5", "1:4/5 0.1:0", "900:3")),
        Count(tested=5), Count(tested=3, confirmed=4), Count(2, 5, 1), Count(None, 0, 0), Count(5, tubes="1:1/3"),
    ],
)  # fmt: skip
def test_an_impossible_count_is_refused(count):
    with pytest.raises(UsageError):
        count.terms(10)


def test_the_ends_are_rounded_outwards():
    assert reported_interval(1e5, 0.5177) == ("100000", "30000", "330000")
    assert reported_interval(20.195, math.log10(1.02)) == ("20.20", "19.79", "20.60")
    assert reported_interval(260, 2) == ("260", "2.6", "26000")


@pytest.mark.parametrize(("r", "risk"), [(0.83, 0.05), (1, 0.025), (1.5, 0.0016), (3, 1e-6)])
def test_ilacs_guard_bands_keep_their_risks(r, risk):
    def judged(value):
        return assess(value, Specification(10, rule="guarded_acceptance", guard_band=r), lambda _: 2, lambda _: 1)

    edge = judged(0)["upper_acceptance_limit"]
    assert edge == approx(10 - 2 * r)
    assert 1 - judged(edge)["probability_of_conformity"] == approx(NormalDist().cdf(-2 * r), abs=1e-12)
    assert 1 - judged(edge)["probability_of_conformity"] < risk
    statements = [judged(value)["ilac_statement"] for value in (10 - 2 * r, 10, 10 + 2 * r, 10.01 + 2 * r)]
    assert statements == ["pass", "conditional_pass", "conditional_fail", "fail"]


def test_python_and_sql_give_the_same_answers():
    rng, cases, expected = random.Random(7), [], []
    for _ in range(1500):
        is_log, side, rule = rng.random() < 0.6, rng.choice(["upper", "lower"]), rng.choice(list(GUARDS))
        value, u = (
            float(f"{10 ** rng.uniform(-4, 8):.{rng.randint(1, 5)}g}"),
            rng.choice([1, 2, rng.uniform(0.002, 1.5)]),
        )
        r, chance = rng.choice([(None, None), (0.83, None), (3, None), (None, rng.uniform(51, 99.99))])
        steps = rng.choice([0, r or 1, -(r or 1), rng.uniform(-3, 3)])
        u *= 1 if is_log else value
        limit = value * 10 ** (steps * u) if is_log else value + steps * u
        colonies, tested = rng.randint(10, 300), rng.randint(1, 10)
        count = Count(colonies, tested, rng.randint(0, tested))
        cases.append((value, u, limit, side, rule, r, chance, is_log, colonies, tested, count.confirmed))
        asked = Specification(**{side: limit}, rule=rule, guard_band=r, guard_probability_pct=chance)
        answer = assess(value, asked, lambda _, u=u: u, lambda _, u=u: u / 2, is_log=is_log)
        expected.append(
            (
                *(answer[name] for name in ("situation", "ilac_statement", "decision")),
                approx(answer["probability_of_conformity"], abs=1e-7),
                approx(2 * math.hypot(0.15, *count.terms(value).values())),
                list(reported_interval(value, u)) if is_log else None,
            )
        )
    names = ["x", "u", "bound", "side_", "rule_", "r", "chance", "on_log", "n", "n_tested", "k"]
    with duckdb.connect() as database:
        for name in ("20_rounding", "25_log_scale", "30_conformity"):
            database.execute(sql.script(f"published/{name}"))
        database.register("cases", pl.DataFrame(cases, names, orient="row", infer_schema_length=None))
        found = database.sql(
            """SELECT conformity_situation(x, u, bound, side := side_, is_log := on_log),
                conformity_statement(x, u, bound, side := side_, guard_band := band, is_log := on_log),
                conformity_decision(x, u, bound, rule := rule_, side := side_, guard_band := band, is_log := on_log),
                conformity_probability(x, u / 2, bound, side := side_, is_log := on_log),
                counted_u_log(0.3, 2, colonies := n, tested := n_tested, confirmed := k),
                CASE WHEN on_log THEN [reported_log_value(x, u), reported_low(x, u), reported_high(x, u)] END
            FROM (SELECT *, coalesce(guard_band_for(chance, 2), r, 1) AS band FROM cases)"""
        ).fetchall()
    assert [(case, one) for case, one, other in zip(cases, found, expected, strict=True) if one != other] == []
