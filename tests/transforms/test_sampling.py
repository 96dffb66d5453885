"""The duplicate method, and sampling as a part of U."""

import math
import random
import statistics
from datetime import date, timedelta

import polars as pl
import pytest

from flows.validation.sampling import PRINTED, RESULTS, tolerance
from tests.support.frames import Figures, rms, spread

NITRATE, LEAD = RESULTS["Nitrate in lettuce"], RESULTS["Lead in soil"]
ON = 'include_sampling = true\nbias_source = "none"\n'
OFF = 'bias_source = "none"\n'
TYPED = 'extra_components = [{{name = "{}", u_pct = 4.0}}]'
KIND = "sampling_duplicates"


def day(n):
    return date(2029, 1, 1) + timedelta(days=n)


def design(targets, samples="1122", **more):
    """`samples` names the sample of each of a target's values. A dash leaves that value out."""
    return [
        {"target": target, "sample": sample, "value": value, **more}
        for target, values in targets.items()
        for sample, value in zip(samples, values, strict=True)
        if sample != "-"
    ]


def controls(level=4000, cv=0.03):
    return [{"material": "QC", "measured_at": day(n), "value": x} for n, x in enumerate(spread(level, cv * level, 20))]


def lab(rows, settings=ON, **more):
    return {"control_results": controls(), KIND: rows, "settings": settings, **more}


def changed(target, position, value):
    return NITRATE | {target: tuple(value if n == position else x for n, x in enumerate(NITRATE[target]))}


def simulated(seed, samples, n=400, logs=False):
    """SDs of 10 between targets, 4 between samples and 2 between analyses; or a hundredth of those, in logarithms."""
    dice, rows = random.Random(seed), []
    for target in range(n):
        mean = dice.gauss(0, 10)
        means = {sample: dice.gauss(mean, 4) for sample in sorted(set(samples))}
        for sample in samples:
            x = dice.gauss(means[sample], 2)
            rows.append({"target": target, "sample": sample, "value": math.exp(x / 100) if logs else 100 + x})
    return {KIND: rows}


PAIRS = [{"measured_at": day(n), "value_1": 4000 + 40 * 2**0.5, "value_2": 4000 - 40 * 2**0.5} for n in range(10)]
"""A repeatability of 2 %."""
PT = [
    {"measured_at": day(9 * n), "round": n, "value": 4400 + n, "assigned_value": 4000, "u_assigned": 9}
    for n in range(8)
]
TIED = {n: (10 + n, 10 + n, 10 + n, 10 + n + (n > 7)) for n in range(10)}
WIDE = {n: tuple(2**n * x for x in (1, 1.01, 1.4 - 0.04 * n, 1.41 - 0.04 * n)) for n in range(10)}
SHAPES = {"balanced": "1122", "staggered": "112", "with extras": "111223"}


@pytest.fixture(scope="module")
def figures():
    visits = [
        row | {"target": "Well", "measured_at": day(30 * "ABCDEFGH".index(row["target"]))} for row in design(NITRATE)
    ]
    old = design({"Z": (1000, 1010, 2000, 2010)}, measured_at=date(2020, 1, 1))
    series = {name: {KIND: design(targets)} for name, targets in RESULTS.items()} | {
        "on": lab(design(NITRATE)),
        "off": lab(design(NITRATE), OFF),
        "robust": lab(design(NITRATE), ON + 'sampling_estimator = "robust"'),
        "skewed": lab(design(LEAD), ON + 'sampling_estimator = "log"'),
        "absolute": lab(design(NITRATE), ON + 'basis = "absolute"'),
        "staggered": lab(design(NITRATE, "112-")),
        "once": lab(design(NITRATE, "1-2-"), duplicate_pairs=PAIRS),
        "once alone": lab(design(NITRATE, "1-2-")),
        "seven": lab(design(NITRATE)[:28]),
        "seven off": lab(design(NITRATE)[:28], OFF),
        "none": lab([]),
        "one target": lab(design(NITRATE)[:4]),
        "no logs": lab(design({n: (n, n + 1, n + 2, n + 2) for n in range(8)}), ON + 'sampling_estimator = "log"'),
        "twice": lab(design(NITRATE), ON + TYPED.format("Échantillonnage")),
        "typed": lab([], OFF + TYPED.format("Field sampling")),
        "subsampling": lab(design(NITRATE), ON + TYPED.format("sub-sampling")),
        "validated": {KIND: design(NITRATE), "settings": ON,
                      "level_uncertainties": [{"level": 4000, "expanded_uncertainty_pct": 10}]},
        "tied": lab(design(TIED), ON + 'sampling_estimator = "robust"'),
        "equal": lab(design({n: (9 + n,) * 4 for n in range(8)})),
        "censored": lab(design(changed("A", 3, "<100"))),
        "lone": lab(design(NITRATE) + design({"X": (4000, 4100, "<9", "<9")})),
        "often censored": lab(design(NITRATE | dict.fromkeys(range(3), (4000, 4100, "<9", "<9")))),
        "slip": lab(design(changed("A", 3, 46930))),
        "hot spot": lab(design(NITRATE | {"X": (4000, 4100, 41000, 42000)})),
        "code": lab(design(changed("A", 3, -999))),
        "visits": lab(visits + old),
        "partly dated": lab(design(NITRATE) + design({"Y": (4000, 4100, 4300, 4350)}, measured_at=day(0)) + old),
        "wide": lab(design(WIDE)),
        "wide classical": lab(design(WIDE), ON + 'sampling_estimator = "classical"'),
        "biased on": lab(design(LEAD), ON, pt_rounds=PT),
        "biased off": lab(design(LEAD), OFF, pt_rounds=PT),
        "by factors": lab(design(LEAD | {"X": (0, 0, 0, 5)}), ON + 'basis = "log"'),
        "by factors once": lab(design(LEAD, "1-2-"), ON + 'basis = "log"', duplicate_pairs=PAIRS),
        "log-normal": simulated(11, "1122", logs=True),
        **{f"simulated {name}": simulated(seed, samples) for seed, (name, samples) in enumerate(SHAPES.items(), 41)},
    }  # fmt: skip
    return Figures(series)


def estimate(figures, analyte, estimator="classical"):
    return figures.row("sampling_uncertainty", analyte, estimator=estimator)


@pytest.mark.parametrize(("analyte", "estimator"), PRINTED)
def test_eurachem_s_examples_give_their_printed_figures(figures, analyte, estimator):
    row = figures.tables["sampling_uncertainty"].filter(analyte=analyte, estimator=estimator)
    for expression, printed in PRINTED[analyte, estimator].items():
        assert row.select(pl.sql_expr(expression)).item() == pytest.approx(float(printed), abs=tolerance(printed))


def test_the_robust_figures_for_lead_agree_with_an_independent_calculation_to_six_digits(figures):
    row = estimate(figures, "Lead in soil", "robust")
    found = [row[name] for name in ("level", "s_between", "s_sampling", "s_analysis")]
    assert found == pytest.approx([297.3088241, 179.6740786, 123.8138771, 11.1440484], rel=1e-6)


def test_the_range_estimator_and_the_shares(figures):
    a = (statistics.mean(abs(x[n] - x[n + 1]) for x in NITRATE.values() for n in (0, 2)) / 1.128) ** 2
    w = (statistics.mean(abs(x[0] + x[1] - x[2] - x[3]) / 2 for x in NITRATE.values()) / 1.128) ** 2
    row = estimate(figures, "on", "range")
    assert [row["s_analysis"] ** 2, row["s_sampling"] ** 2] == pytest.approx([a, w - a / 2])
    row = estimate(figures, "on")
    shares = [100 * (s / 774.5296) ** 2 for s in (148.18063, 518.16089, 556.2804)]
    assert [row[f"share_{name}_pct"] for name in ("analysis", "sampling", "between")] == pytest.approx(shares)
    assert not row["is_fit"]
    assert "sampling_not_fit" in figures.codes("on")
    assert estimate(figures, "wide", "log")["is_fit"]


def test_the_unbalanced_design_is_iso_5725_3_s_staggered_one(figures):
    ms_0 = 3 * statistics.variance(sum(x[:3]) / 3 for x in NITRATE.values())
    ms_1 = 2 / 3 * statistics.mean(((x[0] + x[1]) / 2 - x[2]) ** 2 for x in NITRATE.values())
    ms_e = statistics.mean((x[0] - x[1]) ** 2 for x in NITRATE.values()) / 2
    row = estimate(figures, "staggered")
    found = [row[name] ** 2 for name in ("s_analysis", "s_sampling", "s_between")]
    assert found == pytest.approx([ms_e, 3 / 4 * (ms_1 - ms_e), ms_0 / 3 - 5 / 12 * ms_1 + ms_e / 12])


@pytest.mark.parametrize("estimator", ["classical", "range", "robust"])
@pytest.mark.parametrize("shape", SHAPES)
def test_simulated_variances_are_recovered(figures, shape, estimator):
    """With 400 targets, each SD is known to about 5 %."""
    row = estimate(figures, f"simulated {shape}", estimator)
    assert [row["s_between"], row["s_sampling"], row["s_analysis"]] == pytest.approx([10, 4, 2], rel=0.13)


def test_simulated_log_normal_variances_are_recovered(figures):
    row = estimate(figures, "log-normal", "log")
    assert [row["s_between"], row["s_sampling"], row["s_analysis"]] == pytest.approx([0.1, 0.04, 0.02], rel=0.13)


def test_samples_analysed_once_give_the_measurement_and_less_repeatability_the_sampling(figures):
    w = statistics.mean((x[0] - x[2]) ** 2 for x in NITRATE.values()) / 2
    a = (0.02 * rms((x[0] + x[2]) / 2 for x in NITRATE.values())) ** 2
    row = estimate(figures, "once")
    assert [row["s_measurement"] ** 2, row["s_sampling"] ** 2] == pytest.approx([w, w - a])
    assert row["analysis_source"] == "duplicates"
    alone = estimate(figures, "once alone")
    assert (alone["s_measurement"] ** 2, alone["s_sampling"]) == (pytest.approx(w), None)


@pytest.mark.parametrize(
    ("analyte", "others_pct", "sampling_pct"),
    [
        ("on", 3, 100 * 518.16089 / 4345.5625),
        ("robust", 3, 100 * 319.04834 / 4408.3237),
        ("skewed", 3, 100 * math.expm1(0.4783724405**2) ** 0.5),
        ("absolute", 3, 100 * 518.16089 / 4000),
        ("subsampling", 5, 100 * 518.16089 / 4345.5625),
        ("validated", 5, 100 * 518.16089 / 4345.5625),
    ],
)
def test_u_gains_s_sampling_and_not_the_analysis_again(figures, analyte, others_pct, sampling_pct):
    level, piece = figures.level(analyte), figures.at(analyte, 4000)
    assert level["u_sampling_pct"] == pytest.approx(sampling_pct)
    assert piece["expanded_u"] == pytest.approx(2 * math.hypot(others_pct, sampling_pct) * 40)
    assert level["includes_sampling"]
    assert piece["includes_sampling"]


def test_u_leaves_sampling_out_unless_it_is_asked_for_or_typed_in(figures):
    for analyte, u_pct, includes in (("off", 6, False), ("seven off", 6, False), ("typed", 10, True)):
        level = figures.level(analyte)
        assert (level["expanded_u_pct"], level["status"]) == (pytest.approx(u_pct), "ok")
        assert level["includes_sampling"] is figures.at(analyte, 4000)["includes_sampling"] is includes


@pytest.mark.parametrize(
    ("analyte", "code", "words"),
    [
        ("none", "missing_sampling", "fewer than two targets"),
        ("one target", "missing_sampling", "fewer than two targets"),
        ("once alone", "missing_sampling", "repeatability is not known"),
        ("no logs", "missing_sampling", "above zero"),
        ("twice", "sampling_counted_twice", "Échantillonnage"),
    ],
)
def test_sampling_that_cannot_be_had_leaves_no_u(figures, analyte, code, words):
    level = figures.level(analyte)
    assert (level["expanded_u"], level["status"], level["includes_sampling"]) == (None, "incomplete", False)
    assert words in figures.message(analyte, code)


def test_fewer_than_eight_targets_are_provisional(figures):
    assert (figures.level("on")["status"], estimate(figures, "on")["status"]) == ("ok", "ok")
    assert figures.doubts("seven") == {"too_few_results"}
    assert "7 targets of the 8" in figures.message("seven", "too_few_results")
    assert estimate(figures, "seven off")["status"] == "provisional"


def test_a_robust_variance_that_falls_to_zero_gives_way_to_the_classical_one(figures):
    row = estimate(figures, "tied", "robust")
    assert (row["s_analysis"] ** 2, row["is_partly_classical"]) == (pytest.approx(2 / 20 / 2), True)
    assert "falls to zero" in figures.message("tied", "sampling_design")
    assert not estimate(figures, "robust", "robust")["is_partly_classical"]


@pytest.mark.parametrize(
    ("analyte", "unused", "code", "words", "is_doubted"),
    [
        ("censored", {"censored"}, "sampling_design", "fewer results", False),
        ("lone", {"censored", "single_sample"}, "sampling_design", "such as X", False),
        ("often censored", {"censored", "single_sample"}, "sampling_in_doubt", "3 of 11", True),
        ("slip", {"gross_error"}, "gross_error", "46930", False),
        ("code", {"gross_error"}, "gross_error", "-999", False),
        ("hot spot", {"gross_error"}, "sampling_in_doubt", "hot spot", True),
        ("equal", set(), "sampling_in_doubt", "agree exactly", True),
        ("wide classical", set(), "sampling_in_doubt", "factor of 10", True),
    ],
)
def test_what_departs_from_the_design_is_said(figures, analyte, unused, code, words, is_doubted):
    assert set(figures.unused(KIND, analyte)) == unused
    assert words in figures.message(analyte, code)
    assert figures.doubts(analyte) == ({"sampling_in_doubt"} if is_doubted else set())


def test_a_slip_costs_one_analysis_and_a_heterogeneous_site_has_none(figures):
    assert estimate(figures, "slip")["s_sampling"] == pytest.approx(estimate(figures, "censored")["s_sampling"])
    assert figures.unused(KIND, "Lead in soil") == []
    assert "more than two" in figures.message("simulated with extras", "sampling_design")


def test_each_visit_to_a_place_is_a_target_and_undated_rows_never_age(figures):
    assert estimate(figures, "visits")["s_sampling"] == pytest.approx(518.16089)
    assert estimate(figures, "partly dated")["n_targets"] == 9
    assert set(figures.unused(KIND, "partly dated")) == {"outside_window"}


def test_targets_that_span_a_factor_of_ten_are_taken_in_logarithms(figures):
    assert estimate(figures, "wide", "log")["is_selected"]
    assert estimate(figures, "on")["is_selected"]


def test_sampling_does_not_hide_failed_pt_results(figures):
    assert "evidence_not_covered" in figures.doubts("biased off") & figures.doubts("biased on")
    on, off = ([row["zeta"] for row in figures.rows("pt_scores", f"biased {how}")] for how in ("on", "off"))
    assert on == pytest.approx(off)


def test_on_a_log_basis_sampling_is_added_in_log10(figures):
    u_rw = statistics.stdev(math.log10(row["value"]) for row in controls())
    level, row = figures.level("by factors"), estimate(figures, "by factors", "log")
    assert level["expanded_u_log"] == pytest.approx(2 * math.hypot(u_rw, 0.4783724405 / math.log(10)))
    assert (row["is_selected"], row["level"]) == (True, pytest.approx(math.exp(5.47800898)))
    assert figures.at("by factors", 4000)["includes_sampling"]
    w = statistics.mean(math.log(x[0] / x[2]) ** 2 for x in LEAD.values()) / 2
    a = math.log(PAIRS[0]["value_1"] / PAIRS[0]["value_2"]) ** 2 / 2
    assert estimate(figures, "by factors once", "log")["s_sampling"] ** 2 == pytest.approx(w - a)
