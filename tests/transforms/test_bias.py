"""u(bias) and the combined uncertainty, against the formulas worked by hand."""

from math import hypot, sqrt
from statistics import mean, stdev

import pytest
from pytest import approx
from scipy import stats

from tests.support.labs import QC, controls, day, pt_rounds, recoveries

HIGH = [103, 99, 104, 101, 102, 100, 105, 102]
NEAR = [(10.2, 10), (7.9, 8), (12.5, 12), (19.6, 20), (5.1, 5), (25.5, 25)]
FAR = [(110, 100), (180, 200)]
SETTINGS = """
series = [
    {analyte = "pinned", bias_source = "pt"}, {analyte = "lacking", bias_source = "crm"},
    {analyte = "student", bias_source = "none", coverage_factor = "student"},
    {analyte = "extra", bias_source = "none", coverage_factor = 3, extra_components = [
        {name = "a", u_pct = 4}, {name = "b", u = 0.3}]},
    {analyte = "no level", u_rw_pct = 3, u_added_pct = 0},
]
"""


def rms(values):
    return sqrt(mean(x * x for x in values))


def rms_pct(rounds):
    return rms(100 * (value / assigned - 1) for value, assigned in rounds)


def certificate(analyte, material, value, expanded, **more):
    return {
        "analyte": analyte,
        "material": material,
        "certified_value": value,
        "expanded_uncertainty": expanded,
        **more,
    }


@pytest.fixture(scope="module")
def lab(module_bench):
    names = (
        "near",
        "robust",
        "largest",
        "thin",
        "pinned",
        "lacking",
        "student",
        "extra",
        "none",
        "spikes",
        "crms",
        "pH",
        "given",
    )
    spike = {"analyte": "spikes", "measured_at": day(0), "added": 10}
    return module_bench.settings(SETTINGS).run(
        control_results=[
            *(row for name in names for row in controls(QC, name)),
            *controls(HIGH, "near", "high"),
            *controls(HIGH[:4], "crms", "high"),
            *controls(QC[:4], "lots", lot="A"),
            *controls(QC[4:], "lots", lot="B", start=9),
        ],
        pt_rounds=[
            *pt_rounds(NEAR + FAR, "near"),
            *pt_rounds(NEAR, "robust", sd_pt_pct=10, participants=25, robust="yes"),
            *pt_rounds(NEAR, "given", sd_pt_pct=10, participants=25, robust="yes", u_assigned=0.1),
            *pt_rounds(NEAR, "pH", u_assigned=0.02),
            *(row for name in ("largest", "thin", "pinned", "lacking") for row in pt_rounds(NEAR, name)),
        ],
        recovery_runs=[
            *(row for name in ("largest", "pinned", "no level") for row in recoveries([90, 92, 94, 91, 93, 95], name)),
            *recoveries([80, 85], "thin"),
            *[{**spike, "value": 11.5, "native": 2}, {**spike, "value": 10.2}, {**spike, "value": 60, "native": 41}],
            {**spike, "value": 10, "native": "<0.5"},
        ],
        reference_materials=[
            certificate("crms", "qc", 10, 0.2),
            certificate("crms", "high", 100, 3, coverage_factor=3),
            certificate("lots", "QC", 10.2, 0),
            certificate("lots", "QC", 9.9, 0, lot="B"),
            certificate("none", "another", 10, 1),
        ],
    )


def test_a_level_uses_near_evidence_only_when_that_is_enough(lab):
    low, high = lab.rows("FROM bias WHERE analyte = 'near'")
    assert (low["n"], low["u_bias_pct"]) == (6, approx(rms_pct(NEAR)))
    assert (high["n"], high["u_bias_pct"]) == (8, approx(rms_pct(NEAR + FAR)))
    assert "missing_reference_uncertainty" in lab.codes("near")


def test_uncertainty_of_assigned_values(lab):
    assert lab.of("bias", "robust")["u_reference_pct"] == approx(1.25 * 10 / 5)
    assert lab.of("bias", "given")["u_reference_pct"] == approx(mean(10 / assigned for _, assigned in NEAR))


def test_several_crms(lab):
    high = lab.of("bias", "crms", "material = 'high'")  # its own four runs are too few
    assert high["u_bias_pct"] == approx(hypot(rms([10 * mean(QC) - 100, mean(HIGH[:4]) - 100]), 1))
    low = lab.of("bias", "crms", "material = 'QC'")
    assert low["u_bias_pct"] == approx(hypot(10 * mean(QC) - 100, 100 * stdev(QC) / mean(QC) / sqrt(8), 1))
    assert low["is_significant"] is False


def test_a_lot_takes_its_own_certificate(lab):
    assert lab.of("bias", "lots")["rms_bias_pct"] == approx(rms_pct([(mean(QC[:4]), 10.2), (mean(QC[4:]), 9.9)]))


@pytest.mark.parametrize(("analyte", "source"), [("largest", "recovery"), ("thin", "recovery"), ("pinned", "pt")])
def test_choice_of_source(lab, analyte, source):
    assert lab.of("uncertainty", analyte)["bias_source"] == lab.of("bias", analyte, "is_selected")["source"] == source


def test_a_significant_bias(lab):
    assert lab.of("bias", "largest", "source = 'recovery'")["is_significant"] is True


@pytest.mark.parametrize("analyte", ["none", "lacking"])
def test_no_evidence_is_never_a_zero(lab, analyte):
    row = lab.of("uncertainty", analyte)
    assert (row["u_bias"], row["expanded_u"], row["status"]) == (None, None, "incomplete")
    assert "missing_bias" in lab.codes(analyte)
    assert "unmatched_reference" in lab.codes("none")


def test_spikes_that_say_nothing_are_not_used(lab):
    assert lab.of("bias", "spikes")["rms_bias_pct"] == approx(rms([-5, 2]))
    assert lab.column("SELECT unused_reason FROM recovery_runs WHERE NOT is_used") == ["spike_too_small", "censored"]


def test_ph_stays_in_absolute_terms(lab):
    assert lab.of("uncertainty", "pH")["u_bias"] == approx(hypot(rms(a - b for a, b in NEAR), 0.02))
    assert lab.at("pH", 13)["expanded_u"] == lab.at("pH", 2)["expanded_u"]


def test_student_coverage_factor(lab):
    assert lab.of("uncertainty", "student")["expanded_u"] == approx(stats.t.ppf(0.975, 7) * stdev(QC))


def test_extra_components(lab):
    assert lab.of("uncertainty", "extra")["expanded_u"] == approx(3 * hypot(stdev(QC), 0.04 * mean(QC), 0.3))


def test_evidence_without_a_concentration_gives_percentages_only(lab):
    expected = 2 * hypot(3, rms([10, 8, 6, 9, 7, 5]))
    row = lab.of("uncertainty", "no level")
    assert (row["level"], row["expanded_u"], row["expanded_u_pct"]) == (None, None, approx(expected))
    assert lab.at("no level", 50)["expanded_u"] == approx(expected / 2)
    assert lab.at("no level", 0)["expanded_u"] is None


def test_one_dominant_deviation_gives_few_degrees_of_freedom(bench):
    deviations = {"even": [2, -2, 3, -3, 2, -3], "dominated": [0.1, -0.1, 0.2, 0.1, -0.2, 8]}
    bench.settings("[defaults]\nu_rw_pct = 1\nu_added_pct = 0").run(
        recovery_runs=[
            row for name, bs in deviations.items() for row in recoveries([100 + b for b in bs], name, added=5, native=0)
        ]
    )
    squares = [b * b for b in deviations["dominated"]]
    for name, dof in (("even", 6), ("dominated", 2 * mean(squares) ** 2 / (stdev(squares) ** 2 / 6))):
        u_bias = rms(deviations[name])
        assert bench.of("uncertainty", name)["dof"] == approx(dof * (hypot(1, u_bias) / u_bias) ** 4)


def test_noise_from_low_levels_is_not_taken_for_bias_at_the_top(bench):
    """The SD is 0.24 at 10 and at 1,000. Six rounds may then deviate by 0.24·√(12.59/6) = 0.35."""
    quiet, loud = ([(20 + sign * size, 20) for sign in (1, -1) * 3] for size in (0.34, 0.36))
    spikes = [1000.5, 999.5] * 3
    same_sd, growing_sd = [x + 990 for x in QC], [100 * x for x in QC]
    cases = {
        "quiet": (same_sd, quiet, spikes),
        "loud": (same_sd, loud, spikes),
        "few spikes": (same_sd, quiet, spikes[:5]),
        "growing": (growing_sd, quiet, spikes),
    }
    assert 0.34 < stdev(QC) * sqrt(stats.chi2.ppf(0.95, 6) / 6) < 0.36
    lab = bench.run(
        control_results=[
            row for name, (top, _, _) in cases.items() for row in controls(QC, name) + controls(top, name, "top")
        ],
        pt_rounds=[row for name, (_, rounds, _) in cases.items() for row in pt_rounds(rounds, name)],
        recovery_runs=[
            {"analyte": name, "measured_at": day(number), "value": value, "added": 1000}
            for name, (_, _, values) in cases.items()
            for number, value in enumerate(values)
        ],
    )
    at_top = lab.rows("FROM uncertainty WHERE material = 'top'")
    assert {row["analyte"]: (row["bias_source"], row["u_bias_pct"]) for row in at_top} == {
        "quiet": ("recovery", approx(0.05)),
        "loud": ("pt", approx(1.8)),
        "few spikes": ("pt", approx(1.7)),
        "growing": ("pt", approx(1.7)),
    }
    assert lab.of("uncertainty", "quiet", "material = 'QC'")["u_bias_pct"] == approx(1.7)
    assert "noise of lower levels" in lab.of("bias", "quiet", "material = 'top' AND is_selected")["choice"]


def test_constant_noise_is_carried_up_as_an_amount_and_steady_bias_in_percent(bench):
    """The SD is 0.24 at 10 and at 1,000. The spikes read 0.1 % high, give or take `noise`."""

    def spikes(added, noise):
        return [(1.001 * added + sign * noise, added) for sign in (1, -1) * 3]

    cases = {"noise": spikes(500, 0.3), "scatter": spikes(500, 0.4), "too low": spikes(400, 0.3)}
    cases |= {"backed": cases["too low"], "pinned": cases["too low"]}
    assert 6 * 400**2 < 1000**2 < 6 * 500**2
    lab = bench.settings('series = [{analyte = "pinned", bias_source = "recovery"}]').run(
        control_results=[
            row for name in cases for row in controls(QC, name) + controls([x + 989.95 for x in QC], name, "top")
        ],
        pt_rounds=[row for name in ("backed", "pinned") for row in pt_rounds([(1000.1, 1000)] * 6, name)],
        recovery_runs=[
            {"analyte": name, "measured_at": day(number), "value": value, "added": added}
            for name, results in cases.items()
            for number, (value, added) in enumerate(results)
        ],
    )
    assert {row["analyte"]: row["u_bias"] for row in lab.rows("FROM uncertainty WHERE material = 'top'")} == {
        "noise": approx(hypot(1, 0.3)),
        "scatter": approx(hypot(1, 0.4 * 1000 / 500)),
        "too low": approx(hypot(1, 0.3 * 1000 / 400)),
        "backed": approx(hypot(1, 0.3)),
        "pinned": approx(hypot(1, 0.3 * 1000 / 400)),
    }
    assert "RMS(b + β·Δc)" in lab.of("bias", "noise", "material = 'top'")["calculation"]
    assert lab.of("uncertainty", "noise", "material = 'QC'")["u_bias_pct"] == approx(hypot(0.1, 100 * 0.3 / 500))
