"""The approaches, on the sources' examples and against the formulas worked by hand."""

from math import exp, hypot, log, sqrt
from statistics import mean, stdev
from typing import get_args

import pytest
from pytest import approx
from scipy import stats

from contracts.settings.series import Approach
from tests.support.labs import QC, controls, pt_rounds, recoveries
from transforms.approaches import APPROACHES

SPIKES = [90, 92, 94, 91, 93, 95]
SUBSAMPLES = [(10, 10.6), (12, 11.2), (9, 9.4), (11, 11.8)]
SETTINGS = """
series = [
    {analyte = "biased", approach = "control_chart"}, {analyte = "limit", trueness_limit_pct = 12},
    {analyte = "student", trueness_test = "student"}, {analyte = "no limit", trueness_test = "fixed_limit"},
    {analyte = "corrected", approach = "recovery_corrected", u_added_pct = 1},
    {analyte = "lacking", approach = "budget"},
    {analyte = "sloppy", bias_source = "none"}, {analyte = "trial", bias_source = "none", technique = "icp"},
    {analyte = "lumpy", bias_source = "none", approach = "reproducibility"},
    {analyte = "halved", bias_source = "none", approach = "reproducibility", halve_preparation_variance = true},
    {analyte = "smooth", bias_source = "none", approach = "reproducibility"},
    {analyte = "wide", bias_source = "none", u_rw_pct = 40}, {analyte = "scores", bias_source = "none"},
]
"""


@pytest.fixture(scope="module")
def lab(module_bench):
    certified = {
        "biased": (11, 0.2),
        "limit": (11, 0.2),
        "student": (10.4, 0.6),
        "no limit": (10, 0.2),
        "AAS": (19.8, 1),
        "OES": (19.8, 1),
    }
    trial = [("A", "ICP", 10), ("A", "ICP", 11), ("B", "ICP", 12), ("B", "ICP", 13), ("C", "AAS", 20), ("D", "AAS", 25)]
    return module_bench.settings(SETTINGS).run(
        control_results=[
            *(
                row
                for name in ("biased", "limit", "student", "no limit", "corrected", "lacking", "wide", "scores")
                for row in controls(QC, name)
            ),
            *controls([20.25], "AAS"),
            *controls([19.25], "OES"),
            *controls([(9, 11)] * 8, "sloppy"),
            *controls([10 * x for x in QC], "scores", "high"),
        ],
        reference_materials=[
            {"analyte": name, "material": "QC", "certified_value": value, "expanded_uncertainty": u}
            for name, (value, u) in certified.items()
        ],
        method_precision=[
            {"analyte": "AAS", "level": 19.8, "s_reproducibility": 2.5},
            {"analyte": "OES", "level": 19.8, "s_reproducibility": 1.9},
            {"analyte": "sloppy", "level": 10, "s_reproducibility": 1, "s_repeatability_pct": 5},
            *(
                {"analyte": name, "level": 10, "s_reproducibility_pct": cv}
                for name, cv in (("lumpy", 5), ("halved", 5), ("smooth", 50))
            ),
        ],
        recovery_runs=recoveries(SPIKES, "corrected"),
        pt_rounds=[
            *pt_rounds([(10, 10), (13, 10)], "failing", sd_pt=1),
            *pt_rounds([(13, 10)], "tolerated", sd_pt=1, tolerance_pct=30),
            *pt_rounds([(13, 10)] + [(10, 10)] * 9, "one slip", sd_pt=1),
            *pt_rounds([(13, 10)] * 3 + [(10, 10)], "many", sd_pt=1),
            *pt_rounds([(mean(QC), 9.5)], "scores", sd_pt=1, u_assigned=0.2),
        ],
        interlab_results=[
            {"analyte": "trial", "study": 1, "sample": 1, "laboratory": name, "technique": technique, "value": value}
            for name, technique, value in trial
        ],
        homogeneity_pairs=[
            {"analyte": name, "sample": "S", "subsample": number, "value_1": a, "value_2": b}
            for name in ("lumpy", "halved", "smooth")
            for number, (a, b) in enumerate(SUBSAMPLES)
        ],
    )


def u_c(lab, analyte, approach):
    return lab.of("approaches", analyte, f"approach = '{approach}'")["u_c"]


def reason(lab, analyte, approach):
    return lab.of("approach_availability", analyte, f"approach = '{approach}'")["reason"]


def test_the_setting_offers_every_approach():
    assert {approach.name for approach in APPROACHES} == set(get_args(Approach))


def test_lne_lead_and_cecalait_milk_fat_in_one_query(demo):
    rows = demo.rows(
        "FROM approaches WHERE analyte IN ('Lead', 'Milk fat') AND approach NOT IN ('nordtest', 'calibrated')"
    )
    assert {
        (row["analyte"], row["approach"]): row["u_c_pct" if row["analyte"] == "Lead" else "u_c"] for row in rows
    } == {
        ("Lead", "budget"): approx(4.9, abs=0.05),
        ("Lead", "control_chart"): approx(10.3, abs=0.05),
        ("Lead", "reproducibility"): approx(6.6, abs=0.05),
        ("Lead", "proficiency_sd"): approx(13, abs=0.5),
        ("Milk fat", "budget"): approx(0.126, abs=0.0005),
        ("Milk fat", "reproducibility"): approx(0.144),
        ("Milk fat", "pt_performance"): approx(0.1454, abs=0.00005),
    }


def test_lne_tests_for_lead(demo):
    errors = demo.column("SELECT statistic FROM trueness_tests WHERE analyte = 'Lead' ORDER BY approach")
    assert errors == [
        approx(1.2, abs=0.05),
        approx(1.1 / hypot(1.87, 0.5)),
        approx(0.9, abs=0.05),
    ]  # 0.56 with 1.9 for 1.87
    assert demo.of("pt_scores", "Lead")["z"] == approx(0.13, abs=0.005)


@pytest.mark.parametrize(("analyte", "expected"), [("AAS", 2.55), ("OES", 1.96)])
def test_lne_annex_6(lab, analyte, expected):
    assert u_c(lab, analyte, "reproducibility") == approx(expected, abs=0.005)


def test_a_failed_trueness_test_gives_no_figure(lab):
    assert (lab.of("uncertainty", "biased")["status"], lab.at("biased", 10)["expanded_u"]) == ("incomplete", None)
    assert "trueness test on QC fails" in reason(lab, "biased", "control_chart")
    assert {"approach_unavailable", "approach_test_failed"} <= lab.codes("biased")
    assert u_c(lab, "biased", "nordtest") > 0


def test_a_fixed_limit_stands_for_u_ref(lab):
    assert u_c(lab, "limit", "control_chart") == approx(hypot(stdev(QC), 0.12 * mean(QC) / sqrt(3)))
    assert "lacks" in reason(lab, "no limit", "control_chart")


def test_student_and_welch(lab):
    student, welch = (lab.of("trueness_tests", "student", f"test = '{name}'") for name in ("student", "welch"))
    s_mean, u_ref, bias = stdev(QC) / mean(QC) / sqrt(8), 0.3 / 10.4, 1 - mean(QC) / 10.4
    assert (student["statistic"], student["critical_value"]) == approx((bias / s_mean, 2.364624))
    assert welch["statistic"] == approx(bias / hypot(s_mean, u_ref))
    assert welch["critical_value"] == approx(stats.t.ppf(0.975, 7 * (1 + (u_ref / s_mean) ** 2) ** 2))
    assert (student["is_passed"], welch["is_passed"], "student" in reason(lab, "student", "control_chart")) == (
        False,
        True,
        True,
    )


def test_recovery_corrected(lab):
    row = lab.of("uncertainty", "corrected")
    assert row["u_c_pct"] == approx(hypot(100 * stdev(QC) / mean(QC), stdev(SPIKES) / sqrt(6), 1))
    assert row["correction_factor"] == approx(100 / mean(SPIKES))


def test_an_approach_without_evidence_says_what_it_needs(lab):
    assert lab.of("uncertainty", "lacking")["status"] == "incomplete"
    assert "budgets/" in lab.message("approach_unavailable")


def test_a_lab_less_repeatable_than_the_method_cannot_claim_its_s_r(lab):
    assert "repeatability" in reason(lab, "sloppy", "reproducibility")


@pytest.mark.parametrize(
    ("analyte", "is_valid"), [("failing", False), ("many", False), ("tolerated", True), ("one slip", True)]
)
def test_proficiency_sd_needs_satisfactory_results(lab, analyte, is_valid):
    assert (reason(lab, analyte, "proficiency_sd") is None) == is_valid


@pytest.mark.parametrize(
    ("analyte", "expected"),
    [
        ("AAS", "reproducibility"),
        ("sloppy", None),
        ("tolerated", "proficiency_sd"),
        ("failing", None),
        ("limit", "control_chart"),
    ],
)
def test_decision_diagram(lab, analyte, expected):
    assert lab.of("recommendations", analyte)["recommended_approach"] == expected


def test_s_r_of_the_series_own_technique(lab):
    assert u_c(lab, "trial", "reproducibility") == approx(sqrt(2 + 0.5 / 2))
    assert lab.column("SELECT technique FROM interlab_precision") == ["", "AAS", "ICP"]
    first = lab.of("interlab_laboratories", "trial", "technique = '' AND laboratory = 'A'")
    assert (first["mandel_h"], first["mandel_k"]) == approx(((10.5 - 17) / stdev([10.5, 12.5, 20, 25]), 1))


def test_heterogeneity_and_preparation_enter_when_they_matter(lab):
    level, s_w2 = mean(map(mean, SUBSAMPLES)), sum((a - b) ** 2 for a, b in SUBSAMPLES) / 8
    s_s2 = stdev(map(mean, SUBSAMPLES)) ** 2 - s_w2 / 2
    for analyte, variance in (("lumpy", s_s2 + s_w2), ("halved", s_s2 + s_w2 / 2)):
        assert lab.of("uncertainty", analyte)["u_c_pct"] == approx(hypot(5, 100 * sqrt(variance) / level))
    assert lab.of("uncertainty", "smooth")["u_c_pct"] == approx(50)


def test_uncertainty_factor(lab):
    assert lab.of("uncertainty", "wide")["uncertainty_factor"] == approx(exp(2 * sqrt(log(1.16))))
    assert "asymmetric_interval" in lab.codes("wide")
    assert lab.of("uncertainty", "limit")["uncertainty_factor"] is None


def test_zeta(lab):
    assert lab.of("pt_scores", "scores")["zeta"] == approx((mean(QC) - 9.5) / hypot(stdev(QC), 0.2))


def test_whether_variance_depends_on_level(lab):
    absolute, relative = lab.rows("FROM variance_tests WHERE analyte = 'scores'")
    assert (absolute["statistic"], absolute["critical_value"]) == approx((100, stats.f.ppf(0.975, 7, 7)))
    assert (absolute["depends_on_level"], relative["depends_on_level"]) == (True, False)
