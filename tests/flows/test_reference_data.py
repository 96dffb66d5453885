"""Every case of ../shared/reference/expected.json, as one lab. Each case is a series, named after it."""

import json
from math import log

import polars as pl
import pytest
from pytest import approx

from tests.support.labs import ROOT, day, read_csv, shared
from transforms import critical_values

EXPECTED = ROOT.parent / "shared" / "reference" / "expected.json"
CASES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"absent": {}}
SETTINGS = """
defaults = {keep_gross_errors = true, precision_window_months = 120}
series = [{analyte = "iso13528_homogeneity", sigma_pt_pct = 15}]
"""
STABILITY = [(0.191, 0.198), (0.190, 0.196)]  # the rest of ISO 13528's arsenic example, from a public transcription


def family(name):
    case = CASES[name]
    if "nesting" in case or name.startswith("nist"):
        return "components"
    return {"critical_values": name, "iso13528_homogeneity": "homogeneity"}.get(
        name, "budget" if "model" in case else "trial"
    )


def data_of(name):
    case = CASES[name]
    rows = read_csv(shared(f"reference/{case['file']}"))
    return [row for row in rows if all(row[key] == str(value) for key, value in case.get("filter", {}).items())]


def as_controls(name):
    """The outer factor becomes the operator, and the inner one a day of that operator's own."""
    nesting, days = CASES[name].get("nesting", ["group"]), {}
    for row in data_of(name):
        number = days.setdefault(tuple(row[factor] for factor in nesting), len(days)) if len(nesting) > 1 else 0
        value = log(float(row["value"])) if name.endswith("_ln") else row["value"]
        yield {
            "analyte": name,
            "material": "x",
            "operator": row[nesting[0]],
            "measured_at": day(number),
            "value": value,
        }


def as_budget(name):
    inputs = "\n".join(
        f"{row['name']} = "
        f"{{value = {row['value']}, u = {row['u']}{'' if row['dof'] == 'inf' else ', dof = ' + row['dof']}}}"
        for row in data_of(name)
    )
    return f'analyte = "{name}"\nmodel = "{CASES[name]["model"]}"\n[inputs]\n{inputs}'


@pytest.fixture(scope="module")
def lab(module_bench):
    shared("reference/expected.json")

    def named(kind):
        return [name for name in CASES if family(name) == kind]

    for name in named("budget"):
        module_bench.budget(name, as_budget(name))
    values = [row["value"] for row in data_of("iso13528_homogeneity")]
    portions = [(*pair, "homogeneity") for pair in zip(values[::2], values[1::2], strict=True)]
    return module_bench.settings(SETTINGS).run(
        control_results=[row for name in named("components") for row in as_controls(name)],
        interlab_results=[
            {"analyte": name, "study": "s", "sample": "x", "laboratory": row["lab"], "value": row["value"]}
            for name in named("trial")
            for row in data_of(name)
        ],
        homogeneity_pairs=[
            {
                "analyte": "iso13528_homogeneity",
                "sample": "x",
                "subsample": number,
                "value_1": a,
                "value_2": b,
                "stage": stage,
            }
            for number, (a, b, stage) in enumerate(portions + [(*pair, "stability") for pair in STABILITY])
        ],
    )


def components(lab, name):
    *factors, error, total = lab.rows("FROM variance_components WHERE analyte = ? ORDER BY position", name)
    rows = dict(
        zip([*CASES[name].get("nesting", ["between"]), "error", "total"], [*factors, error, total], strict=True)
    )
    figures = {"vc": "variance", "sd": "sd", "ss": "sum_of_squares", "df": "dof"}
    found = {f"{short}_{factor}": row[column] for factor, row in rows.items() for short, column in figures.items()}
    for factor in ("error", "total"):
        found |= {
            f"cv_{factor}_{end}95": 100 * rows[factor][column] / total["level"]
            for end, column in (("lo", "sd_low"), ("hi", "sd_high"))
        }
    if name.startswith("nist"):
        between, within = (row["sum_of_squares"] / row["dof"] for row in (factors[0], error))
        return found | {
            "df_within": error["dof"],
            "ss_within": error["sum_of_squares"],
            "ms_between": between,
            "ms_within": within,
            "F": between / within,
            "r2": found["ss_between"] / (found["ss_between"] + found["ss_error"]),
            "residual_sd": error["sd"],
        }
    inner = factors[-1]
    return found | {
        "mean": total["level"], "s_r": error["sd"], "s_I_T": inner["cumulative_sd"], "s_R": total["sd"],
        "sd_measurement": inner["cumulative_sd"], "U_rel_pc_measurement": 2 * inner["cumulative_sd_pct"],
        "F_U": lab.of("variance_components", "ufs_lead", "position = 2")["uncertainty_factor"],
    }  # fmt: skip


def trial(lab, name):
    row = lab.of("interlab_precision", name)
    names = {"p": "n_laboratories", "m": "level", "mean": "level", "s_r": "s_repeatability", "s_R": "s_reproducibility",
             "x_star": "robust_mean", "s_star": "robust_sd", "u": "u_robust_mean", "MADe": "made", "nIQR": "niqr",
             "sd": "sd_of_means"}  # fmt: skip
    return row | {theirs: row[ours] for theirs, ours in names.items()}


def homogeneity(lab, name):
    row = lab.of("homogeneity", name)
    f1, f2 = map(number, critical_values.homogeneity_factors(pl.lit(row["n_subsamples"])))
    assert row["extended_criterion"] ** 2 == approx(f1 * row["criterion"] ** 2 + f2 * row["s_within"] ** 2)
    names = {"mean": "level", "s_x": "s_means", "s_w": "s_within", "s_s": "s_between", "limit": "criterion"}
    return row | {theirs: row[ours] for theirs, ours in names.items()} | {"F1": f1, "F2": f2}


def budget(lab, name):
    row = lab.of("budgets", name)
    return row | {"y": row["level"], "dof_eff": row["dof"], "k99": row["coverage_factor_99"]}


def number(expression):
    return pl.select(expression).item()


def critical(lab, name):
    found = {}
    for key in CASES[name]["expected"]:
        test, *sizes, alpha = key.replace("mandel_", "mandel ").split("_")
        function = getattr(critical_values, test.replace(" ", "_"))
        found[key] = number(
            function(*(pl.lit(float(size[1:])) for size in sizes), float(alpha.removesuffix("pc")) / 100)
        )
    return found


@pytest.mark.parametrize("name", CASES)
def test_case(lab, name):
    read = {
        "components": components,
        "trial": trial,
        "homogeneity": homogeneity,
        "budget": budget,
        "critical_values": critical,
    }
    ours, expected = read[family(name)](lab, name), CASES[name]["expected"]
    assert {key: ours[key] for key in expected} == {
        key: approx(one.get("recomputed", one.get("from_unrounded_cells", one["value"])), abs=one["tol"], rel=0)
        for key, one in expected.items()
    }


def test_outliers_are_named(lab):
    query = "SELECT laboratory || ' ' || verdict FROM interlab_laboratories WHERE analyte = ? AND verdict <> 'ok'"
    assert lab.column(query, "iso5725_2_creosote_L3_outlier_tests") == ["1 outlier"]
    assert lab.column(query, "iso5725_2_creosote_L4_outlier_tests") == ["1 outlier", "7 straggler"]
    assert lab.column(query, "iso5725_2_sulfur_L2") == ["3 straggler", "6 straggler"]
    assert "interlab_outlier" in lab.codes("iso5725_2_creosote_L3_outlier_tests")
