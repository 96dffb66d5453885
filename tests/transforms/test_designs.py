"""Crossed designs. On balanced data with positive components, REML equals the two-way ANOVA."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.support.labs import day
from transforms.critical_values import grubbs_double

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
