"""A series just on each side of every threshold. Each pair differs only in the figure that the threshold is about."""

from math import hypot, sqrt

import polars as pl
import pytest
from pytest import approx
from scipy import stats

from tests.support.frames import Figures, spread
from tests.support.labs import controls, day, pairs, pt_rounds, recoveries
from transforms.curve.models import allowed_gap
from transforms.doubts.near_names import is_nearly

NO_BIAS = 'bias_source = "none"\n'
QC = spread(10, 0.2, 20)
MAD_SD = 1.4826 * 0.1
STEPS = [9.8, 9.9, 9.9, 9.9, 10, 10, 10.1, 10.1, 10.1, 10.2]
"""With one far result more, the median is 10 and the MAD 0.1."""
SIDES = {}
"""By name: what to read off a series, a series where it is false, and one where it is true."""


def threshold(name, read, build, under, over):
    SIDES[name] = (read, build(under), build(over))


def qc(values=QC, settings="", **more):
    return {"control_results": controls(values), "settings": settings, **more}


def plain(values=QC, settings="", **more):
    return qc(values, NO_BIAS + settings, **more)


def pt(errors, assigned=10, start=0, **more):
    rows = pt_rounds([(assigned + error, assigned) for error in errors], u_assigned=0, **more)
    return [row | {"measured_at": day(start + number)} for number, row in enumerate(rows)]


def spikes(errors, added=10, **more):
    return [
        {"measured_at": day(n), "value": added + error, "added": added, "u_added_pct": 0, **more}
        for n, error in enumerate(errors)
    ]


def apart(differences, c=10, **more):
    return pairs([(c + d / 2, c - d / 2) for d in differences], **more)


def on_days(rows, n_days):
    return [row | {"measured_at": day(number % n_days), "run": number} for number, row in enumerate(rows)]


def unnamed(rows):
    return [{name: cell for name, cell in row.items() if name != "run"} for row in rows]


def lots(*parts, every=1):
    rows = [row | {"lot": lot} for lot, values in enumerate(parts) for row in controls(values)]
    return [row | {"measured_at": day(every * number)} for number, row in enumerate(rows)]


def crm(value=10, expanded=0):
    return [{"material": "QC", "certified_value": value, "expanded_uncertainty": expanded}]


def doubt(code):
    return lambda lab, name: code in lab.doubts(name)


def found(code):
    return lambda lab, name: code in lab.codes(name)


def held_out(kind):
    return lambda lab, name: "gross_error" in lab.unused(kind, name)


def rule(word):
    return lambda lab, name: any(word in (row["own_rules"] or "") for row in lab.rows("uncertainty", name))


def is_ok(lab, name):
    return all(row["status"] == "ok" for row in lab.rows("uncertainty", name))


SMALL = [0.05, -0.05] * 3
CONTROLS, PAIRS, PT, SPIKES = "control_results", "duplicate_pairs", "pt_rounds", "recovery_runs"

# Minimums
threshold("control runs", is_ok, lambda n: plain(QC[:n]), 7, 8)
threshold("control days", is_ok, lambda n: plain(control_results=on_days(controls(QC), n)), 7, 8)
threshold("degrees of freedom after centring", is_ok, lambda n: plain(control_results=lots(QC[:4], QC[:n])), 4, 5)
threshold("pairs", is_ok, lambda n: plain(duplicate_pairs=unnamed(on_days(apart([0.1] * n), 1))), 7, 8)
threshold(
    "days of intermediate pairs",
    is_ok,
    lambda n: plain(duplicate_pairs=unnamed(on_days(apart([0.4] * 12, conditions="intermediate"), n))),
    7,
    8,
)
threshold("PT results", is_ok, lambda n: qc(pt_rounds=pt(SMALL[:n])), 5, 6)
threshold("PT days", is_ok, lambda n: qc(pt_rounds=unnamed(on_days(pt(SMALL), n))), 2, 3)
threshold("recoveries", is_ok, lambda n: qc(recovery_runs=spikes(SMALL[:n])), 5, 6)
threshold("CRM runs", is_ok, lambda n: qc(QC[:n], "min_control_runs = 2", reference_materials=crm()), 4, 5)
threshold(
    "intermediate pairs replace the others",
    lambda lab, name: lab.level(name)["precision_source"] == "duplicates",
    lambda n: plain(duplicate_pairs=apart([0.1] * 8) + apart([0.35] * n, conditions="intermediate")),
    7,
    8,
)

# Outliers and gross errors
threshold("outlier", found("outlier"), lambda z: plain([*STEPS, 10 + z * MAD_SD]), 3.9, 4.1)
threshold("gross: a factor of 3 up", held_out(CONTROLS), lambda x: plain([*STEPS, x]), 29.9, 30.1)
threshold("gross: a factor of 3 down", held_out(CONTROLS), lambda x: plain([*STEPS, x]), 3.4, 3.3)
NOISY = [10 + 20 * (x - 10) for x in STEPS]
threshold("gross: 10 SDs", held_out(CONTROLS), lambda z: plain([*NOISY, 10 + z * 20 * MAD_SD]), 9.9, 10.1)
threshold(
    "gross: a zero, 5 SDs", held_out(CONTROLS), lambda k: plain([*(10 + k * (x - 10) for x in STEPS), 0]), 13.6, 13.4
)
threshold(
    "gross: a tenth, 5 SDs", held_out(CONTROLS), lambda k: plain([*(10 + k * (x - 10) for x in STEPS), 1]), 12.3, 12
)
threshold(
    "gross: near a tenth", held_out(CONTROLS), lambda x: plain([*(10 + 10 * (y - 10) for y in STEPS), x]), 1.55, 1.45
)
threshold(
    "gross: clear of zero", held_out(CONTROLS), lambda z: plain([x - 10 + z * MAD_SD for x in [*STEPS, 50]]), 2.9, 3.1
)
threshold("gross: a code in a blank", held_out(CONTROLS), lambda x: plain([*(y - 10 for y in STEPS), x]), -998, -999)
threshold("gross: no spread", held_out(CONTROLS), lambda x: plain([10] * 9 + [x]), 50, 100)
threshold("gross: in short lots", held_out(CONTROLS), lambda x: plain(control_results=lots(*zip([*STEPS, x]))), 29, 100)
threshold("gross: kept", held_out(CONTROLS), lambda n: plain([*STEPS, 100], f"kept_results = [{day(n)}]"), 10, 9)
threshold("gross: PT", held_out(PT), lambda x: qc(pt_rounds=pt([*SMALL, x - 10])), 29.5, 30.5)
threshold("gross: PT within its SD", held_out(PT), lambda sd: qc(pt_rounds=pt([*SMALL, -9], sd_pt=sd)), 3.1, 2.9)
threshold("gross: all PT alike", held_out(PT), lambda x: qc(pt_rounds=pt([x - 10] * 6)), 66, 67.5)
threshold(
    "gross: absolute PT",
    held_out(PT),
    lambda z: qc(QC, 'basis = "absolute"', pt_rounds=pt([*SMALL, z * 0.07413], 0.1)),
    9.9,
    10.1,
)
threshold("gross: pair", held_out(PAIRS), lambda x: plain(duplicate_pairs=apart([0.1] * 8) + pairs([(10, x)])), 29, 31)
threshold("gross: pair with a code", held_out(PAIRS), lambda x: plain(duplicate_pairs=pairs([(x, x)])), -998, -999)
threshold(
    "gross: pair among noisy neighbours",
    held_out(PAIRS),
    lambda d: plain(duplicate_pairs=apart([d] * 8) + pairs([(10, 40)])),
    2.05,
    2.0,
)
threshold(
    "gross: homogeneity",
    held_out("homogeneity_pairs"),
    lambda x: plain(
        homogeneity_pairs=[
            {"sample": "A", "subsample": n, "value_1": 10, "value_2": y} for n, y in enumerate([10.1] * 9 + [x])
        ]
    ),
    29,
    31,
)
threshold(
    "gross: interlaboratory",
    held_out("interlab_results"),
    lambda x: {
        "interlab_results": [{"study": 1, "sample": 1, "laboratory": n, "value": y} for n, y in enumerate([*STEPS, x])]
    },
    29,
    31,
)
threshold("gross: certificate", held_out("reference_materials"), lambda x: qc(reference_materials=crm(x)), 66, 67.5)
threshold("gross: one of two recoveries", held_out(SPIKES), lambda x: qc(recovery_runs=recoveries([100, x])), 660, 675)
threshold("many gross: three", doubt("gross_error"), lambda n: plain([100] * n + QC[:12]), 2, 3)
threshold("many gross: a tenth", doubt("gross_error"), lambda n: plain([100] * 3 + (STEPS * 3)[:n]), 27, 26)
threshold("many gross: the newest", doubt("gross_error"), lambda n: plain([100] + STEPS * 5 + [100] * n), 2, 3)
threshold(
    "spike too small",
    lambda lab, name: lab.unused(SPIKES, name) == ["spike_too_small"],
    lambda native: qc(recovery_runs=spikes([native], native=native)),
    40,
    40.1,
)


# Lots, ties and censoring
def is_pooled(lab, name):
    return lab.precision(name)["lots"] == "pooled"


threshold("short lots: runs", is_pooled, lambda n: plain(control_results=lots(QC[:n], QC[:n])), 4, 3)
threshold("short lots: days", is_pooled, lambda n: plain(control_results=lots(*[QC[:n]] * 3, every=3)), 8, 7)
threshold("short lots: how many", is_pooled, lambda n: plain(control_results=lots(*[QC[:6]] * n)), 2, 3)
threshold(
    "short lots: most runs", is_pooled, lambda n: plain(control_results=lots(QC[:3], QC[:3], QC[:n], every=9)), 6, 5
)
threshold(
    "lots = pool", is_pooled, lambda word: plain(QC, f'lots = "{word}"', control_results=lots(QC, QC)), "auto", "pool"
)
threshold(
    "lots = centre",
    is_pooled,
    lambda word: plain(QC, f'lots = "{word}"', control_results=lots(QC[:2], QC[:2])),
    "centre",
    "auto",
)
threshold(
    "s_r sets s_I",
    lambda lab, name: lab.precision(name)["s_intermediate"] == approx(lab.precision(name)["s_repeatability"]),
    lambda n: plain([(9, 11)] * n + QC[:8]),
    2,
    3,
)
threshold("rounding floor", rule("rounding_floor"), lambda n: plain([10] * n + [11]), 10, 12)
threshold(
    "rounding floor of pairs",
    rule("rounding_floor"),
    lambda n: {
        "duplicate_pairs": apart([0] * n + [1], conditions="intermediate"),
        "settings": NO_BIAS + 'basis = "absolute"',
    },
    4,
    6,
)
FINE = [10 + n / 100 for n in range(1, 35)]
threshold("repeated: share", doubt("repeated_value"), lambda n: plain([10] * n + FINE), 5, 7)
threshold("repeated: over the next", doubt("repeated_value"), lambda n: plain([10] * 10 + [10.5] * n + FINE), 5, 4)
threshold("repeated: rounding explains it", doubt("repeated_value"), lambda x: plain([10] * 12 + [9, 11, x]), 12, 18)
threshold("copies: half", doubt("repeated_value"), lambda n: qc(pt_rounds=pt([0] * n + SMALL, 10.123)), 5, 6)
threshold("copies: digits", doubt("repeated_value"), lambda c: qc(pt_rounds=pt([0] * 6, c)), 11, 10.01)
threshold(
    "mostly censored", doubt("many_censored"), lambda n: plain([10 + x / 10 for x in range(10)] + ["<10"] * n), 10, 11
)
threshold("censored with no limit", doubt("many_censored"), lambda n: plain(QC + ["ND"] * n), 5, 6)
threshold(
    "censored fit: results", rule("censored_fit"), lambda n: plain([10 + x / 10 for x in range(n)] + ["<10"]), 4, 5
)
threshold(
    "censored fit: share", rule("censored_fit"), lambda n: plain([10 + x / 10 for x in range(5)] + ["<10"] * n), 46, 45
)
threshold("failed control run", doubt("false_negative"), lambda z: plain([*QC, f"<{min(QC) - z * 0.2}"]), 4.9, 5.1)
threshold(
    "false negative", doubt("false_negative"), lambda x: qc(pt_rounds=pt(SMALL) + pt_rounds([(f"<{x}", 10)])), 5.1, 4.9
)
threshold(
    "false positive", doubt("false_negative"), lambda x: qc(pt_rounds=pt(SMALL) + pt_rounds([(f">{x}", 10)])), 19, 21
)
threshold("not detected", doubt("false_negative"), lambda c: qc(pt_rounds=pt(SMALL) + pt_rounds([("ND", c)])), 1.9, 2.1)
threshold(
    "not detected, with an LOQ",
    doubt("false_negative"),
    lambda c: qc(QC, "loq = 3", pt_rounds=pt(SMALL) + pt_rounds([("ND", c)])),
    5.9,
    6.1,
)
threshold(
    "pairs overrule a setting",
    rule("repeatability_floor"),
    lambda k: plain(
        QC,
        "control_covers_process = true",
        duplicate_pairs=apart([k * 0.2 * sqrt(2 * stats.chi2.ppf(0.95, 8) / 8)] * 8),
    ),
    0.99,
    1.01,
)
threshold(
    "never under the repeatability",
    rule("repeatability_floor"),
    lambda d: plain(duplicate_pairs=apart([d] * 8) + apart([0.4] * 8, conditions="intermediate")),
    0.39,
    0.41,
)

# Bias
threshold(
    "significant bias",
    lambda lab, name: lab.row("bias", name)["is_significant"],
    lambda z: qc(pt_rounds=[row | {"u_assigned": 0.04} for row in pt(spread(z * 0.05, 0.03 * sqrt(6), 6))]),
    1.98,
    2.02,
)
threshold(
    "a thin source wins",
    lambda lab, name: lab.level(name)["bias_source"] == "pt",
    lambda z: qc(pt_rounds=pt(spread(z * 0.1, 0.2, 4)), recovery_runs=spikes(SMALL)),
    1.98,
    2.02,
)
threshold(
    "a thin source's SD is at least u(Rw)",
    lambda lab, name: lab.level(name)["bias_source"] == "pt",
    lambda z: qc(pt_rounds=pt([z * 0.1] * 4), recovery_runs=spikes(SMALL)),
    1.98,
    2.02,
)
threshold(
    "repeated: a power of ten",
    doubt("repeated_value"),
    lambda x: plain([x] * 12 + [x - 0.1, x - 0.2, x - 0.4, x - 0.7]),
    10,
    9,
)
threshold(
    "a thin source is backed",
    doubt("too_few_results"),
    lambda k: qc(pt_rounds=pt([sqrt(k**2 * 0.08 - 0.2**2)] * 5), recovery_runs=spikes([0.2, -0.2] * 3)),
    1.19,
    1.21,
)
threshold("near evidence", rule("near_evidence"), lambda c: qc(pt_rounds=pt(SMALL) + pt([0.1], c)), 29.9, 30.1)
threshold("near evidence below", rule("near_evidence"), lambda c: qc(pt_rounds=pt(SMALL) + pt([0.01], c)), 3.4, 3.3)
threshold(
    "E_N",
    lambda lab, name: not lab.row("trueness_tests", name, approach="control_chart")["is_passed"],
    lambda z: qc(QC, 'basis = "absolute"', reference_materials=crm(10 - z * hypot(0.2, 0.1), 0.2)),
    1.98,
    2.02,
)
threshold(
    "PT z-score",
    lambda lab, name: not lab.row("pt_scores", name)["is_satisfactory"],
    lambda z: qc(pt_rounds=pt([z * 0.5], sd_pt=0.5)),
    1.98,
    2.02,
)
threshold("old bias", doubt("old_bias_evidence"), lambda n: qc(pt_rounds=pt(SMALL, start=19 - 5 - n)), 1094, 1097)
threshold("U reaches zero", doubt("implausible_uncertainty"), lambda cv: plain(spread(10, cv / 10, 20)), 49, 51)
threshold(
    "bias of a factor of 3",
    doubt("implausible_uncertainty"),
    lambda r: qc(QC, 'approach = "calibrated"', recovery_runs=recoveries(spread(r, 1, 6))),
    34,
    33,
)

# The curve against its own evidence. U is 0.4 at 10, on an absolute basis, and the references do not enter it.
FIXED = 'basis = "absolute"'
NOT_COVERED = doubt("evidence_not_covered")
threshold("a miss", NOT_COVERED, lambda b: plain(QC, FIXED, pt_rounds=pt([b, -b, 0.1, -0.1, b, 0.1])), 0.39, 0.41)
threshold(
    "a miss allows for the reference",
    NOT_COVERED,
    lambda b: plain(QC, FIXED, pt_rounds=[row | {"u_assigned": 0.15} for row in pt([b, -b, 0.1, -0.1, b, 0.1])]),
    0.49,
    0.51,
)
threshold("misses by chance", NOT_COVERED, lambda n: plain(QC, FIXED, pt_rounds=pt([0.5, -0.5, 0.5, *[0.1] * n])), 4, 3)
threshold(
    "misses that matter",
    NOT_COVERED,
    lambda n: plain(QC, FIXED, recovery_runs=spikes([0.5, -0.5] * 10 + ([0.1, -0.1] * 60)[:n])),
    114,
    113,
)
threshold("one far miss", NOT_COVERED, lambda b: plain(QC, FIXED, pt_rounds=pt([b, *SMALL])), 1.19, 1.21)
threshold(
    "misses among the newest",
    NOT_COVERED,
    lambda n: plain(QC, FIXED, recovery_runs=spikes([0.1, -0.1] * 30 + ([0.5, -0.5] * 2)[:n])),
    3,
    4,
)
threshold(
    "pairs that miss",
    NOT_COVERED,
    lambda d: plain(
        QC,
        f'{FIXED}\nrules_off = ["repeatability_floor"]\ncontrol_covers_process = true',
        duplicate_pairs=apart([d] * 8),
    ),
    0.56,
    0.57,
)
threshold("CRM runs that miss", NOT_COVERED, lambda x: plain(QC, FIXED, reference_materials=crm(x)), 10.2, 10.21)
threshold(
    "a bias that uses up U",
    NOT_COVERED,
    lambda sd: plain(QC, FIXED, pt_rounds=pt(spread(0.3, sd, 6))),
    0.06,
    0.062,
)
threshold(
    "a bias that is small", NOT_COVERED, lambda b: plain(QC, FIXED, pt_rounds=pt(spread(b, 0.1, 6))), 0.275, 0.285
)
threshold("newest runs: shifted", NOT_COVERED, lambda n: plain(QC * 10 + [10.3] * (10 - n) + [10.5] * n, FIXED), 3, 4)
threshold("newest runs: how far", NOT_COVERED, lambda x: plain(QC * 10 + [x] * 6 + [10.5] * 4, FIXED), 10.24, 10.3)
threshold(
    "newest runs: scattered",
    NOT_COVERED,
    lambda n: plain(QC * 10 + ([10] * 10 + [9.1, 10.9, 9.1][:n])[-10:], FIXED),
    2,
    3,
)
threshold(
    "newest runs: scattered beyond U",
    NOT_COVERED,
    lambda u: plain(QC * 10 + [10] * 7 + [9.1, 10.9, 9.1], f"{FIXED}\nextra_components = [{{name = 'x', u = {u}}}]"),
    0.38,
    0.35,
)

# What was set aside, and one row. u_c is hypot(0.2, 0.05) at 10, so U grows by half at a u(bias) of HALF.
HALF = sqrt(1.5**2 * (0.2**2 + 0.05**2) - 0.2**2)
SET_ASIDE = doubt("evidence_set_aside")
threshold(
    "set aside: by half",
    SET_ASIDE,
    lambda k: qc(
        QC, FIXED, pt_rounds=pt([0.05, -0.05] * 30) + pt([k * sqrt((62 * HALF**2 - 60 * 0.05**2) / 2)] * 2, start=-3000)
    ),
    0.99,
    1.01,
)
threshold(
    "set aside: beyond chance",
    SET_ASIDE,
    lambda k: qc(QC, FIXED, recovery_runs=spikes(SMALL), pt_rounds=pt([k * hypot(0.2, 0.05) * stats.norm.ppf(0.995)])),
    0.99,
    1.01,
)
threshold("set aside: nearness", SET_ASIDE, lambda b: qc(pt_rounds=pt(SMALL) + pt([b], 100)), 5, 12)
threshold("set aside: censored PT", SET_ASIDE, lambda x: qc(pt_rounds=pt(SMALL) + pt_rounds([(f"<{x}", 10)])), 9.5, 9)
threshold(
    "set aside: censored pair",
    SET_ASIDE,
    lambda x: plain(duplicate_pairs=apart([0.1] * 8) + pairs([(10, f"<{x}")])),
    9.3,
    8.7,
)
threshold(
    "set aside: thin intermediate pairs",
    SET_ASIDE,
    lambda d: plain(duplicate_pairs=apart([0.1] * 8) + apart([d] * 7, conditions="intermediate")),
    0.47,
    0.5,
)
threshold(
    "set aside: old pairs",
    SET_ASIDE,
    lambda d: plain(duplicate_pairs=apart([0.1] * 8) + apart([d] * 8, measured_at=day(-900))),
    0.47,
    0.5,
)
threshold(
    "set aside: old controls",
    SET_ASIDE,
    lambda k: plain(control_results=controls(QC) + controls([10 + k, 10 - k] * 20, start=-900)),
    0.22,
    0.24,
)
threshold("set aside: centring", SET_ASIDE, lambda d: plain(control_results=lots(QC, [x + d for x in QC])), 0.44, 0.455)
threshold(
    "set aside: centring, which PT confirms",
    SET_ASIDE,
    lambda k: qc(
        QC, FIXED, control_results=lots(QC, [x + 2 for x in QC]),
        pt_rounds=pt(spread(0, k * sqrt(1.04 * stats.chi2.ppf(0.05, 5) / 5), 6)),
    ),
    0.99,
    1.01,
)  # fmt: skip
threshold("set aside: u_rw_pct", SET_ASIDE, lambda u: plain(QC, f"u_rw_pct = {u}"), 1.34, 1.32)
threshold(
    "set aside: a certificate's name",
    SET_ASIDE,
    lambda name: qc(pt_rounds=pt(SMALL), reference_materials=[crm(12)[0] | {"material": name}]),
    "BCR",
    "Q.C.",
)
ONE_ROW = doubt("one_row_decides")
threshold(
    "one PT result",
    ONE_ROW,
    lambda k: qc(pt_rounds=pt([0.05, -0.05] * 6 + [k * sqrt(13 * HALF**2 - 12 * 0.05**2)])),
    0.99,
    1.01,
)
threshold("one PT result stands out", ONE_ROW, lambda b: qc(pt_rounds=pt([*SMALL[:5], b])), 0.59, 0.61)
threshold(
    "one PT result, kept", ONE_ROW, lambda n: qc(QC, f"kept_results = [{day(n)}]", pt_rounds=pt([*SMALL, 2])), 6, 5
)
threshold(
    "one control result", ONE_ROW, lambda k: plain([*QC, 10 + k * 0.2 * sqrt((20 * 1.5**2 - 19) * 21 / 20)]), 0.99, 1.01
)
threshold("one control result, kept", ONE_ROW, lambda n: plain([*QC, 15], f"kept_results = [{day(n)}]"), 20, 19)
threshold(
    "one pair",
    ONE_ROW,
    lambda k: plain(duplicate_pairs=apart([0.1] * 9 + [k * sqrt(20 * (1.5**2 * 0.045 - 0.04) - 9 * 0.01)])),
    0.99,
    1.01,
)

# The range
BY_LOD = (
    'lod = 0.15\noutside_range = "detection_limit"\ncontrol_covers_process = true\nrules_off = ["repeatability_floor"]'
)
ADDS = rule("added_levels")
threshold("added level: how far", ADDS, lambda c: plain(duplicate_pairs=apart([0.1] * 8, c)), 3.4, 3.3)
threshold("added level: above", ADDS, lambda c: qc(pt_rounds=pt(SMALL, c)), 29.9, 30.1)
threshold("added level: pairs", ADDS, lambda n: plain(duplicate_pairs=apart([0.1] * n, 1)), 7, 8)
threshold("added level: spikes", ADDS, lambda n: qc(recovery_runs=spikes(SMALL[:n], 100)), 5, 6)
threshold("a pair's reach", rule("near_pairs"), lambda c: plain(duplicate_pairs=apart([0.1] * 7, c)), 1.01, 0.99)
threshold(
    "profile: pairs",
    rule("pair_profile"),
    lambda n: plain(duplicate_pairs=[row for c in range(2, n + 2) for row in apart([0.1 + c / 100], c)]),
    29,
    30,
)
threshold(
    "profile: span",
    rule("pair_profile"),
    lambda c: plain(duplicate_pairs=apart([0.1] * 15, 4) + apart([0.5] * 15, c)),
    39,
    41,
)
threshold(
    "a blank",
    lambda lab, name: lab.at(name, 0.001)["status"] == "ok",
    lambda c: plain(control_results=controls(QC) + controls(spread(c, 0.1, 8), material="blank")),
    0.31,
    0.29,
)
threshold(
    "pairs confirm a detection limit: how many",
    lambda lab, name: lab.at(name, 1)["status"] == "ok",
    lambda n: plain(
        QC,
        BY_LOD,
        duplicate_pairs=apart([0.05] * n, 1),
    ),
    4,
    5,
)
threshold(
    "pairs confirm a detection limit: how close",
    lambda lab, name: lab.at(name, 1)["status"] == "ok",
    lambda k: plain(
        QC, BY_LOD,
        duplicate_pairs=apart([k * hypot(0.05, 0.02) * sqrt(2 * stats.chi2.ppf(0.95, 5) / 5)] * 5, 1),
    ),
    1.01,
    0.99,
)  # fmt: skip
threshold(
    "a large shift",
    doubt("lasting_shift"),
    lambda d: plain(QC + [x + d for x in QC], FIXED + "\nextra_components = [{name = 'x', u = 0.5}]"),
    0.6,
    0.65,
)
threshold(
    "the directive's LOQ",
    lambda lab, name: lab.row("requirements", name, requirement="directive_2009_90")["verdict"] == "met",
    lambda loq: plain(QC, f"quality_standard = 10\nloq = {loq}"),
    3.01,
    3,
)


@pytest.fixture(scope="module")
def lab():
    return Figures(
        {
            f"S{number}-{side}": data
            for number, (_, *both) in enumerate(SIDES.values())
            for side, data in enumerate(both)
        }
    )


@pytest.mark.parametrize("name", SIDES)
def test_each_side(lab, name):
    number, read = list(SIDES).index(name), SIDES[name][0]
    assert [bool(read(lab, f"S{number}-{side}")) for side in (0, 1)] == [False, True]


def test_every_doubt_has_a_warning_that_says_why(lab):
    doubted = (
        lab.tables["uncertainty"].select("analyte", code=pl.col("doubts").str.split(", ")).explode("code").drop_nulls()
    )
    warnings = lab.tables["findings"].filter(severity="warning")
    assert doubted["code"].n_unique() >= 10
    assert doubted.join(warnings, on=["analyte", "code"], how="anti").rows() == []
    assert warnings.filter(pl.col("message").str.contains("?", literal=True))["message"].to_list() == []
    for table in ("uncertainty", "uncertainty_curves", "uncertainty_steps", "approaches"):
        assert (
            lab.tables[table].filter((pl.col("status") == "provisional") != pl.col("doubts").is_not_null()).is_empty()
        )


@pytest.mark.parametrize(
    ("observed", "allowed"),
    list(zip(range(5, 61, 5), (2.1, 2.3, 2.7, 3.2, 3.8, 4.6, 5.4, 6.4, 7.4, 8.6, 9.9, 11.4), strict=True)),
)
def test_every_entry_of_aquarefs_table(observed, allowed):
    """AQUAREF 2013, Illustration 5."""
    assert pl.select(allowed_gap(pl.lit(observed, pl.Float64))).item() == approx(allowed)


@pytest.mark.parametrize(
    ("one", "other", "are_near"),
    [
        ("Nitrate", "Nitrates", True), ("Lead", "Total lead", True), ("Sulfate", "Sulphate", True),
        ("Cadmium", "Cadmuim", True), ("Aluminium", "Aluminum", True), ("ICP-MS", "", True),
        ("Nitrate", "Nitrite", False), ("PCB 28", "PCB 52", False), ("Methanol", "Ethanol", False),
        ("soil", "water", False),
    ],
)  # fmt: skip
def test_names_that_nearly_match(one, other, are_near):
    assert is_nearly(one, other) == is_nearly(other, one) == are_near
