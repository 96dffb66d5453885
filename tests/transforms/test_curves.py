"""Range models, ranges, and U at any concentration."""

from math import sqrt
from statistics import stdev

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.support.labs import controls, pairs, pt_rounds
from transforms.curve.models import allowed_gap

LEVELS = {1: 0.31, 5: 0.62, 20: 2.1, 100: 9.5}
LOW, HIGH = [(5, 5.4), (8, 7.7), (12, 12.5)], [(30, 30), (100, 104), (1000, 1000)]
RANGES = '[{from = 0, to = 30, basis = "absolute"}, {from = 30, to = 1000, basis = "relative"}]'
SETTINGS = f"""
defaults.bias_source = "none"
series = [
    {{analyte = "pinned", range_model = "proportional"}}, {{analyte = "refusing", outside_range = "refuse"}},
    {{analyte = "ranges", ranges = {RANGES}}}, {{analyte = "borrowing", ranges = {RANGES}, bias_source = "pt"}},
    {{analyte = "from zero", ranges = [{{from = 0}}]}},
]
"""


def stated(analyte, levels):
    return [{"analyte": analyte, "level": level, "expanded_uncertainty": u} for level, u in levels.items()]


@pytest.fixture(scope="module")
def lab(module_bench):
    return module_bench.settings(SETTINGS).run(
        level_uncertainties=[
            *(row for name in ("four", "pinned", "refusing", "has qc") for row in stated(name, LEVELS)),
            *stated("two", {1: 0.2, 100: 5}),
            *stated("exact", {1: 0.1, 10: 1, 100: 10}),
            {"analyte": "k3", "level": 10, "expanded_uncertainty_pct": 30, "coverage_factor": 3},
        ],
        duplicate_pairs=[
            row for name in ("ranges", "borrowing") for row in pairs(LOW + HIGH, name, conditions="intermediate")
        ],
        control_results=[
            *(row for name in ("has qc", "from zero") for row in controls([9, 10, 11], name)),
            *controls([-2.1, -2.0, -1.9], "Temperature", "ice"),
            *controls([17.8, 18.0, 18.2], "Temperature", "bath"),
            *controls([-0.1, 0.0, 0.1], "with blank", "blank"),
            *controls([9, 10, 11], "with blank"),
        ],
        pt_rounds=pt_rounds([(103, 100), (194, 200)], "borrowing"),
    )


@pytest.mark.parametrize(
    ("model", "fit"),
    [
        ("proportional", "ols"),
        ("linear", "ols"),
        ("linear", "weighted"),
        ("variance", "ols"),
        ("variance", "weighted"),
        ("power", "ols"),
    ],
)
def test_closed_forms_agree_with_statsmodels(lab, model, fit):
    from statsmodels.regression.linear_model import WLS

    change = {"variance": np.square, "power": np.log}.get(model, lambda x: x)
    x, y = change(np.array(list(LEVELS), float)), change(np.array(list(LEVELS.values())))
    design = x if model == "proportional" else np.column_stack([np.ones_like(x), x])
    *a, b = WLS(y, design, weights=1 / y**2 if fit == "weighted" else 1).fit().params
    expected = {
        "proportional": (None, b),
        "linear": (*a, b),
        "variance": np.sqrt([*a, b]) if model == "variance" else None,
        "power": (*np.exp(a), b),
    }[model]
    ours = lab.of("range_models", "four", f"model = '{model}' AND fit = '{fit}'")
    assert [ours["param_a"], ours["param_b"]] == [x and approx(x, rel=1e-9) for x in expected]


@pytest.mark.parametrize(("observed", "allowed"), [(5, 2.1), (12.5, 2.5), (60, 11.4), (100, 19), (4.5, 2.1), (3, 1.5)])
def test_allowed_gap(observed, allowed):
    assert pl.select(allowed_gap(pl.lit(observed, pl.Float64))).item() == approx(allowed)


def test_the_best_accepted_model_gives_u_between_and_at_the_levels(lab):
    best = lab.of("range_models", "four", "is_selected")
    assert (best["model"], best["fit"]) == ("variance", "weighted")
    for c in (1, 3, 5, 100):
        row = lab.at("four", c)
        assert (row["expanded_u"], row["derived_from"]) == (
            approx(np.hypot(best["param_a"], best["param_b"] * c)),
            "model",
        )


def test_of_equal_fits_the_simplest_is_selected(lab):
    assert lab.of("range_models", "exact", "is_selected")["model"] == "proportional"


def test_a_pinned_model_is_used_with_a_warning(lab):
    assert lab.at("pinned", 1)["expanded_u"] == approx(
        sum(c * u for c, u in LEVELS.items()) / sum(c * c for c in LEVELS)
    )
    assert "pinned_model_rejected" in lab.codes("pinned")


S_LOW = sqrt((0.4**2 + 0.3**2 + 0.5**2) / 6)
S_HIGH = sqrt((4 / 102) ** 2 / 6)


@pytest.mark.parametrize(
    ("analyte", "concentration", "expected", "derived_from"),
    [
        ("four", 0.5, 0.31, "carried_below"),
        ("four", 0, 0.31, "carried_below"),
        ("four", -3, 0.31, "carried_below"),
        ("four", 200, 19, "carried_above"),
        ("two", 10, 1, "interpolated"),
        ("k3", 10, 3, "interpolated"),
        ("refusing", 0.99, None, None),
        ("refusing", 100.01, None, None),
        ("ranges", -1, 2 * S_LOW, "carried_below"),
        ("ranges", 29.99, 2 * S_LOW, "range"),
        ("ranges", 30, 60 * S_HIGH, "range"),
        ("ranges", 1000, 2000 * S_HIGH, "range"),
        ("ranges", 2000, 4000 * S_HIGH, "carried_above"),
        ("from zero", 0, 2 * stdev([9, 10, 11]), "carried_below"),
        ("from zero", 1e6, 2e5, "range"),
        ("Temperature", -10, 0.2, "carried_below"),
        ("Temperature", 8, 0.3, "interpolated"),
        ("Temperature", 90, 0.4, "carried_above"),
        ("with blank", 5, 1.1, "interpolated"),
    ],
)
def test_u_at_a_concentration(lab, analyte, concentration, expected, derived_from):
    row = lab.at(analyte, concentration)
    assert (row["expanded_u"], row["derived_from"]) == (approx(expected), derived_from)


def test_a_range_without_bias_evidence_borrows_it_and_says_so(lab):
    assert lab.column("SELECT u_bias_pct FROM uncertainty WHERE analyte = 'borrowing'") == approx([3, 3])
    assert "bias_from_other_levels" in lab.codes("borrowing")


def test_validation_rows_stand_only_without_qc_levels(lab):
    assert lab.of("uncertainty", "has qc")["approach"] == "nordtest"
    row = lab.of("uncertainty", "k3")
    assert (row["approach"], row["u_c"], row["coverage_factor"]) == ("validation", 1, 3)


def test_pieces_cover_every_concentration_once(lab):
    gaps = lab.rows(
        "SELECT analyte FROM uncertainty_curves QUALIFY concentration_to IS DISTINCT FROM "
        "lead(concentration_from) OVER (PARTITION BY analyte ORDER BY concentration_from NULLS FIRST)"
    )
    assert gaps == []
    assert len(lab.rows("FROM uncertainty_curves WHERE concentration_from IS NULL")) == 12
