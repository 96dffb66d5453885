"""Worked examples and real laboratories, through the whole pipeline."""

import json

import pytest
from pytest import approx

from flows.validation.cases import ILLUSTRATION_3
from tests.support.labs import Bench, day, read_csv, shared

NORDTEST = [  # Nordtest TR 537 ed. 4, recomputed from its raw figures without rounding
    ("uncertainty", "Ammonium", "true", {"u_bias_pct": 2.725, "expanded_u_pct": 6.393, "status": "ok"}),
    ("uncertainty", "BOD via CRM", "true", {"u_rw_pct": 2.599, "u_bias_pct": 4.460, "expanded_u_pct": 10.32}),
    ("uncertainty", "BOD via PT", "true", {"u_bias_pct": 4.134, "expanded_u_pct": 9.767, "status": "provisional"}),
    ("precision", "Ammonium low", "estimator = 'pooled'", {"s_repeatability": 0.4411}),
    ("precision", "Ammonium low", "estimator = 'range'", {"s_repeatability": 0.3440}),
    ("precision", "Ammonium high", "is_selected", {"s_repeatability_pct": 3.821}),
    ("precision", "Oxygen", "is_selected", {"s_repeatability": 0.02517}),
    ("uncertainty", "Spiked analyte", "true", {"u_bias_pct": 3.574, "status": "incomplete", "expanded_u": None}),
]


def to_four_digits(row, names):
    return {name: float(f"{row[name]:.4g}") if isinstance(row[name], float) else row[name] for name in names}


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    labs = {}

    def get(name):
        if name not in labs:
            labs[name] = Bench.copy_of(name, tmp_path_factory.mktemp(name)).run()
            assert labs[name].counts()[3] == labs[name].summary.exit_status == 0
        return labs[name]

    return get


@pytest.fixture(params=["demo", "shared"])
def example(request, shared_lab):
    return shared_lab if request.param == "shared" else lambda _: request.getfixturevalue("demo")


@pytest.mark.parametrize(("table", "analyte", "where", "expected"), NORDTEST)
def test_nordtest(example, table, analyte, where, expected):
    assert to_four_digits(example("nordtest").of(table, analyte, where), expected) == expected


def test_nordtest_oxygen(example):
    figures = example("nordtest").column("SELECT u_rw_pct FROM uncertainty WHERE analyte = 'Oxygen'")
    assert figures == approx([0.60] * 3, abs=0.005)


@pytest.mark.parametrize("analyte", ILLUSTRATION_3)
def test_aquaref_modelled_figures(example, analyte):
    query = "SELECT modelled_pct FROM range_model_points WHERE analyte = ? AND model = ? AND fit = 'ols' ORDER BY level"
    for model, printed in ILLUSTRATION_3[analyte].items():
        tolerance = 0.5 if analyte == "Spectrophotometry" else 0.15  # that one is printed in whole numbers
        assert example("aquaref").column(query, analyte, model) == approx(printed, abs=tolerance)


def test_aquaref_acceptance(example):
    lab = example("aquaref")
    models = [row for row in lab.rows("FROM range_models") if row["analyte"] in ILLUSTRATION_3]
    assert {m["analyte"] for m in models if m["model"] == "power" and not m["is_accepted"]} == {
        "GCMS 1",
        "GCMS 2",
        "LCMSMS",
    }
    assert {m["analyte"] for m in models if m["is_selected"]} == set(ILLUSTRATION_3) - {"GCMS 2", "LCMSMS"}
    assert "no_model_accepted" in lab.codes("GCMS 2")


@pytest.mark.parametrize(
    ("analyte", "expected"),
    [("Total Phosphorus", (6.118, 8.493, 20.93)), ("Total Nitrate/Nitrite-N", (5.012, 11.61, 25.29))],
)
def test_river(shared_lab, analyte, expected):
    row = shared_lab("river").of("uncertainty", analyte)
    assert tuple(to_four_digits(row, ("u_rw_pct", "u_bias_pct", "expanded_u_pct")).values()) == expected


def test_river_nitrate_takes_its_spikes_by_what_was_put_in(shared_lab):
    """Two spikes of 14.38 mg/L read over three times the level. They count all the same."""
    rows = [
        row
        for row in read_csv(shared("labs/river/inbox/recovery_runs/recovery_runs.csv"))
        if "Nitrite" in row["analyte"]
    ]
    row = shared_lab("river").of("uncertainty", "Total Nitrate/Nitrite-N")
    spikes = [tuple(float(one[name] or 0) for name in ("value", "native", "added")) for one in rows]
    near = [
        100 * (x - native) / added - 100 for x, native, added in spikes if 1 / 3 <= (native + added) / row["level"] <= 3
    ]
    assert row["u_bias_pct"] == approx((sum(b * b for b in near) / len(near) + 1) ** 0.5)


def test_river_failed_spikes_are_held_out(shared_lab):
    query = (
        "SELECT round(recovery_pct) FROM recovery_runs WHERE analyte = 'Total Phosphorus' AND unused_reason = "
        "'gross_error'"
    )
    assert sorted(shared_lab("river").column(query)) == [1, 3]


def test_geochemistry_precision(shared_lab):
    found = {
        (r["analyte"], r["material"]): r
        for r in shared_lab("geochemistry").rows("FROM precision WHERE estimator = 'anova'")
    }
    expected = read_csv(shared("labs/geochemistry/expected_precision.csv"))
    assert len(expected) == 183
    for row in expected:
        ours = found[row.pop("analyte"), row.pop("material")]
        assert {name: ours[name] for name in row} == approx({name: float(x) for name, x in row.items()}, rel=1e-7)


def test_geochemistry_has_u_at_any_concentration(shared_lab):
    elements = {row["analyte"] for row in read_csv(shared("labs/geochemistry/expected_precision.csv"))}
    rows = shared_lab("geochemistry").rows(
        "SELECT name, expanded_u FROM unnest(?) AS e(name), unnest([-1, 0, 0.001, 1.5, 40, 333, 1e6]) AS c(c), "
        "uncertainty_at(name, c)",
        sorted(elements),
    )
    assert len(rows) == 7 * len(elements)
    assert all(row["expanded_u"] > 0 for row in rows)


def test_nist_sets_to_eight_digits(bench):
    cases = {
        name: case for name, case in json.loads(shared("reference/expected.json").read_text()).items() if "nist" in name
    }
    rows = {name: read_csv(shared(f"reference/{case['file']}")) for name, case in cases.items()}
    bench.run(
        control_results=[
            {"analyte": name, "material": "x", "measured_at": day(0), "run": row["group"], "value": row["value"]}
            for name in cases
            for row in rows[name]
        ]
    )
    assert len(cases) == 3
    for name, case in cases.items():
        certified = {key: value["value"] for key, value in case["expected"].items()}
        per_group = len(rows[name]) / (certified["df_between"] + 1)
        ours = bench.of("precision", name, "estimator = 'anova'")
        assert ours["s_repeatability"] == approx(certified["residual_sd"], rel=1e-8)
        assert ours["s_repeatability"] ** 2 + per_group * ours["s_between_run"] ** 2 == approx(
            certified["ms_between"], rel=1e-8
        )
