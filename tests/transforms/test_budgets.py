"""GUM budgets."""

from math import hypot, sqrt
from statistics import mean, stdev

import pytest
from pytest import approx

from tests.support.labs import QC, controls, pt_rounds

X = "inputs.x = {value = 2, u = 0.1}"
GOOD = {
    "kinds": """model = "a + b + c + d + e"
        inputs.a = {observations = [1, 2, 3]}
        inputs.b = {value = 0, half_width = 3}
        inputs.c = {value = 0, half_width = 6, distribution = "triangular"}
        inputs.d = {value = 0, resolution = 6}
        inputs.e = {value = 0, expanded_u = 3, coverage_factor = 3}""",
    "correlated": """model = "a - 2 * b"
        inputs = {a = {value = 10, u = 3, dof = 5}, b = {value = 1, u = 1}}
        correlations = [{between = ["a", "b"], r = 0.5}]""",
    "flat": 'model = "x"\ninputs.x = {value = 5, half_width = 1}',
    "curved": 'model = "x^2 + sqrt(4)"\ninputs.x = {value = 0.1, u = 1}',
    "live": """model = "x * f + b"
        unit = "mg/L"
        inputs.x = {value = 0.02, u = 0}
        inputs.f = {value = 1, source = "s_intermediate"}
        inputs.b = {value = 0, source = "u_bias"}""",
}
BAD = {
    "import": (f"model = \"__import__('pathlib').Path('hacked').touch() or x\"\n{X}", "not arithmetic"),
    "attribute": (f'model = "x.real"\n{X}', "not arithmetic"),
    "tower": (f'model = "x + 9^9^9^9"\n{X}', "no value"),
    "nested": (f'model = "{"(" * 900}x{")" * 900}"\n{X}', "cannot be read"),
    "zero": (f'model = "x / (x - 2)"\n{X}', "no value"),
    "complex": (f'model = "(-x)^0.5"\n{X}', "no real value"),
    "unknown": (f'model = "x * y"\n{X}', '"y", which is not an input'),
    "unused": (f'model = "2"\n{X}', "does not use x"),
    "exact": (f'model = "x - x"\n{X}', "zero"),
    "toml": ("model = x", "not valid TOML"),
    "two spreads": ('model = "x"\ninputs.x = {value = 1, u = 1, u_pct = 1}', "exactly one"),
    "typo": ('model = "x"\ninputs.x = {value = 1, halfwidth = 1}', 'Did you mean "half_width"'),
    "no data": ('model = "x"\ninputs.x = {value = 1, source = "u_rw"}', "gives none yet"),
    "stranger": (f'model = "x"\n{X}\ncorrelations = [{{between = ["x", "z"], r = 1}}]', "two different inputs"),
}


@pytest.fixture(scope="module")
def lab(module_bench):
    for name, text in (GOOD | {name: text for name, (text, _) in BAD.items()}).items():
        module_bench.budget(name, f'analyte = "{name}"\n{text}')
    return module_bench.settings('defaults.approach = "budget"').run(
        control_results=controls(QC, "live", unit="µg/L"), pt_rounds=pt_rounds([(10.3, 10)] * 6, "live")
    )


def test_each_kind_of_input(lab):
    assert lab.column("SELECT u FROM budget_inputs WHERE analyte = 'kinds'") == approx(
        [1 / sqrt(3), sqrt(3), sqrt(6), sqrt(3), 1]
    )
    row = lab.of("budgets", "kinds")
    assert (row["level"], row["u_c"], row["dof"]) == approx((2, sqrt(40 / 3), 2 * 40**2))
    assert row["monte_carlo_u"] == approx(sqrt(40 / 3), rel=0.01)


def test_correlation(lab):
    row, inputs = lab.of("budgets", "correlated"), lab.rows("FROM budget_inputs WHERE analyte = 'correlated'")
    assert (row["u_c"], row["dof"], row["monte_carlo_u"]) == (approx(sqrt(9 + 4 - 6)), 5, approx(sqrt(7), rel=0.01))
    assert [one["sensitivity"] for one in inputs] == [1, -2]
    assert [one["share_pct"] for one in inputs] == approx([600 / 7, 100 / 7])


def test_monte_carlo_keeps_the_shape_and_notices_curvature(lab):
    row = lab.of("budgets", "flat")
    assert (row["monte_carlo_low"], row["monte_carlo_high"]) == approx((4.05, 5.95), abs=0.005)
    assert lab.of("budgets", "curved")["monte_carlo_u"] == approx(sqrt(2 + 0.04), rel=0.02)
    assert lab.column("SELECT analyte FROM findings WHERE code = 'budget_not_linear'") == ["curved"]


def test_live_inputs_take_tonights_figures(lab):
    row = lab.of("uncertainty", "live")
    assert (row["level"], row["unit"], row["u_c_pct"]) == (
        approx(20),
        "µg/L",
        approx(hypot(100 * stdev(QC) / mean(QC), 3)),
    )


@pytest.mark.parametrize("name", BAD)
def test_a_bad_budget_is_a_finding_for_its_series_alone(lab, name):
    assert BAD[name][1] in lab.of("findings", name, "code = 'budget_refused'")["message"]
    assert (lab.of("uncertainty", name)["status"], lab.summary.exit_status) == ("incomplete", 0)
