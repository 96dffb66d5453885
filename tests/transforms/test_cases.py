"""Small labs that each show one way in which a figure can look right and be wrong."""

import re
from datetime import timedelta
from functools import partial
from math import hypot, sqrt
from statistics import mean, stdev, variance

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from tests.support.frames import Figures, rms, spread
from tests.support.labs import Bench, controls, day, pairs, pt_rounds, shared

WEEKLY = [10.2, 9.7, 10.1, 9.9, 10.4, 9.8, 10.0, 10.3, 9.6, 10.1, 9.9, 10.0]
ROUNDS = [(8.2, 8), (11.7, 12), (9.3, 9), (10.8, 11), (10.3, 10), (9.8, 10)]
U_BIAS = hypot(rms(100 * (x / assigned - 1) for x, assigned in ROUNDS), 1)
LOW_ROUNDS = [(x, 10) for x in (8.0, 7.8, 8.3, 8.1, 7.9)]
SPIKED = [2.2, 2.4, 2.6, 2.8, 3.0, 3.12, 3.2, 3.28, 3.52, 3.68, 3.8, 3.92, 4.0, 4.12]
WIDE_PAIRS = [(10 + d, 10 - d) for d in (0.7, -0.6, 0.8, -0.5, 0.9, -0.7, 0.6, -0.8)]
TIGHT_PAIRS = [(10 + d / 5, 10 - d / 5) for d, _ in ((a - 10, b) for a, b in WIDE_PAIRS)]
AMMONIUM = [10.4, 10.5, 9.5, 9.6, 10.2, 10.1, 9.7, 9.8, 10.6, 10.5, 9.4, 9.5]
BY_WEEK = [week + offset for week in (109, 93, 104, 96, 91, 107) for offset in (1, -1, 2, -2, 0)]
NORMAL = stats.norm.ppf((np.arange(150) + 0.5) / 150, 0.4, 0.12).round(3)
ISO_13528_E1 = [
    "<10",
    "<10",
    "<20",
    "<30",
    "<50",
    12,
    19,
    20,
    23,
    23,
    25,
    25,
    26,
    28,
    28,
    28,
    29,
    30,
    30,
    31,
    32,
    32,
    45,
]
PH_ROUNDS = [(4.05, 4), (9.02, 9), (7.03, 7), (4.45, 4.5), (7.96, 8), (6.02, 6)]
CRM = [{"material": "QC", "certified_value": 10, "expanded_uncertainty": 0.2}]


def rounds(values=ROUNDS, **more):
    return [row | {"u_assigned": row["assigned_value"] / 100} for row in pt_rounds(values, **more)]


def spikes(values, added, **more):
    return [{"measured_at": day(n), "value": x, "added": added, "u_added_pct": 1, **more} for n, x in enumerate(values)]


def in_lots(values, size):
    return [row | {"lot": f"L{number // size}"} for number, row in enumerate(controls(values))]


def plain(**more):
    return {"control_results": controls(WEEKLY), "pt_rounds": rounds()} | more


def u_pct(s, level=10):
    return 2 * hypot(100 * s / level, U_BIAS)


@pytest.fixture(scope="module")
def lab():
    on_two = [
        row | {"instrument": name, "value": row["value"] + shift + again}
        for name, shift in (("A", 0), ("B", 1))
        for again in (0, 0.05)
        for row in controls(WEEKLY)
    ]
    high = rounds([(1.19 * assigned, assigned) for _, assigned in ROUNDS])
    good_spikes = spikes([9.9, 10.1, 10.02, 9.9, 10.1, 9.98], 10)
    ph = {"control_results": controls([x / 2 - 1 for x in WEEKLY]), "pt_rounds": rounds(PH_ROUNDS)}
    in_an_hour = [row | {"run": n, "measured_at": f"{day(0)} 09:{10 + n}"} for n, row in enumerate(controls(WEEKLY))]
    levels = {10: 1.6, 20: 2.8, 40: 1.5, 80: 2.9}
    return Figures(
        {
            "outvoted": plain(pt_rounds=rounds(LOW_ROUNDS), reference_materials=CRM),
            **{
                f"control at {level}": {
                    "control_results": controls(spread(level, 0.03 * level, 30)),
                    "recovery_runs": spikes(SPIKED, 4),
                }
                for level in (5, 10)
            },
            "no intermediate pair": plain(duplicate_pairs=pairs(WIDE_PAIRS)),
            "one intermediate pair": plain(
                duplicate_pairs=pairs(WIDE_PAIRS) + pairs([(10.1, 10)], conditions="intermediate")
            ),
            "weekly lots": {
                "control_results": in_lots(BY_WEEK, 5),
                "reference_materials": [{"material": "QC", "certified_value": 100, "expanded_uncertainty": 2}],
            },
            "short lots": plain(control_results=in_lots(AMMONIUM, 2)),
            "single lots": plain(control_results=in_lots(AMMONIUM, 1)),
            "two instruments": plain(control_results=on_two, settings="replicates = 2"),
            "calibrated 75": {
                "control_results": controls(spread(75, 2.25, 30)),
                "recovery_runs": spikes(spread(75, 2.25, 20), 100),
                "settings": 'approach = "calibrated"',
            },
            "nordtest 45": {
                "control_results": controls(spread(45, 1.35, 30)),
                "recovery_runs": spikes(spread(45, 1.35, 20), 100),
            },
            "missed in PT": plain(pt_rounds=rounds([*ROUNDS, ("<0.5", 10)])),
            "missed spikes": {
                "control_results": controls(WEEKLY),
                "recovery_runs": good_spikes + spikes(["<0.5"] * 3, 10),
            },
            "missed, by sd": plain(
                pt_rounds=rounds([*ROUNDS, ("<0.5", 10)], sd_pt=0.5), settings='approach = "proficiency_sd"'
            ),
            "Nitrate": plain(recovery_runs=good_spikes, pt_rounds=[row | {"as_name": "Nitrates"} for row in high]),
            "Nitrite": {"control_results": controls(WEEKLY), "recovery_runs": good_spikes},
            "Chloride": plain(recovery_runs=good_spikes, pt_rounds=[row | {"matrix": "water"} for row in high]),
            "slip in PT": plain(pt_rounds=rounds([*ROUNDS, (10100, 10)])),
            "slip in a pair": plain(duplicate_pairs=pairs([*TIGHT_PAIRS, (10.1, 102)])),
            "no slip": plain(duplicate_pairs=pairs(TIGHT_PAIRS)),
            "censored": {
                "control_results": controls(
                    [x if x >= 0.5 else "<0.5" for x in np.random.default_rng(1).permutation(NORMAL)]
                ),
                "settings": 'bias_source = "none"',
            },
            "limit as control": plain(
                control_results=controls([0.05, 0.05, 0.052, 0.05, 0.05, 0.056, 0.05, 0.05, 0.051, 0.05, 0.05, 0.05])
            ),
            "limit as pair": plain(duplicate_pairs=pairs(TIGHT_PAIRS[:4] + [(0.025, 0.025)] * 8)),
            "one hour": plain(control_results=in_an_hour),
            "old PT": plain(
                pt_rounds=[row | {"measured_at": row["measured_at"] - timedelta(3650)} for row in rounds()]
            ),
            "coarse": plain(control_results=controls([10] * 59 + [11])),
            **{
                name: {kind: [row | {"unit": unit} for row in rows] for kind, rows in ph.items()}
                for name, unit in (("pH", "pH units"), ("Soil pH", ""), ("Aerobic count", "log CFU/g"))
            },
            "far below": {
                "control_results": controls(spread(1000, 40, 20)),
                "recovery_runs": spikes(spread(1000, 60, 12), 1000),
            },
            "zigzag": {
                "control_results": [
                    row for c, cv in levels.items() for row in controls(spread(c, cv * c / 100, 100), material=c)
                ],
                "settings": 'bias_source = "none"',
            },
            "interlab": {
                "interlab_results": [
                    {"study": "E.1", "sample": "x", "laboratory": n, "value": x} for n, x in enumerate(ISO_13528_E1)
                ]
            },
        }
    )


def test_five_failed_pt_results_are_not_outvoted_by_a_crm(lab):
    row = lab.level("outvoted")
    expected = 2 * hypot(10 * stdev(WEEKLY), rms(10 * x - 100 for x, _ in LOW_ROUNDS), 1)
    assert (row["expanded_u_pct"], row["doubts"]) == (approx(expected), "too_few_results")
    assert row["own_rules"] == "significant_source"


@pytest.mark.parametrize("level", [5, 10])
def test_spikes_are_not_chosen_by_their_result(lab, level):
    assert lab.level(f"control at {level}")["expanded_u_pct"] == approx(47.7, abs=0.05)


@pytest.mark.parametrize("name", ["no intermediate pair", "one intermediate pair"])
def test_one_intermediate_pair_does_not_replace_the_others(lab, name):
    s = hypot(stdev(WEEKLY), rms(a - b for a, b in WIDE_PAIRS) / sqrt(2))
    assert (lab.level(name)["expanded_u_pct"], lab.level(name)["status"]) == (approx(u_pct(s)), "ok")


def test_lots_that_share_a_certificate_are_not_centred(lab):
    row = lab.precision("weekly lots")
    assert (row["s_intermediate"], row["dof"], row["lots"]) == (approx(stdev(BY_WEEK)), 29, "targets")
    assert row["s_between_lots"] == approx(stdev([109, 93, 104, 96, 91, 107]))


@pytest.mark.parametrize("name", ["short lots", "single lots"])
def test_short_lots_are_not_centred(lab, name):
    assert lab.level(name)["expanded_u_pct"] == approx(10.56, abs=0.005)


def test_two_instruments_on_one_day_are_two_runs(lab):
    assert lab.level("two instruments")["expanded_u_pct"] == approx(12.01, abs=0.005)


def test_a_low_recovery_is_covered_or_doubted(lab):
    """With a true value of 100, the result that just fails to cover it must be the 5 % point of the results."""
    lowest = 75 - stats.norm.ppf(0.95) * hypot(2.25, 0.75)
    assert lab.at("calibrated 75", 75)["expanded_u"] == approx(75 * (100 / lowest - 1), rel=0.02)
    assert lab.level("calibrated 75")["status"] == "ok"
    assert lab.level("nordtest 45")["expanded_u"] == approx(0.9 * hypot(3, rms(spread(55, 1.35, 20)), 1))
    assert "evidence_not_covered" in lab.doubts("nordtest 45")


def test_a_false_negative_is_a_doubt_that_names_each_row(lab):
    assert lab.doubts("missed in PT") == lab.doubts("missed spikes") == {"false_negative"}
    for name, kind in (
        ("missed in PT", "pt_rounds"),
        ("missed spikes", "recovery_runs"),
        ("missed, by sd", "pt_rounds"),
    ):
        named = re.findall(r"row (\d+)", lab.message(name, "false_negative"))
        assert list(map(int, named)) == [row["row_number"] for row in lab.rows(kind, name, qualifier="<")]
    assert lab.level("missed, by sd")["status"] == "incomplete"
    assert [row["is_satisfactory"] for row in lab.rows("pt_scores", "missed, by sd")] == [True] * 6 + [False]


def test_pt_under_another_name_is_a_doubt_on_the_real_series(lab):
    assert (lab.doubts("Nitrate"), lab.doubts("Chloride"), lab.doubts("Nitrite")) == (
        *[{"evidence_set_aside"}] * 2,
        set(),
    )
    factor = hypot(10 * stdev(WEEKLY), 19, 1) / (lab.level("Nitrate")["expanded_u_pct"] / 2)
    assert '"Nitrates" may belong here' in lab.message("Nitrate", "evidence_set_aside")
    assert f"U would be {factor:.2g} times" in lab.message("Nitrate", "evidence_set_aside")


def test_slips_are_held_out_and_named(lab):
    assert lab.level("slip in PT")["expanded_u_pct"] == approx(u_pct(stdev(WEEKLY)))
    assert lab.level("slip in a pair")["expanded_u"] == approx(lab.level("no slip")["expanded_u"])
    assert (lab.doubts("slip in PT"), lab.doubts("slip in a pair")) == ({"gross_error"}, set())
    for name, kind in (("slip in PT", "pt_rounds"), ("slip in a pair", "duplicate_pairs")):
        assert f"row {lab.row(kind, name, is_used=False)['row_number']} " in lab.message(name, "gross_error")


def test_a_mostly_censored_control_is_fitted_and_doubted(lab):
    data = stats.CensoredData(NORMAL[NORMAL >= 0.5], left=[0.5] * (NORMAL < 0.5).sum())
    centre, sd = stats.norm.fit(data, optimizer=partial(optimize.fmin, xtol=1e-9, ftol=1e-12))
    row = lab.level("censored")
    assert (row["level"], row["u_rw"]) == approx((centre, sd * sqrt(150 / 149)), rel=1e-5)
    assert (row["expanded_u"], row["doubts"]) == (approx(0.24, abs=0.01), "many_censored")


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("limit as control", "repeated_value"),
        ("limit as pair", "repeated_value"),
        ("one hour", "too_few_results"),
        ("old PT", "old_bias_evidence"),
    ],
)
def test_thin_or_typed_evidence_is_a_doubt(lab, name, code):
    assert (lab.doubts(name), code in lab.codes(name)) == ({code}, True)


def test_u_rw_is_at_least_the_rounding(lab):
    row = lab.level("coarse")
    assert (row["expanded_u_pct"], row["status"]) == (approx(u_pct(1 / sqrt(12), 10 + 1 / 60)), "ok")


@pytest.mark.parametrize("name", ["pH", "Soil pH", "Aerobic count"])
def test_ph_and_logarithms_are_absolute(lab, name):
    u_bias = hypot(rms(x - assigned for x, assigned in PH_ROUNDS), mean(assigned for _, assigned in PH_ROUNDS) / 100)
    assert lab.at(name, 8)["expanded_u"] == approx(2 * sqrt(variance(WEEKLY) / 4 + u_bias**2))


def test_far_below_the_control_is_outside_the_supported_range(lab):
    row = lab.at("far below", 3)
    assert (row["status"], row["doubts"]) == ("provisional", "outside_supported_range")
    assert (row["supported_from"], row["supported_to"]) == approx((1000 / 3, 3000))
    assert row["expanded_u"] == approx(lab.level("far below")["expanded_u"])


def test_the_curve_keeps_to_its_levels_and_has_no_jump(lab):
    for row in lab.rows("uncertainty", "zigzag"):
        assert row["expanded_u_low"] <= lab.at("zigzag", row["level"])["expanded_u"] <= row["expanded_u_high"]
    assert lab.at("zigzag", 80.1)["expanded_u"] == approx(lab.at("zigzag", 79.9)["expanded_u"], rel=0.01)
    assert any(row["is_accepted"] and not row["is_within_intervals"] for row in lab.rows("range_models", "zigzag"))


def test_censored_interlaboratory_results_are_left_out(lab):
    row = lab.row("interlab_precision", "interlab")
    assert (row["robust_mean"], row["robust_sd"]) == approx((26.81, 5.29), abs=0.005)  # ISO 13528, example E.1


DELIVERED = {  # lab: analyte, U in percent, doubts
    "pt-outvoted": [("Five PT", 40.1, "too_few_results"), ("Six PT", 40.2, None)],
    "spikes-chosen-by-result": [("Control at 5", 47.7, None), ("Control at 10", 47.7, None)],
    "one-intermediate-pair": [("Without", 20.6, None), ("With one pair", 20.6, None)],
    "weekly-lots": [("Lots named", 12.9, None)],
    "short-lots": [("Ammonium", 10.56, None), ("Nitrite", 9.81, None)],
    "two-instruments": [("Chloride", 12.01, None)],
    "false-negative": [("Lead", 7.29, "false_negative"), ("Copper", 10.19, "false_negative"), ("Zinc", None, None)],
    "slips": [("PT in wrong unit", 8.68, "gross_error"), ("Pair with slipped point", 8.6, None)],
    "thin-evidence": [("Coarse", 7.99, None), ("Old PT", 7.29, "old_bias_evidence")],
    "censored-interlab": [("Lead", 7.66, None)],
}


@pytest.mark.parametrize("name", DELIVERED)
def test_the_same_from_files(tmp_path, name):
    bench = Bench(tmp_path)
    source = shared(f"cases/figures/{name}")
    for path in source.glob("inbox/*/*.csv"):
        bench.put(path.relative_to(source / "inbox").as_posix(), path.read_bytes())
    bench.settings((source / "incerta.toml").read_text("utf-8")).run()
    for analyte, u, doubts in DELIVERED[name]:
        row = bench.of("uncertainty", analyte)
        assert (row["expanded_u_pct"], row["doubts"]) == (u and approx(u, abs=0.05), doubts)
