"""The figures that the rules on lots, targets, levels and limits give, each against its formula worked by hand."""

from math import hypot, log, sqrt
from statistics import mean, stdev, variance

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from contracts.errors import UsageError
from tests.support.frames import TODAY, Figures, rms, spread
from tests.support.labs import QC, controls, day, pairs, pt_rounds, recoveries
from transforms.bias.trend import fit_trends
from transforms.from_frames import estimate_frames
from transforms.simulation import SCENARIOS, Laboratory

NO_BIAS = 'bias_source = "none"\n'
S, LEVEL = stdev(QC), mean(QC)
BY_LOD = NO_BIAS + 'outside_range = "detection_limit"\n'
RECOVERED = [88, 97, 104, 91, 99, 108, 94, 101]
LOW_PAIRS = [(0.1 + d, 0.1 - d) for d in (0.01, -0.02, 0.015, -0.01, 0.02, -0.015, 0.01, -0.012)]
S_LOW = rms(a - b for a, b in LOW_PAIRS) / sqrt(2)
HIGH_PAIRS = [(1000 + d, 1000 - d) for d in (10, -20, 15, -10, 20, -15, 10, -12)]
TWO_LOTS = [
    *controls(QC, lot="A", target_value=10),
    *controls([1.2 * x + 0.3 for x in QC], start=9, lot="B", target_value=12),
]
LEVELS = {1: 0.031, 5: 0.062, 20: 0.21, 100: 0.95}
BIASES = {5: 1, 10: -1, 20: -2, 40: -4, 80: -5.5, 100: -6}


def own(rows, settings=NO_BIAS, **more):
    return {"control_results": rows, "settings": settings, **more}


def spikes(percents, added=10, **more):
    return [
        {"measured_at": day(n), "value": added * x / 100, "added": added, "u_added_pct": 0, **more}
        for n, x in enumerate(percents)
    ]


def with_levels(settings=""):
    rows = [row for c, s in LEVELS.items() for row in controls(spread(c, s, 20), material=c)]
    return own(rows, NO_BIAS + settings)


@pytest.fixture(scope="module")
def lab():
    in_runs = [(x - 0.05, x + 0.05) for x in QC]
    bent = [(c * (1 + b / 100) * (1 + e), c) for c, b in BIASES.items() for e in (0.003, -0.003)]
    tight = controls(spread(10, 0.05, 20)) + controls(spread(90, 0.45, 20), material="top")
    return Figures(
        {
            "range": own(
                controls(spread(10, 0.1, 30)) + controls(spread(12, 0.4, 4), material="B"),
                NO_BIAS + 'ranges = [{from = 0, basis = "absolute"}]',
            ),
            "estimators": own(controls(QC), duplicate_pairs=pairs(HIGH_PAIRS)),
            "thin s_r": own(controls([(9, 11), *QC])),
            "targets": own(TWO_LOTS, "u_added_pct = 1", recovery_runs=spikes(RECOVERED)),
            "absolute targets": own(TWO_LOTS, NO_BIAS + 'basis = "absolute"'),
            "targets, centred": own(TWO_LOTS, NO_BIAS + 'lots = "centre"'),
            "spiked blanks": {
                "recovery_runs": recoveries(RECOVERED, is_control=True, u_added_pct=1)
                + recoveries([80, 82] * 3, u_added_pct=1)
            },
            "pesticide": {"recovery_runs": spikes(RECOVERED), "settings": "precision_from_recoveries = true"},
            "not pesticide": {"recovery_runs": spikes(RECOVERED)},
            "corrected": own(
                controls(QC), 'approach = "recovery_corrected"', recovery_runs=spikes([x - 20 for x in RECOVERED])
            ),
            "low pairs": own(controls(QC), duplicate_pairs=pairs(LOW_PAIRS)),
            "low pairs, off": own(
                controls(QC), NO_BIAS + 'rules_off = ["added_levels", "near_pairs"]', duplicate_pairs=pairs(LOW_PAIRS)
            ),
            "low pairs, runs": own(controls(in_runs), duplicate_pairs=pairs(LOW_PAIRS)),
            "both ends": own(controls(QC), duplicate_pairs=pairs(LOW_PAIRS + HIGH_PAIRS)),
            "low spikes": own(controls(QC), "", recovery_runs=spikes(RECOVERED, 0.5)),
            "lod": own(controls(QC), BY_LOD + "lod = 0.09"),
            "loq": own(controls(QC), BY_LOD + "loq = 0.3"),
            "lod too high": own(controls(QC), BY_LOD + "lod = 1"),
            "lod unused": own(controls(QC), NO_BIAS + "lod = 0.09"),
            "lod delivered": own(
                controls(QC[:4], detection_limit=5)
                + controls(QC[4:], start=4, detection_limit=0.09, quantification_limit=0.3)
            ),
            "lod unknown": own(controls(QC), BY_LOD),
            "model": with_levels(),
            "pinned": with_levels('range_model = "proportional"'),
            "Temperature": own(controls(spread(-20, 0.2, 8))),
            "censored crm": own(
                controls([x if x > 9.85 else "<9.85" for x in QC * 2]),
                "",
                reference_materials=[{"material": "QC", "certified_value": 10, "expanded_uncertainty": 0}],
            ),
            "bent": own(tight, "", pt_rounds=pt_rounds(bent, u_assigned=0)),
            "bent, calibrated": own(tight, 'approach = "calibrated"', pt_rounds=pt_rounds(bent, u_assigned=0)),
            "no loq": own(controls(QC), NO_BIAS + "quality_standard = 10"),
            "high loq": own(controls(QC), NO_BIAS + "quality_standard = 10\nloq = 4"),
            "usually lower": own(controls(QC), "", recovery_runs=spikes([x + 2 for x in RECOVERED], native=0.2)),
        }
    )


def test_materials_in_a_range_are_pooled_by_degrees_of_freedom(lab):
    row = lab.level("range")
    assert (row["u_rw"], row["dof"]) == approx((sqrt((29 * 0.1**2 + 3 * 0.4**2) / 32), 32))
    assert lab.at("range", 0)["status"] == "ok"


def test_degrees_of_freedom_of_each_estimator(lab):
    """The mean range of pairs has an efficiency of 1/(π − 2)."""
    found = {row["estimator"]: row["dof"] for row in lab.rows("precision", "estimators", source="duplicates")}
    assert found == approx({"pooled": 8, "range": 8 / (np.pi - 2), "difference_sd": 7}, rel=1e-4)


def test_one_replicate_does_not_set_s_i(lab):
    row = lab.precision("thin s_r")
    assert (row["s_intermediate"], row["dof"]) == approx((stdev([9, 11, *QC]), 9))


def test_lots_are_centred_on_their_targets(lab):
    values = [(row["value"], row["target_value"]) for row in TWO_LOTS]
    assert lab.precision("targets")["s_intermediate"] == approx(stdev(x * 11 / target for x, target in values))
    assert lab.precision("absolute targets")["s_intermediate"] == approx(stdev(x - target for x, target in values))
    assert lab.precision("targets, centred")["s_intermediate"] == approx(sqrt((1 + 1.2**2) / 2) * S)


def test_controls_with_a_target_are_a_source_of_their_own(lab):
    found = {row["source"]: (row["n"], row["u_bias_pct"], row["is_selected"]) for row in lab.rows("bias", "targets")}
    of_controls = rms(100 * row["value"] / row["target_value"] - 100 for row in TWO_LOTS)
    assert found == {
        "control": (16, approx(hypot(of_controls, 1)), False),
        "recovery": (8, approx(rms(x - 100 for x in RECOVERED)), True),
    }


def test_spiked_blanks_give_precision_and_do_not_hide_the_matrix(lab):
    row = lab.level("spiked blanks")
    assert (row["u_rw_pct"], row["u_bias_pct"], row["status"]) == (
        approx(100 * stdev(RECOVERED) / mean(RECOVERED)),
        approx(hypot(rms([20, 18]), 1)),
        "ok",
    )


def test_precision_from_recoveries(lab):
    row = lab.level("pesticide")
    assert (row["u_rw_pct"], row["precision_source"]) == (
        approx(100 * stdev(RECOVERED) / mean(RECOVERED)),
        "recoveries",
    )
    assert lab.level("not pesticide")["status"] == "incomplete"


def test_a_correction_leaves_the_scatter_of_the_recoveries(lab):
    row, factor, s = lab.level("corrected"), 100 / (mean(RECOVERED) - 20), stdev(RECOVERED)
    assert (row["correction_factor"], row["u_c_pct"], row["status"]) == (
        approx(factor),
        approx(hypot(s * factor, s / sqrt(8))),
        "ok",
    )


def test_low_pairs_add_a_level_and_do_not_speak_for_the_control(lab):
    low, control = lab.rows("uncertainty", "low pairs")
    assert (low["level"], low["u_rw"], low["own_rules"]) == (approx(0.1), approx(S_LOW * sqrt(2)), "added_levels")
    assert (control["u_rw"], control["own_rules"]) == (approx(hypot(S, S_LOW)), "near_pairs")
    assert lab.at("low pairs", 0.04)["status"] == "ok"
    assert lab.level("low pairs, off")["u_rw"] == approx(hypot(S, S_LOW * LEVEL / 0.1))


def test_a_low_level_keeps_the_controls_share_between_runs(lab):
    between_to_within = sqrt(variance(QC) - 0.005 / 2) / sqrt(0.005)
    assert lab.rows("uncertainty", "low pairs, runs")[0]["u_rw"] == approx(hypot(S_LOW, S_LOW * between_to_within))


def test_each_level_takes_the_pairs_that_speak_for_it(lab):
    high_pct = rms(a - b for a, b in HIGH_PAIRS) / sqrt(2) / 10
    _, control, top = lab.rows("uncertainty", "both ends")
    assert [control["u_rw_pct"], top["u_rw_pct"]] == approx([hypot(100 * S / LEVEL, high_pct)] * 2)


def test_low_spikes_add_a_level_with_their_own_scatter(lab):
    assert lab.rows("uncertainty", "low spikes")[0]["u_rw_pct"] == approx(stdev(RECOVERED))


@pytest.mark.parametrize("name", ["lod", "loq", "lod delivered"])
def test_a_detection_limit_gives_u_below_the_lowest_level(lab, name):
    for c, expected in ((-1, 0.06), (0, 0.06), (2, hypot(0.06, 2 * S * 2 / LEVEL)), (LEVEL - 0.01, 2 * S)):
        assert lab.at(name, c)["expanded_u"] == approx(expected)
    assert (lab.at(name, 5)["doubts"], lab.at(name, LEVEL)["status"]) == ("detection_limit_unconfirmed", "ok")


@pytest.mark.parametrize("name", ["lod too high", "lod unused", "lod unknown"])
def test_otherwise_u_is_carried_down(lab, name):
    assert (lab.at(name, 1)["expanded_u"], lab.at(name, 1)["derived_from"]) == (approx(2 * S), "carried_below")
    assert ("missing_detection_limit" in lab.codes(name)) == (name == "lod unknown")


def test_the_ends_of_the_supported_range_are_in_it(lab):
    statuses = [lab.at("lod unused", c)["status"] for c in (LEVEL / 3.001, LEVEL / 2.999, LEVEL * 2.999, LEVEL * 3.001)]
    assert statuses == ["provisional", "ok", "ok", "provisional"]
    assert [lab.at("Temperature", c)["status"] for c in (-61, -59, -7, -6)] == statuses


@pytest.mark.parametrize("name", ["model", "pinned", "lod", "both ends"])
def test_the_curve_is_continuous(lab, name):
    for piece in lab.rows("uncertainty_curves", name)[1:]:
        c = piece["concentration_from"]
        assert lab.at(name, c - 1e-9)["expanded_u"] == approx(lab.at(name, c)["expanded_u"], rel=1e-6)


def test_a_model_hands_over_to_the_carried_figure(lab):
    rows = lab.rows("uncertainty", "model")
    assert lab.at("model", 1)["derived_from"] == "model"
    assert [lab.at("model", c)["expanded_u"] for c in (1 / 1.5, 150)] == approx([0.062, 1.5 * 1.9])
    assert [row["curve_u"] for row in rows] == approx([lab.at("model", row["level"])["expanded_u"] for row in rows])
    assert rows[0]["curve_u"] != approx(rows[0]["expanded_u"], rel=1e-3)
    assert (lab.doubts("model"), lab.doubts("pinned")) == (set(), {"pinned_model_rejected"})


def test_a_partly_censored_crm_has_its_fitted_mean(lab):
    known = [x for x in QC * 2 if x > 9.85]
    centre, _ = stats.norm.fit(stats.CensoredData(known, left=[9.85] * 4))
    assert lab.row("bias", "censored crm")["mean_bias_pct"] == approx(10 * centre - 100, abs=0.002)
    assert (lab.level("censored crm")["status"], "partly_censored" in lab.codes("censored crm")) == ("ok", True)


def test_a_growing_bias_is_not_carried_up(lab):
    assert [lab.at("bent", c)["doubts"] for c in (80, 120)] == [None, "bias_grows_with_level"]


def test_calibrated_follows_a_bias_that_changes_with_the_level(lab):
    """A result of 90 stands for 95.6, and one of 10 for 10.06."""
    low, top = lab.rows("uncertainty", "bent, calibrated")
    assert (low["u_bias"] < 0.1, top["u_bias"]) == (True, approx(5.6, rel=0.03))


@pytest.mark.parametrize(("power", "shape"), [(-1, lambda c: 1 / c), (0, log), (1, lambda c: c)])
def test_the_trend_agrees_with_statsmodels(power, shape):
    from statsmodels.regression.linear_model import WLS

    c = np.geomspace(1, 100, 12)
    x = np.array([shape(one) for one in c])
    variances, b = 0.01 * (1 + 1 / c), 20 * x / np.ptp(x) + np.resize([0.3, -0.4, 0.1], 12)
    rows = pl.DataFrame({"series_id": 0, "c": c, "b": b, "variance": variances, "noise": 0.0, "weight": 1.0})
    ours = fit_trends(rows, 0.9).row(0, named=True)
    fit = WLS(b, np.column_stack([np.ones(12), x - ours["centre_x"]]), 1 / variances).fit()
    assert (ours["power"], ours["centre_b"], ours["slope"]) == approx((power, *fit.params))
    assert (ours["centre_variance"], ours["slope_variance"]) == approx(fit.bse**2)
    assert ours["unexplained"] == approx(sum(fit.resid**2) / 10)
    chance = fit.pvalues[1]
    assert [fit_trends(rows, 1 - k * chance).height for k in (0.5, 2)] == [0, 1]


def test_the_directive_needs_both_halves(lab):
    verdicts = [
        lab.row("requirements", name, requirement="directive_2009_90")["verdict"] for name in ("no loq", "high loq")
    ]
    assert verdicts == ["unknown", "not_met"]
    assert "the LOQ is 4 and may be at most 3" in lab.message("high loq", "requirement_not_met")


def test_samples_that_lie_outside_the_supported_range_are_told(lab):
    assert "usually hold about 0.2," in lab.message("usually lower", "outside_supported_range")
    assert lab.level("usually lower")["status"] == "ok"


@pytest.mark.parametrize(
    ("analyte", "unit", "basis"),
    [
        ("Air temperature, max", "", "absolute"), ("T", "deg C", "absolute"), ("Acidity", "pH units", "absolute"),
        ("log Kow", "", "absolute"), ("Alkalinity to pH 4.5", "mg/L", "relative"),
        ("TPH", "", "relative"), ("Phenol", "", "relative"), ("E. coli", "log10 CFU/mL", "absolute"),
    ],
)  # fmt: skip
def test_scales_without_a_true_zero(analyte, unit, basis):
    assert Figures({analyte: own(controls(QC, unit=unit))}).level(analyte)["basis"] == basis


def test_a_series_has_the_same_figures_alone_as_among_others():
    parts = [
        Laboratory(pl.DataFrame({"analyte": [name], "lowest": 1.0}), scenario, 3).deliver(TODAY, 200)
        for name, scenario in SCENARIOS.items()
    ]
    frames = {
        kind: pl.concat([part[kind].cast(pl.String) for part in parts if kind in part], how="diagonal")
        for kind in ("control_results", "duplicate_pairs", "recovery_runs", "pt_rounds", "reference_materials")
    }
    together = estimate_frames(TODAY, **frames)["uncertainty_curves"]
    for name in ("typical", "weekly_lots", "blunders", "censoring", "single_control"):
        alone = estimate_frames(TODAY, **{kind: rows.filter(analyte=name) for kind, rows in frames.items()})
        assert alone["uncertainty_curves"].to_dicts() == [
            {key: approx(value, rel=1e-7) if isinstance(value, float) else value for key, value in row.items()}
            for row in together.filter(analyte=name).to_dicts()
        ]


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ({"control_result": controls(QC)}, "Did you mean control_results"),
        ({"control_results": controls(QC, valeu=1)}, 'no column "valeu"'),
        ({"control_results": [{"analyte": "Lead", "value": 1}]}, "lacks measured_at, material"),
        ({"control_results": controls(["1", "abc"])}, 'row 2: value "abc" is not a number'),
        ({"control_results": controls([1], unit="mg/L") + controls([1], unit="mg/kg")}, 'row 2: unit "mg/kg"'),
    ],
)
def test_bad_frames_are_refused(frames, message):
    with pytest.raises(UsageError, match=message):
        estimate_frames(TODAY, **{kind: pl.DataFrame(rows) for kind, rows in frames.items()})
