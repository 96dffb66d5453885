"""The worked examples of docs/methods stay true.

The pages' figures were calculated apart from Incerta. Each test gives Incerta the data in a page's tables, and looks
for its answers in the page's text.
"""

import re
import shlex
from datetime import date, timedelta
from typing import get_args

import pytest

from contracts.settings.series import OwnRule
from tests.support.frames import Figures
from tests.support.labs import ROOT
from transforms.reporting.conformity import GUARDS, decision, situation
from transforms.reporting.rounding import reported, statement


def page(name):
    return (ROOT / "docs" / "methods" / f"{name}.md").read_text("utf-8").replace("−", "-")


def says(name, *passages):
    text = " ".join(page(name).split())
    assert [passage for passage in passages if passage not in text] == []


def table_rows(name):
    return [re.split(r" *\| *", line)[1:-1] for line in page(name).splitlines() if line.startswith("| ")]


def numbers(name, label):
    """Those in the table row that starts with this label."""
    (cells,) = [row[1:] for row in table_rows(name) if row[0] == label]
    return [float(cell) for cell in cells if re.fullmatch(r"-?[\d.]+", cell)]


def daily(rows, first=date(2029, 1, 1)):
    return [{"measured_at": first + timedelta(days=n), "unit": "µg/L"} | row for n, row in enumerate(rows)]


def controls(values, first=date(2029, 1, 1), **more):
    return daily(({"material": "QC", "value": value} | more for value in values), first)


def pt_rounds(results, assigned, first=date(2029, 1, 1)):
    scheme = {"sd_pt_pct": 8, "participants": 25, "robust": True}
    rows = ({"value": x, "assigned_value": c} | scheme for x, c in zip(results, assigned, strict=True))
    return [row | {"round": row["measured_at"]} for row in daily(rows, first)]


def lead_examples():
    """The main example, and the variations on it."""
    values, assigned = numbers("README", "Control, µg/L"), numbers("README", "Assigned value, µg/L")
    results = numbers("README", "Laboratory's result, µg/L")
    pairs = zip(numbers("README", "First result, µg/L"), numbers("README", "Second result, µg/L"), strict=True)
    lead = {
        "control_results": controls(values),
        "duplicate_pairs": daily({"value_1": first, "value_2": second} for first, second in pairs),
        "pt_rounds": pt_rounds(results, assigned),
    }
    spikes = daily({"recovery_pct": one, "u_added_pct": 1} for one in numbers("bias", "Recovery, %"))
    certificate = {"material": "QC", "certified_value": 10.4, "expanded_uncertainty": 0.4, "unit": "µg/L"}
    lots = controls(values, lot="A") + controls([x + 1 for x in values], date(2029, 2, 1), lot="B")
    old_rounds = pt_rounds([0.8 * c for c in assigned], assigned, date(2023, 12, 1))
    changes = {
        "Lead": {},
        "outlier": {"control_results": controls([*values, 11.5])},
        "typing error": {"control_results": controls([*values, 101])},
        "error kept": {"control_results": controls([*values, 101]), "settings": "keep_gross_errors = true"},
        "extra": {"settings": 'extra_components = [{ name = "other", u_pct = 2 }]'},
        "student": {"settings": 'coverage_factor = "student"'},
        "centred": {"control_results": lots},
        "pooled": {"control_results": lots, "settings": 'lots = "pool"'},
        "three sources": {"recovery_runs": spikes, "reference_materials": [certificate]},
        "corrected": {"recovery_runs": spikes, "settings": 'approach = "recovery_corrected"'},
        "detection limit": {"settings": 'outside_range = "detection_limit"\nlod = 0.3'},
        "old rounds": {"pt_rounds": old_rounds + lead["pt_rounds"]},
        "longer window": {"pt_rounds": old_rounds + lead["pt_rounds"], "settings": "bias_window_months = 72"},
        "seventh round": {"pt_rounds": pt_rounds([*results, 13], [*assigned, 10])},
    }
    return {name: lead | change for name, change in changes.items()}


def other_examples():
    replicates = [
        row for which in ("First", "Second") for row in controls(numbers("precision", f"{which} replicate, µg/L"))
    ]
    stated = zip(numbers("range", "Level, µg/L"), numbers("range", "U from the data, %"), strict=True)
    levels = [{"level": level, "expanded_uncertainty_pct": u} for level, u in stated]
    sampled = [
        {"target": target, "sample": sample, "value": value}
        for sample in (1, 2)
        for analysis in (1, 2)
        for target, value in enumerate(numbers("sampling", f"Sample {sample}, analysis {analysis}"))
    ]
    return {
        "replicates": {"control_results": replicates},
        "pH": {"control_results": controls([7.0] * 19 + [7.1], unit="pH")},
        "three levels": {"level_uncertainties": levels},
        "two levels": {"level_uncertainties": levels[:2]},
        "wide": {"level_uncertainties": [{"level": 10, "expanded_uncertainty_pct": 60}]},
        "Nitrate": {
            "sampling_duplicates": sampled,
            "level_uncertainties": [{"level": 60, "expanded_uncertainty_pct": 10}],
            "settings": "include_sampling = true",
        },
    }


@pytest.fixture(scope="module")
def figures():
    return Figures(lead_examples() | other_examples())


def test_the_main_example_from_control_results_to_the_report_line(figures):
    lead, control = figures.level("Lead"), figures.precision("Lead")
    pt = figures.row("bias", "Lead", source="pt")
    s_i, s_dup = control["s_intermediate_pct"], figures.precision("Lead", "duplicates")["s_repeatability_pct"]
    u_rw, u_bias, u_c, u_at_result = lead["u_rw_pct"], lead["u_bias_pct"], lead["u_c_pct"], figures.at("Lead", 20.195)
    says(
        "README",
        f"The mean is {lead['level']:.1f} µg/L",
        f"(SD) is {control['s_intermediate']:.3f} µg/L",
        f"√({s_i:.2f}² + {s_dup:.2f}²) = {u_rw:.2f} %",
        f"√({pt['rms_bias_pct']:.2f}² + {pt['u_reference_pct']:.2f}²) = {u_bias:.2f} %",
        f"√({u_rw:.2f}² + {u_bias:.2f}²) = {u_c:.2f} %",
        f"2 × {u_c:.2f} = {lead['expanded_u_pct']:.1f} %",
        f"U is {lead['expanded_u']:.2f} µg/L",
        f"20.195 µg/L has U = {u_at_result['expanded_u']:.2f} µg/L",
        f"status is therefore `{u_at_result['status']}`",
        statement(20.195, u_at_result["expanded_u"], "µg/L", 2),
    )
    assert not lead["own_rules"]


def test_an_outlier_counts_and_a_gross_error_does_not(figures):
    assert figures.row("control_results", "outlier", is_outlier=True, is_used=True)["value"] == 11.5
    assert figures.unused("control_results", "typing error") == ["gross_error"]
    without, kept = (figures.precision(name)["s_intermediate"] for name in ("typing error", "error kept"))
    says("README", f"from {without:.2f} to {kept:.0f} µg/L")


def test_combining(figures):
    lead = figures.level("Lead")
    says(
        "README",
        f"lead example to {figures.level('extra')['expanded_u_pct']:.1f} %",
        f"{lead['dof']:.0f} degrees of freedom, so k would be {figures.level('student')['coverage_factor']:.2f}",
        f"from {lead['expanded_u_low_pct']:.1f} to {lead['expanded_u_high_pct']:.1f} %",
    )


def test_the_page_lists_each_of_incertas_own_rules():
    assert set(re.findall(r"(?m)^\| \[`(\w+)`\]", page("README"))) == set(get_args(OwnRule))


def test_precision(figures):
    anova, codex = (figures.row("precision", "replicates", estimator=name) for name in ("anova", "codex"))
    says(
        "precision",
        "s_r = {s_repeatability:.3f}, s_run = {s_between_run:.3f} and s_I = {s_intermediate:.3f}".format(**anova),
        f"gives {codex['s_intermediate']:.3f} µg/L here",
        f"all twenty is {figures.precision('pooled')['s_intermediate']:.2f} µg/L",
        f"still {figures.precision('centred')['s_intermediate']:.2f} µg/L",
        f"over √12, here {figures.level('pH')['u_rw']:.3f}",
    )
    printed = {row[0].split("`")[1]: row[-1] for row in table_rows("precision") if row[-1].endswith(" %")}
    pairs = figures.rows("precision", "Lead", source="duplicates")
    assert printed == {row["estimator"]: f"{row['s_repeatability_pct']:.2f} %" for row in pairs}


def test_bias(figures):
    crm, spikes, pt = (figures.row("bias", "three sources", source=name) for name in ("crm", "recovery", "pt"))
    says(
        "bias",
        "b = {mean_bias_pct:.2f} %, s/√n = {s_mean_bias_pct:.2f} % and u_ref = {u_reference_pct:.2f} %".format(**crm),
        f"give u(bias) = {crm['u_bias_pct']:.2f} %",
        "√({rms_bias_pct:.2f}² + 1²) = {u_bias_pct:.2f} %".format(**spikes),
        f"read {pt['mean_bias_pct']:.2f} % high",
    )
    assert (crm["is_selected"], pt["is_significant"]) == (True, False)


@pytest.mark.parametrize(
    ("label", "model", "fit"),
    [
        *((f"`{model}`, %", model, "ols") for model in ("proportional", "variance", "power", "linear")),
        ("`linear`, weighted, %", "linear", "weighted"),
    ],
)
def test_models_over_the_range(figures, label, model, fit):
    found = figures.row("range_models", "three levels", model=model, fit=fit)
    points = sorted(figures.rows("range_model_points", "three levels", model=model, fit=fit), key=lambda p: p["level"])
    modelled = " | ".join(f"{point['modelled_pct']:.1f}" for point in points)
    verdict = ("Accepted" if found["is_accepted"] else "Rejected") + " and selected" * found["is_selected"]
    says("range", f"| {label} | {modelled} | {verdict} |")
    assert [round(point["allowed_pct"], 1) for point in points] == numbers("range", "Gap allowed, points")


def test_u_between_and_outside_the_levels(figures):
    def u(name, concentration):
        return figures.at(name, concentration)["expanded_u"]

    says(
        "range",
        "U = {param_a:.3f} + {param_b:.4f} × c".format(**figures.row("range_models", "three levels", is_selected=True)),
        f"30 µg/L has U = {u('three levels', 30):.2f} µg/L",
        f"3 µg/L would be {u('two levels', 3):.2f} µg/L",
        f"0.5 µg/L has U = {u('three levels', 0.5):.2f} µg/L",
        f"200 µg/L has U = {u('three levels', 200):.0f} µg/L",
        f"2 µg/L gets U = {u('detection limit', 2):.2f} µg/L in place of {u('Lead', 2):.2f}",
    )


def test_doubts(figures):
    assert figures.doubts("old rounds") == {"evidence_set_aside"}
    assert figures.doubts("seventh round") == {"one_row_decides"}
    says(
        "doubts",
        f"With them U would be {figures.level('longer window')['expanded_u_pct']:.0f} %",
        f"to {figures.level('seventh round')['expanded_u_pct']:.1f} %",
        "supported from {supported_from:.1f} to {supported_to:.0f} µg/L".format(**figures.at("Lead", 10)),
    )


def test_other_approaches(figures):
    by = {row["approach"]: row for row in figures.rows("approaches", "Lead")}
    test = figures.row("trueness_tests", "Lead", approach="control_chart")
    says(
        "approaches",
        f"2.00²) = {by['control_chart']['expanded_u_pct']:.1f} %",
        f"2 × 8 = {by['proficiency_sd']['expanded_u_pct']:.0f} %",
        "u_c is {u_c_pct:.2f} %. With Student's t of {coverage_factor:.2f}, U is {expanded_u_pct:.1f} %".format(
            **by["calibrated"]
        ),
        f"correction factor is {figures.level('corrected')['correction_factor']:.3f}",
        f"corrected results have U = {figures.level('corrected')['expanded_u_pct']:.1f} %",
        f"E_N = {test['statistic']:.2f}",
        f"F = {figures.level('wide')['uncertainty_factor']:.2f}",
    )


def test_sampling(figures):
    found = figures.row("sampling_uncertainty", "Nitrate", is_selected=True)
    says(
        "sampling",
        "s_sampling = {s_sampling:.2f} mg/kg, which is {s_sampling_pct:.1f} %".format(**found),
        f"Here they make up {found['share_measurement_pct']:.1f} %",
        f"6.3²) = {figures.level('Nitrate')['expanded_u_pct']:.1f} %",
    )


def test_the_tables_of_rounding_and_of_decision_rules():
    rows = table_rows("rounding-and-conformity")
    rounded = [row for row in rows if re.fullmatch(r"[\d.]+ ± [\d.]+", row[-1])]
    assert len(rounded) == 4
    assert [" ± ".join(reported(float(x), float(u))) for x, u, _ in rounded] == [row[-1] for row in rounded]
    judged = [row for row in rows if row[-1] in ("accept", "reject")]
    assert [situation(float(row[2]), 0.5, 5) for row in judged] == ["i", "ii", "iii", "iv"]
    assert [[decision(float(row[2]), 0.5, 5, rule) for rule in GUARDS] for row in judged] == [row[3:] for row in judged]


@pytest.mark.parametrize("name", ["counts", "rounding-and-conformity"])
def test_a_command_prints_what_the_page_shows(cli, name):
    ((command, shown),) = re.findall(r"```sh\nincerta (round .*)\n```\n\n```text\n([^`]*)```", page(name))
    assert cli(*shlex.split(command)) == (0, shown, "")
