"""Real exports through `import` and a run. The figures are those of ../shared/exports/README.md."""

from math import sqrt

import pytest
from pytest import approx

from tests.support.frames import rms
from tests.support.labs import read_csv, shared


@pytest.fixture
def take(bench, cli):
    def take(name, *answers):
        path = shared(name)
        given = [word for answer in answers for word in ("--answer", answer)]
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        assert cli("import", *files, "--yes", *given, "--lab", bench.root)[0] == 0
        bench.settings(bench.lab.settings_text() + "\n[publish]\nreport = false\nworkbook = false\n").run()
        assert bench.codes().isdisjoint({"file_refused", "stated_value_differs", "unused_description"})
        return bench

    return take


def summary(bench, table, where="true", *figures):
    return tuple(bench.row(f"SELECT {', '.join(['count(*)', *figures])} FROM {table} WHERE {where}").values())


def pooled_pct(bench, analyte):
    rows = bench.rows(
        "SELECT value_1, value_2 FROM duplicate_pairs WHERE analyte = ? AND value_1 + value_2 > 0", analyte
    )
    return len(rows), rms(200 * (a - b) / (a + b) for a, b in map(dict.values, rows)) / sqrt(2)


def test_equis(take):
    bench = take("exports/equis")
    assert bench.column("SELECT count(*) FROM control_results GROUP BY material = 'Blank' ORDER BY 1") == [97 + 1, 104]
    assert (summary(bench, "recovery_runs"), summary(bench, "duplicate_pairs")) == ((49 + 49,), (15,))
    chloride = "analyte LIKE 'CHLORIDE%'"
    assert summary(bench, "control_results", f"{chloride} AND target_value = 2", "avg(value)") == (
        7,
        approx(1.9829, abs=5e-5),
    )
    assert bench.column(f"SELECT recovery_pct FROM recovery_runs WHERE {chloride}") == approx([99, 98])
    assert summary(bench, "(SELECT DISTINCT method, matrix FROM uncertainty WHERE analyte LIKE 'CHLORIDE%')") == (1,)


def test_esdat(take):
    bench = take("exports/esdat")
    assert summary(bench, "recovery_runs", "true", "count(is_control)", "count(excluded)") == (27 + 8, 27, 1)
    assert (summary(bench, "duplicate_pairs"), summary(bench, "control_results")) == ((42,), (17,))


def test_wqx(take):
    bench = take("exports/wqx")
    assert (summary(bench, "duplicate_pairs"), summary(bench, "recovery_runs")) == ((40,), (34,))
    assert pooled_pct(bench, "TP") == (14, approx(7.559, abs=5e-4))
    assert summary(bench, "recovery_runs", "analyte = 'TP'", "sqrt(avg((recovery_pct - 100) ^ 2))") == (
        15,
        approx(3.706, abs=5e-4),
    )


def test_contract_lab(take):
    bench = take("exports/contract_lab")
    assert bench.counts() == (9 + 9 + 6 + 6, 18, 12, 0)  # the three reports share one batch's control and blank
    assert (
        summary(bench, "recovery_runs", "recovery_pct BETWEEN 100.5 AND 106.5")
        == summary(bench, "duplicate_pairs")
        == (6,)
    )


def test_icp(take):
    bench = take("exports/icp", "date_order=dmy")
    assert summary(bench, "control_results") == (27,)
    assert summary(bench, "control_results", "analyte = 'Fe' AND unit = 'mg/L'", "avg(value)") == (
        9,
        approx(1.01215, abs=5e-6),
    )


def test_haematology(take):
    bench = take("exports/haematology", "assigned_value=Cible pairs")
    hgb = "analyte = 'HGB' AND unit = 'g/dL'"
    assert summary(bench, "control_results", f"{hgb} AND material LIKE '%1102'", "avg(value)") == (
        273,
        approx(11.578, abs=5e-4),
    )
    u_bias = "100 * sqrt(avg((value / assigned_value - 1) ^ 2) + avg(sd_pt / sqrt(participants) / assigned_value) ^ 2)"
    assert summary(bench, "pt_rounds", hgb, u_bias) == (36, approx(1.320, abs=5e-4))


def test_kola(take):
    bench = take("exports/kola", "date=2024-01-01", "material=House standard")
    assert summary(bench, "control_results", "analyte = 'Cu'", "avg(value)", "stddev(value)") == approx(
        (52, 12.577, 0.8377), abs=5e-4
    )
    assert pooled_pct(bench, "Cu") == (52, approx(5.186, abs=5e-4))


def test_wine(take):
    bench = take("exports/wine")
    assert summary(bench, "control_results", "analyte = 'Ethanol' AND material = 'QC-001'", "avg(value)") == (
        660,
        approx(12.122, abs=5e-4),
    )
    assert summary(bench, "rejected_rows") == (68,)


def test_crm_monitoring(take):
    bench = take("raw/crm_monitoring.xlsx")
    assert summary(bench, "control_results", "unit = 'm²/g' AND material = 'CRM X1'", "avg(value)") == (
        79,
        approx(5.42573, abs=5e-6),
    )


def test_geochemistry(take):
    bench = take("raw/geochemistry_wide.xlsx")
    assert bench.column("SELECT count(*) FROM duplicate_pairs GROUP BY analyte") == [85] * 43
    assert summary(bench, "control_results", "analyte = 'Cu'", "count(DISTINCT material)") == (545, 5)


def test_river(take):
    bench, export = take("raw/river_lims_export.csv"), read_csv(shared("raw/river_lims_export.csv"))
    for table, types in (
        ("control_results WHERE target_value > 0", ("LCS", "LCSD")),
        ("recovery_runs WHERE added > 0", ("MS", "MSD")),
    ):
        expected = [
            float(row["RESULT"])
            for row in export
            if row["SAMPLE_TYPE"] in types and row["ANALYTE"] and row["UNITS"] != "%"
        ]
        assert bench.column(f"SELECT value FROM {table} ORDER BY row_number") == expected
