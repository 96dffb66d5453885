"""Series on a log basis, from frames. Expected values are ISO 19036's (as transcribed), or are worked out here."""

import math
from datetime import date, timedelta
from statistics import geometric_mean, stdev

import numpy as np
import pytest
from pytest import approx

from flows.validation.counts import PAIRS
from tests.support.frames import Figures, rms
from tests.support.log_labs import misses

LOG = 'basis = "log"\n'
LN10 = math.log(10)
SCATTER = [10**y for y in (-0.3, 0.1, 0.25, -0.15, 0.4, -0.05, 0.0, -0.35, 0.2, -0.1, 0.3, -0.25)]
PT = [10**y for y in (0.1, -0.2, 0.15, 0.05, -0.1, 0.2)]


def dated(rows):
    return [row | {"measured_at": date(2029, 1, 1) + timedelta(days=3 * n)} for n, row in enumerate(rows)]


def pairs(values, unit="cfu/g", conditions="intermediate"):
    return dated({"value_1": a, "value_2": b, "unit": unit, "conditions": conditions} for a, b in values)


def controls(level, scatter=SCATTER, **more):
    return dated({"material": f"QC {level}", "value": level * x, "unit": "µg/kg", **more} for x in scatter)


def chemistry(level, settings=LOG, scatter=SCATTER):
    rounds = (
        {"round": n, "value": c * x, "assigned_value": c, "u_assigned": c / 20, "sd_pt_pct": 40}
        for n, x in enumerate(PT)
        for c in [level * 2.0**n]
    )
    return {"control_results": controls(level, scatter), "pt_rounds": dated(rounds), "settings": settings}


TARGETS = [(c, c * 1.2, c * x, c * x / 1.1) for n, x in enumerate(SCATTER) for c in [2.0**n]]


def sampled(targets):
    return [{"target": t, "sample": n // 2, "value": x} for t, own in enumerate(targets) for n, x in enumerate(own)]


@pytest.fixture(scope="module")
def lab():
    counts, none = pairs(PAIRS), LOG + 'bias_source = "none"\n'
    spikes = dated({"value": 2 + 10 * x, "added": 10, "native": 2, "u_added_pct": 3} for x in PT)
    crm = {"material": "QC 5", "certified_value": 6, "expanded_uncertainty": 0.6}
    narrow = [x**0.5 for x in SCATTER]
    ranges = "ranges = [{from = 0, to = 50}, {from = 50, to = 5000}]"
    return Figures(
        {
            "Counts": {"duplicate_pairs": counts, "settings": LOG + "upper_limit = 1e4\nguard_band = 0.83"},
            "Technical": {"duplicate_pairs": counts, "settings": none},
            "Nine": {"duplicate_pairs": counts[:9], "settings": LOG + "u_matrix_log = 0.3"},
            "Portions": {
                "duplicate_pairs": counts + pairs([(1e4, 3e4)] * 10, conditions="repeatability"),
                "settings": LOG,
            },
            "One run": {"duplicate_pairs": pairs(PAIRS, conditions="repeatability"), "settings": LOG},
            "Zero": {"duplicate_pairs": pairs([*PAIRS, (0, 40), (-1, 5), ("<10", 20)]), "settings": LOG},
            "Slip": {"duplicate_pairs": pairs([*PAIRS, (1e3, 1e6)]), "settings": LOG},
            "Unset": {"duplicate_pairs": counts, "settings": 'bias_source = "none"'},
            "Not log": {"duplicate_pairs": counts, "settings": 'approach = "iso_19036"'},
            "Toxin": chemistry(5),
            "Trace": chemistry(0.005),
            "Wide": chemistry(5, ""),
            "Calibrated": chemistry(5, LOG + 'approach = "calibrated"'),
            "Extra": chemistry(5, LOG + 'extra_components = [{name = "a", u_pct = 20}]\ndeclared_u_pct = 50'),
            "Absolute extra": chemistry(5, LOG + 'extra_components = [{name = "a", u = 1}]'),
            "Alarm": chemistry(5, scatter=[*narrow, *narrow, 6]),
            "Spiked": {"control_results": controls(5), "recovery_runs": spikes, "settings": LOG},
            "Corrected": {
                "control_results": controls(5, [x**0.1 for x in SCATTER]),
                "reference_materials": [crm],
                "settings": LOG + 'approach = "recovery_corrected"',
            },
            "No level": {
                "recovery_runs": dated({"recovery_pct": 100 * x, "u_added_pct": 0} for x in PT),
                "settings": LOG + "u_rw_pct = 30",
            },
            "Two": {"control_results": controls(5) + controls(500, narrow), "settings": none},
            "Ranges": {"control_results": controls(5) + controls(500, narrow), "settings": none + ranges},
            "Sampled": chemistry(5, LOG + "include_sampling = true") | {"sampling_duplicates": sampled(TARGETS)},
            "Sampled zero": chemistry(5, LOG + 'include_sampling = true\nsampling_estimator = "log"')
            | {"sampling_duplicates": sampled([*TARGETS, (0, 0, 3, 4)])},
            "Studies": {
                "method_precision": [{"level": 10, "s_reproducibility_pct": 45}],
                "interlab_results": [
                    {"study": "A", "sample": "1", "laboratory": n // 2, "value": 10 * x} for n, x in enumerate(SCATTER)
                ],
                "settings": none + 'approach = "reproducibility"',
            },
        }
    )


S = stdev(map(math.log10, SCATTER))
U_TOXIN = 2 * math.hypot(S, rms(map(math.log10, PT)), 0.05 / LN10)


def test_no_series_is_withheld(lab):
    assert lab.tables["findings"].filter(code="series_withheld")["message"].to_list() == []


def test_the_standards_pairs_give_its_technical_uncertainty_and_interval(lab):
    level = lab.level("Counts")
    assert (level["approach"], level["basis"], level["status"]) == ("iso_19036", "log", "ok")
    assert level["u_rw_log"] == approx(0.2588512746, rel=1e-7)
    assert level["expanded_u_log"] == approx(2 * math.hypot(0.2588512746, 0.1), rel=1e-7)
    assert 1e5 + lab.at("Technical", 1e5)["expanded_u"] == approx(329_384, rel=1e-4)
    assert lab.unused("duplicate_pairs", "Counts") == []
    assert [row["value_1"] for row in lab.rows("duplicate_pairs", "Counts")] == [a for a, _ in PAIRS]


def test_the_matrix_term_and_the_minimum(lab):
    nine = lab.level("Nine")
    assert (nine["doubts"], nine["u_c_log"]) == ("too_few_results", approx(math.hypot(nine["u_rw_log"], 0.3)))
    assert lab.level("Portions")["u_c_log"] == approx(math.hypot(0.2588513, math.log10(3) / 2**0.5))
    for analyte in ("One run", "Not log"):
        assert lab.level(analyte)["status"] == "incomplete"
        assert 'basis = "log", and duplicate pairs' in lab.message(analyte, "approach_unavailable")


def test_zeros_and_slips_are_left_out_and_told(lab):
    assert lab.unused("duplicate_pairs", "Zero") == ["not_above_zero", "not_above_zero", "censored"]
    assert "2 of the duplicate pairs are zero or less" in lab.message("Zero", "not_above_zero")
    assert "not_above_zero" in lab.doubts("Zero")
    assert "1000 / 1000000 cfu/g" in lab.message("Slip", "gross_error").replace(",", "")
    for analyte in ("Zero", "Slip"):
        assert lab.level(analyte)["u_rw_log"] == approx(0.2588513)


def test_a_series_that_needs_a_log_basis_is_doubted(lab):
    assert "needs_log_basis" in lab.doubts("Unset") & lab.doubts("Wide")
    assert "counts" in lab.message("Unset", "needs_log_basis")
    assert "reaches zero" in lab.message("Wide", "needs_log_basis")
    assert lab.doubts("Toxin") == set()


def test_nordtest_on_logs_is_the_same_in_any_unit(lab):
    for analyte, level in (("Toxin", 5), ("Trace", 0.005)):
        row = lab.level(analyte)
        assert row["level"] == approx(level * geometric_mean(SCATTER))
        assert row["expanded_u_log"] == approx(U_TOXIN)
        assert row["expanded_u"] == approx(row["level"] * (10**U_TOXIN - 1))
        assert row["u_c_pct"] == approx(math.hypot(row["u_rw_pct"], row["u_bias_pct"]))
        assert lab.at(analyte, 100 * level)["expanded_u"] == approx(100 * level * (10**U_TOXIN - 1))
        assert lab.at(analyte, 100 * level)["doubts"] == "outside_supported_range"
        assert lab.at(analyte, level)["status"] == "ok"
        assert lab.at(analyte, 0)["expanded_u"] is None


def test_other_evidence_and_settings_go_to_logs_too(lab):
    def u(analyte):
        return lab.level(analyte)["u_c_log"]

    bias = rms(map(math.log10, PT))
    assert u("Spiked") == approx(math.hypot(S, bias, 0.03 / LN10), rel=1e-5)
    assert u("Extra") == approx(math.hypot(U_TOXIN / 2, 0.2 / LN10), rel=1e-5)
    assert "above_declared" in lab.codes("Extra")
    assert u("No level") == approx(math.hypot(0.3 / LN10, bias), rel=1e-5)
    assert lab.at("No level", 7)["expanded_u"] == approx(7 * (10 ** (2 * u("No level")) - 1))
    assert u("Studies") == approx(0.45 / LN10, rel=1e-5)
    assert S < u("Calibrated") < U_TOXIN / 2
    for row in (lab.level("Corrected"), lab.at("Corrected", 5)):
        assert row["correction_factor"] == approx(6 / 5 / geometric_mean(SCATTER) ** 0.1, rel=1e-5)
    assert lab.level("Absolute extra")["status"] == "incomplete"
    assert "extra_components" in lab.message("Absolute extra", "not_on_log_basis")


def test_sampling_joins_on_the_log_scale(lab):
    a = (math.log(1.2) ** 2 + math.log(1.1) ** 2) / 4
    s = math.sqrt(rms(math.log(x1 * x2 / x3 / x4) / 2 for x1, x2, x3, x4 in TARGETS) ** 2 / 2 - a / 2)
    for analyte in ("Sampled", "Sampled zero"):
        row = lab.row("sampling_uncertainty", analyte, is_selected=True)
        assert (row["estimator"], row["s_sampling"], row["n_targets"]) == ("log", approx(s), 12)
        assert row["uncertainty_factor_sampling"] == approx(math.exp(2 * s))
        assert row["level"] == approx(geometric_mean([x for own in TARGETS for x in own]))
        assert lab.level(analyte)["u_c_log"] == approx(math.hypot(U_TOXIN / 2, s / LN10))
        assert lab.at(analyte, 5)["includes_sampling"]


def test_the_curve_passes_through_its_levels_and_ranges(lab):
    def u_log(analyte, c):
        return math.log10(1 + lab.at(analyte, c)["expanded_u"] / c)

    assert [u_log("Two", c) for c in (0.01, 1e6)] == approx([2 * S, S])
    assert S < u_log("Two", 50) < 2 * S
    assert [row["curve_u_log"] for row in lab.rows("uncertainty", "Two")] == approx([2 * S, S])
    assert [u_log("Ranges", c) for c in (1e-3, 49.999, 50, 5000, 1e5)] == approx([2 * S, 2 * S, S, S, S])
    assert [row["range_from"] for row in lab.rows("uncertainty", "Ranges")] == [0, 50]


def test_no_log_figure_is_shown_under_the_unit(lab):
    chart = lab.row("control_charts", "Toxin")
    assert (chart["centre"], chart["sd_log"]) == approx((5 * geometric_mean(SCATTER), S))
    score = lab.rows("pt_scores", "Toxin")[0]
    assert (score["value"], score["assigned_value"], score["z"]) == approx((5 * PT[0], 5, 0.1 * LN10 / 0.4), rel=1e-5)
    sd = stdev([math.log10(x) / 2 for x in SCATTER * 2])
    usual = 5 * geometric_mean(SCATTER) ** 0.5
    assert (
        f"read 30 µg/kg, which is {math.log10(30 / usual) / sd:.2g} SD from its usual {usual:.4g} µg/kg "
        f"(action limit {usual * 10 ** (3 * sd):.4g} µg/kg)"
    ) in lab.message("Alarm", "control_out_of_limits")
    for name, table in lab.tables.items():
        for column in table.filter(table["analyte"].is_in(["Toxin", "Studies", "Spiked", "Alarm", "Two"])):
            assert column.dtype.is_float() is False or (column.abs().max() or 0) < 1e5, (name, column.name)


def test_a_guard_band_on_a_log_basis_is_a_factor(lab):
    factor = 10 ** (0.83 * lab.level("Counts")["expanded_u_log"])
    for u_at in ("result", "limit"):
        limits = [
            lab.row("acceptance_limits", "Counts", rule=f"guarded_{rule}", u_at=u_at)
            for rule in ("acceptance", "rejection")
        ]
        assert [row["acceptance_limit"] for row in limits] == approx([1e4 / factor, 1e4 * factor])


def test_the_interval_of_simulated_log_normal_labs_misses_little_on_each_side():
    for cv, (low, high) in misses(np.random.default_rng(1), 60).items():
        assert 0.002 < low <= 0.04 and 0.002 < high <= 0.04, cv
    of_counts = misses(np.random.default_rng(2), 150, "iso_19036").values()
    assert all(0.02 < side <= 0.04 for side in np.mean(list(of_counts), axis=0))
