"""Precision and u(Rw), against statsmodels and against the formulas worked by hand."""

from math import hypot, sqrt
from statistics import mean, stdev, variance

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import optimize

from tests.support.labs import controls, pairs
from transforms.precision.profile import fit_profiles, fit_variances, profile_at

UNBALANCED = [
    (10.1, 10.3),
    (9.6, 9.8, 9.7),
    (10.6,),
    (10.0, 10.4),
    (9.5, 9.9, 9.6, 9.8),
    (10.5, 10.2),
    (10.1,),
    (9.9, 10.0),
]
PLAIN = [10.1, 9.8, 10.3, 9.9, 10.2, 9.7, 10.0, 10.4]
QUADS = [(9, 10, 11, 12), (8, 9, 10, 9), (12, 11, 10, 11)]
PAIRS = [(10.0, 10.4), (12.0, 11.5), (9.0, 9.3), (15.0, 14.1), (11.0, 11.0), (8.0, 8.4), (13.0, 12.4), (10.5, 10.9)]
WIDE_PAIRS = [(a, a + 3 * (b - a)) for a, b in PAIRS]
RELATIVE = [(a - b) / ((a + b) / 2) for a, b in PAIRS]
S_CONTROL, LEVEL = stdev(PLAIN), mean(PLAIN)
S_PAIRS = LEVEL * sqrt(sum(d * d for d in RELATIVE) / 16)
S_WIDE = LEVEL * sqrt(sum(((a - b) / ((a + b) / 2)) ** 2 for a, b in WIDE_PAIRS) / 16)
SETTINGS = """
defaults.bias_source = "none"
series = [
    {analyte = "quads", replicates = 2}, {analyte = "covers", control_covers_process = true},
    {analyte = "fixed", u_rw_pct = 3}, {analyte = "averaged", replicates = 4},
    {analyte = "between", u_between_run_pct = 2},
    {analyte = "absolute", basis = "absolute"}, {analyte = "ranged", duplicate_estimator = "range"},
]
"""


def spread_pairs(seed, s0, s1, n=200):
    random = np.random.default_rng(seed)
    c = np.geomspace(1, 1000, n)
    return c, np.round(random.normal(0, np.sqrt(2) * np.hypot(s0, s1 * c)), 1)


def likeliest(c, d):
    """The gamma likelihood, minimised directly."""

    def misfit(p):
        expected = p[0] ** 2 + (p[1] * c) ** 2
        return np.sum(d**2 / 2 / expected + np.log(expected))

    options = {"xatol": 1e-10, "fatol": 1e-13, "maxiter": 5000}
    return np.abs(optimize.minimize(misfit, [0.3, 0.03], method="Nelder-Mead", options=options).x)


@pytest.fixture(scope="module")
def lab(module_bench):
    with_pairs = ("both", "covers", "fixed", "averaged", "absolute", "ranged", "profile", "larger", "smaller")
    c, d = spread_pairs(1, 0.5, 0.02)
    return module_bench.settings(SETTINGS).run(
        control_results=[
            *controls(UNBALANCED, "unbalanced"),
            *controls(PLAIN, "plain"),
            *controls([(9, 11), (11.2, 8.9), (9.1, 10.8)], "no run effect"),
            *controls(QUADS, "quads"),
            *controls(PLAIN[:4], "lots", lot="A"),
            *controls([x + 2 for x in PLAIN[4:]], "lots", lot="B", start=10),
            *(row for name in with_pairs for row in controls(PLAIN, name)),
        ],
        duplicate_pairs=[
            *(row for name in (*with_pairs[:6], "between", "pairs only") for row in pairs(PAIRS, name)),
            *pairs(WIDE_PAIRS, "larger", conditions="intermediate"),
            *pairs([(a, a + (b - a) / 10) for a, b in PAIRS], "smaller", conditions="intermediate"),
            *pairs(zip(c + d / 2, c - d / 2, strict=True), "profile"),
            *pairs([(x, x + 0.1) for x in range(1, 101)], "binned", conditions="intermediate"),
        ],
    )


def test_unbalanced_anova_agrees_with_statsmodels(lab):
    import pandas as pd
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    data = pd.DataFrame([(run, x) for run, values in enumerate(UNBALANCED) for x in values], columns=["run", "x"])
    table = anova_lm(ols("x ~ C(run)", data).fit())
    (between, within), (df_between, df_within) = table["mean_sq"], table["df"]
    n0 = (len(data) - sum(len(run) ** 2 for run in UNBALANCED) / len(data)) / df_between
    total = within + (between - within) / n0
    ours = lab.of("precision", "unbalanced", "is_selected")
    assert (ours["s_repeatability"], ours["s_intermediate"]) == approx((sqrt(within), sqrt(total)), rel=1e-10)
    assert ours["dof"] == approx(
        total**2 / ((between / n0) ** 2 / df_between + ((1 - 1 / n0) * within) ** 2 / df_within)
    )


def test_codex_estimator(lab):
    expected = sqrt(mean(variance(run) for run in UNBALANCED if len(run) > 1) + variance(map(mean, UNBALANCED)))
    assert lab.of("precision", "unbalanced", "estimator = 'codex'")["s_intermediate"] == approx(expected)


def test_one_result_a_run_gives_the_plain_sd(lab):
    ours = lab.of("precision", "plain", "is_selected")
    assert (ours["s_intermediate"], ours["dof"], ours["s_repeatability"]) == (approx(S_CONTROL), 7, None)


def test_a_negative_run_variance_is_zero(lab):
    ours = lab.of("precision", "no run effect", "is_selected")
    assert (ours["s_between_run"], ours["s_intermediate"]) == (0, approx(sqrt((2 + 2.645 + 1.445) / 3)))


def test_a_new_lot_is_not_imprecision(lab):
    ours = lab.of("precision", "lots", "is_selected")
    assert (ours["s_intermediate"], ours["dof"]) == (approx(sqrt((variance(PLAIN[:4]) + variance(PLAIN[4:])) / 2)), 6)


def test_a_control_with_more_replicates_than_routine_results(lab):
    expected = variance(map(mean, QUADS)) + mean(map(variance, QUADS)) * (1 / 2 - 1 / 4)
    assert lab.of("precision", "quads", "is_selected")["s_intermediate"] == approx(sqrt(expected))


def test_difference_sd(lab):
    ours = lab.of("precision", "both", "estimator = 'difference_sd'")
    assert ours["s_repeatability"] == approx(stdev(a - b for a, b in PAIRS) / sqrt(2))
    assert ours["s_repeatability_pct"] == approx(100 * stdev(RELATIVE) / sqrt(2))


@pytest.mark.parametrize(
    ("analyte", "expected"),
    [
        ("plain", S_CONTROL),
        ("covers", S_CONTROL),
        ("fixed", 0.03 * LEVEL),
        ("both", hypot(S_CONTROL, S_PAIRS)),
        ("averaged", hypot(S_CONTROL, S_PAIRS / 2)),
        ("absolute", hypot(S_CONTROL, sqrt(sum((a - b) ** 2 for a, b in PAIRS) / 16))),
        ("ranged", hypot(S_CONTROL, LEVEL * mean(map(abs, RELATIVE)) / 1.128)),
        ("larger", S_WIDE),
        ("smaller", S_CONTROL),
    ],
)
def test_u_rw(lab, analyte, expected):
    assert lab.of("uncertainty", analyte)["u_rw"] == approx(expected)


def test_repeatability_duplicates_alone_need_the_between_run_setting(lab):
    assert lab.of("uncertainty", "between")["u_rw_pct"] == approx(hypot(100 * S_PAIRS / LEVEL, 2))
    assert lab.of("uncertainty", "pairs only")["status"] == "incomplete"
    assert "missing_between_run" in lab.codes("pairs only")


def test_wide_duplicates_enter_through_their_profile(lab):
    s0, s1 = likeliest(*spread_pairs(1, 0.5, 0.02))
    assert lab.of("uncertainty", "profile", "material = 'QC'")["u_rw"] == approx(
        hypot(S_CONTROL, s0, s1 * LEVEL), rel=1e-6
    )


def test_without_controls_the_levels_are_five_bins_of_pairs(lab):
    levels = lab.column("SELECT level FROM uncertainty WHERE analyte = 'binned'")
    assert levels == approx([10.55, 30.55, 50.55, 70.55, 90.55])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("s0", "s1"), [(0.3, 0.03), (1, 0), (0, 0.2)])
def test_profile_is_the_likeliest_non_negative_one(seed, s0, s1):
    c, d = spread_pairs(seed, s0, s1)
    assert (d == 0).any()
    assert np.sqrt(fit_variances(c**2, d**2 / 2, np.array([200]))).ravel() == approx(
        likeliest(c, d), rel=1e-5, abs=1e-6
    )


@pytest.mark.filterwarnings("ignore:The Identity link function")
def test_profile_agrees_with_the_gamma_glm_of_statsmodels():
    from statsmodels.genmod.families import Gamma, links
    from statsmodels.genmod.generalized_linear_model import GLM

    c, d = spread_pairs(9, 0.3, 0.03)
    model = GLM(d**2 / 2, np.column_stack([np.ones_like(c), c**2]), family=Gamma(links.Identity()))
    expected = model.fit([0.09, 0.0009], tol=1e-13, tol_criterion="params").params
    assert np.ravel(fit_variances(c**2, d**2 / 2, np.array([200]))) == approx(expected, rel=1e-8)


def test_the_profiles_degrees_of_freedom_follow_from_its_covariance():
    c, d = spread_pairs(9, 0.3, 0.03)
    fit = fit_profiles(pl.DataFrame({"series_id": 0, "conditions": "repeatability", "c": c, "d": d}))
    design = np.column_stack([np.ones_like(c), c**2])
    parameters = np.array(fit.select("s0", "s1").row(0)) ** 2
    covariance = np.linalg.inv(design.T @ (design / (2 * (design @ parameters)[:, None] ** 2)))  # Var(d²/2) = 2s⁴
    for level in (1.0, 10.0, 100.0):
        at = np.array([1, level**2])
        assert fit.select(profile_at(pl.lit(level))[1]).item() == approx(
            2 * (at @ parameters) ** 2 / (at @ covariance @ at)
        )
