"""The calibrated approach, against its formulas worked by hand."""

from math import sqrt
from statistics import mean, variance

import pytest
from pytest import approx
from scipy import stats

from tests.support.labs import controls, day, pairs, pt_rounds, recoveries

QC = [10.1, 9.8, 10.3, 9.9, 10.2, 9.7, 10.0, 10.0]
QUIET, SCATTERED = [0.1, -0.1, 0.05, 0, -0.05, 0.1], [0.5, -0.6, 0.4, -0.3, 0.7, -0.5]
STEADY = [2.1, 1.9, 2.2, 1.8, 2.0, 2.0]
RUNS = [(x - 0.1, x + 0.1) for x in QC]
SETTINGS = """
defaults = {approach = "calibrated", coverage_factor = 3}
series = [{analyte = "none", bias_source = "none"}, {analyte = "pairs", bias_source = "none"}]
"""


@pytest.fixture(scope="module")
def lab(module_bench):
    rounds = {"quiet": QUIET, "scattered": SCATTERED, "steady": STEADY, "one source": QUIET}
    return module_bench.settings(SETTINGS).run(
        control_results=[
            *(row for name in (*rounds, "none", "spiked", "lacking") for row in controls(QC, name)),
            *controls(RUNS, "pairs"),
        ],
        duplicate_pairs=pairs([(9.7, 10.3)] * 8, "pairs"),
        pt_rounds=[
            row for name, bs in rounds.items() for row in pt_rounds([(10 + b, 10) for b in bs], name, u_assigned=0.1)
        ],
        recovery_runs=[
            row
            for name, bs in (("spiked", SCATTERED), ("one source", STEADY))
            for row in recoveries([100 + 10 * b for b in bs], name, u_added_pct=1)
        ],
    )


def mean_square(values):
    return mean(x * x for x in values)


@pytest.mark.parametrize("analyte", ["none", "quiet"])
def test_without_an_excess_it_is_students_interval(lab, analyte):
    row = lab.of("uncertainty", analyte)
    assert (row["u_bias"], row["expanded_u"]) == (0, approx(stats.t.ppf(0.975, 7) * sqrt(variance(QC))))


def test_random_error_and_that_of_the_assigned_value_are_taken_out(lab):
    assert lab.of("uncertainty", "scattered")["u_bias"] ** 2 == approx(mean_square(SCATTERED) - variance(QC) - 0.1**2)


def test_the_uncertainty_of_a_spike_stays_in(lab):
    assert lab.of("uncertainty", "spiked")["u_bias"] ** 2 == approx(mean_square(SCATTERED) - variance(QC) + 0.1**2)


def at_true_value(shared):
    """For STEADY: the result's level of 10 stands for 10/1.2. Results at 12 have 1.2 times the control's SD."""
    noise = variance(QC) * (1 + mean(STEADY) / 10) ** 2 + (0 if shared else 0.1**2)
    excess = mean_square(STEADY) - noise  # these results happen to scatter less than their noise
    steady = min(mean(STEADY) ** 2 - noise / 6, excess)
    to_true = 1 / (1 + sqrt(steady) / 10) ** 2
    return noise * to_true, excess * to_true, steady * to_true, 0.1**2 * to_true


def test_a_steady_bias_needs_one_tail_only(lab):
    noise, excess, steady, _ = at_true_value(shared=False)
    total = variance(QC) + excess
    dof = 2 * total**2 / (4 * steady * noise / 6)  # the chance in the scatter alone is left out
    half_width = sqrt(steady) + stats.norm.ppf(0.95) * sqrt(total - steady)
    expected = half_width * stats.t.ppf(0.975, dof) / stats.norm.ppf(0.975)
    assert lab.of("uncertainty", "steady")["expanded_u"] == approx(expected)


def test_a_source_that_stands_out_is_not_averaged_away(lab):
    _, excess, _, shared = at_true_value(shared=True)
    assert lab.of("uncertainty", "one source")["u_bias"] ** 2 == approx(excess + shared)


def test_duplicates_add_only_what_exceeds_the_controls_repeatability(lab):
    s_r2 = 0.2**2 / 2
    s_i2 = variance(QC) + s_r2 / 2
    assert lab.of("uncertainty", "pairs")["u_rw"] ** 2 == approx(s_i2 + 0.6**2 / 2 - s_r2)


def test_no_evidence_on_bias_is_never_a_zero(lab):
    row = lab.of("uncertainty", "lacking")
    assert (row["status"], row["expanded_u"]) == ("incomplete", None)


def test_a_native_content_adds_noise_to_a_recovery_and_not_bias(bench):
    """At 10, where the variance is known, a spike of 2.5 has four times the relative noise."""
    spikes = [
        {"analyte": "Lead", "measured_at": day(0), "added": 2.5, "native": 7.5, "value": 10 + b} for b in SCATTERED
    ]
    row = bench.settings(SETTINGS).run(control_results=controls(QC), recovery_runs=spikes).of("uncertainty", "Lead")
    assert row["u_bias"] ** 2 == approx((mean_square(SCATTERED) - variance(QC)) * (10 / 2.5) ** 2)
