"""What must hold for any laboratory. Each seed is a lab of twenty series of random sizes."""

import random
from datetime import date

import polars as pl
import pytest

from tests.support.labs import Bench, about
from transforms.simulation import Laboratory, Scenario

QUANTITIES = (
    "value",
    "value_1",
    "value_2",
    "added",
    "native",
    "assigned_value",
    "certified_value",
    "expanded_uncertainty",
)
ABSOLUTE = {
    "level",
    "u_rw",
    "u_bias",
    "u_extra",
    "u_c",
    "expanded_u",
    "expanded_u_low",
    "expanded_u_high",
    "s_repeatability",
    "s_between_run",
    "s_intermediate",
    "mean_bias",
    "rms_bias",
    "s_mean_bias",
    "u_reference",
    "curve_u",
    "s_between_lots",
}


def deliver(root, data, split=lambda rows: [rows]):
    bench = Bench(root)
    for kind, rows in data.items():
        for number, part in enumerate(split(rows)):
            bench.put(f"{kind}/{number}.csv", part.write_csv())
    return bench.run()


@pytest.fixture(scope="module", params=[1, 2, 3])
def case(request, tmp_path_factory):
    chance = random.Random(request.param)
    labels = pl.DataFrame(
        {
            "analyte": [f"A{n}" for n in range(20)],
            "unit": "mg/L",
            "lowest": [10 ** chance.uniform(-3, 3) for _ in range(20)],
        }
    )
    scenario = Scenario(run_every_days=9, lot_shift_sd=0.02, tail_dof=4, pt_every_days=30)
    data = Laboratory(labels, scenario, request.param).deliver(date(2025, 1, 1), 400)
    shares = {name: chance.choice([0.03, 0.3, 1, 1]) for name in labels["analyte"]}
    data = {
        kind: rows.filter([chance.random() < shares[name] for name in rows["analyte"]]).unique(maintain_order=True)
        for kind, rows in data.items()
    }
    data["reference_materials"] = labels.head(8).select(
        "analyte",
        "unit",
        material=pl.lit("QC low"),
        certified_value="lowest",
        expanded_uncertainty=pl.col("lowest") / 50,
    )
    return data, deliver(tmp_path_factory.mktemp("plain"), data)


def test_row_order_changes_nothing(case, tmp_path):
    data, plain = case
    shuffled = deliver(tmp_path, data, lambda rows: [rows.sample(fraction=1, shuffle=True, seed=0)])
    assert shuffled.figures() == about(plain.figures())


def test_splitting_a_file_changes_no_figure(case, tmp_path):
    """But a day's second result, alone in another file, could be a correction of its first. That is a doubt."""

    def without_that_doubt(figures):
        kept = {key: value for key, value in figures.items() if key[2] != "status"}
        return kept | {
            key: sorted(set((value or "unclear_correction").split(", ")) - {"unclear_correction"})
            for key, value in kept.items()
            if key[2] == "doubts"
        }

    data, plain = case
    split = deliver(tmp_path, data, lambda rows: [rows.gather_every(2), rows.gather_every(2, 1)])
    assert without_that_doubt(split.figures()) == about(without_that_doubt(plain.figures()))
    assert split.codes() - plain.codes() == {"unclear_correction"}


def test_delivering_twice_changes_nothing(case, tmp_path):
    data, plain = case
    twice = deliver(tmp_path, data, lambda rows: [rows, rows, rows.reverse()])
    assert twice.figures() == about(plain.figures())
    assert twice.counts()[1:3] == (plain.counts()[1], 2 * plain.counts()[1])


def test_a_change_of_unit_scales_only_absolute_figures(case, tmp_path):
    data, plain = case

    def in_micrograms(rows):
        return [
            rows.with_columns(
                *(pl.col(name) * 1000 for name in QUANTITIES if name in rows.columns), unit=pl.lit("µg/L")
            )
        ]

    def numbers(bench):
        """Without the formulas that are written out as text."""
        figures = bench.figures(("uncertainty", "precision", "bias"))
        return {key: value for key, value in figures.items() if not key[2].endswith("calculation")}

    scaled = deliver(tmp_path, data, in_micrograms)
    expected = {
        key: "µg/L" if key[2] == "unit" else 1000 * value if key[2] in ABSOLUTE and value else value
        for key, value in numbers(plain).items()
    }
    assert numbers(scaled) == about(expected, rel=1e-7)
    query = (
        "SELECT expanded_u_pct FROM (SELECT DISTINCT analyte AS a FROM uncertainty), unnest([0.01, 1, 70]) AS "
        "t(c), uncertainty_at(a, c * ?) ORDER BY a, c"
    )
    assert dict(enumerate(scaled.column(query, 1000))) == about(dict(enumerate(plain.column(query, 1))), rel=1e-7)


def test_u_is_never_below_k_times_a_component(case):
    rows = case[1].rows("FROM uncertainty WHERE status <> 'incomplete'")
    assert len(rows) > 30
    assert all(row["expanded_u"] >= row["coverage_factor"] * max(row["u_rw"], row["u_bias"]) for row in rows)
