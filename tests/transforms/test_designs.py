"""Crossed designs. On balanced data with positive components, REML equals the two-way ANOVA."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.support.frames import Figures
from tests.support.labs import day
from transforms.critical_values import grubbs_double
from transforms.studies.designs import crossed_reml

SIZES = {"small": 2, "long": 30}


def crossed(n_runs):
    """Results by operator, instrument, run and replicate."""
    random = np.random.default_rng(3)
    effects = (
        random.normal(0, sd, shape) for sd, shape in ((2, (4, 1, 1, 1)), (3, (1, 3, 1, 1)), (1, (4, 3, n_runs, 1)))
    )
    return 100 + sum(effects) + random.normal(0, 0.5, (4, 3, n_runs, 2))


def two_way(x):
    n = x.shape[2]
    runs = x.mean(axis=3)
    operators, instruments = runs.mean(axis=(1, 2)), runs.mean(axis=(0, 2))
    residual = ((runs - operators[:, None, None] - instruments[None, :, None] + runs.mean()) ** 2).sum() / (12 * n - 6)
    within = x.var(axis=3, ddof=1).mean()
    return {
        "operator": operators.var(ddof=1) - residual / (3 * n),
        "instrument": instruments.var(ddof=1) - residual / (4 * n),
        "between runs": residual - within / 2,
        "repeatability": within,
    }


@pytest.fixture(scope="module")
def lab(module_bench):
    rows = [
        {
            "analyte": name,
            "material": "QC",
            "operator": o,
            "instrument": i,
            "measured_at": day((o * 3 + i) * n + r),
            "value": x,
        }
        for name, n in SIZES.items()
        for (o, i, r, _), x in np.ndenumerate(crossed(n))
    ]
    same_days = [
        {"analyte": "forced", "material": "QC", "operator": o, "measured_at": day(r), "value": x}
        for (o, r, _), x in np.ndenumerate(crossed(2)[:, 0])
    ]
    return module_bench.settings('series = [{analyte = "forced", nesting = ["operator", "day"]}]').run(
        control_results=rows + same_days
    )


@pytest.mark.parametrize("name", SIZES)
def test_crossed(lab, name):
    rows = lab.rows("FROM variance_components WHERE analyte = ? AND design = 'crossed' AND factor <> 'total'", name)
    ours = {"between runs" if row["factor"] in ("day", "run") else row["factor"]: row["variance"] for row in rows}
    assert ours == approx(two_way(crossed(SIZES[name])), rel=0.01)


def test_nesting_can_be_declared(lab):
    x = crossed(2)[:, 0]
    row = lab.of("variance_components", "forced", "factor = 'day'")
    assert (row["design"], row["variance"]) == (
        "nested",
        approx(x.mean(axis=2).var(axis=1, ddof=1).mean() - x.var(axis=2, ddof=1).mean() / 2),
    )


@pytest.mark.parametrize(
    ("p", "alpha", "tabled"), [(8, 0.05, 0.1101), (8, 0.01, 0.0563), (9, 0.05, 0.1492), (20, 0.01, 0.3585)]
)
def test_double_grubbs_against_the_table_of_iso_5725_2(p, alpha, tabled):
    assert pl.select(grubbs_double(pl.lit(p), alpha)).item() == approx(tabled, abs=0.003)


def test_reml_agrees_with_statsmodels_on_unbalanced_data():
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

    x = crossed(2)
    places = np.array(list(np.ndindex(x.shape)))[np.random.default_rng(1).random(x.size) < 0.8]
    values, factors = x[tuple(places.T)], {"operator": places[:, 0], "instrument": places[:, 1]}
    z = [np.eye(factor.max() + 1)[factor] for factor in factors.values()]
    spec = VCSpec(list(factors), [[list(map(str, range(one.shape[1])))] for one in z], [[one] for one in z])
    fit = MixedLM(values, np.ones((len(values), 1)), np.ones(len(values)), exog_vc=spec).fit(
        method="powell", xtol=1e-8, ftol=1e-12
    )
    assert crossed_reml(values, factors).variances == approx([*fit.vcomp, fit.scale], rel=1e-3)


def test_a_labs_size_does_not_decide_which_designs_are_fitted():
    rows = [
        {"material": "QC", "operator": o, "instrument": i, "measured_at": day((o * 3 + i) * 2 + r), "value": x}
        for (o, i, r, _), x in np.ndenumerate(crossed(2))
    ]
    lab = Figures({f"A{number}": {"control_results": rows} for number in range(101)})
    found = lab.tables["variance_components"].filter(factor="operator")["variance"]
    assert found.to_list() == approx([two_way(crossed(2))["operator"]] * 101, rel=1e-3)
