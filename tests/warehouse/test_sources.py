"""A lab's own layouts, starting with the manual's recipes on the real files."""

import json
import re
from statistics import stdev

import pytest
from pytest import approx

from tests.support.labs import ROOT, Bench, about, controls, read_csv, shared

RECIPES = re.findall(r"(?s)## Recipe.*?```toml\n(.*?)```", (ROOT / "docs" / "it" / "sources.md").read_text("utf-8"))
EXPORT = """\
Type;No;Test;Day;Time;Conc;Spike
QC;Q1;Pb;03/04/2024;09:00;10,1;-
sample;12A;Pb;03/04/2024;09:10;5,0;-
sample;12B;Pb;03/04/2024;09:20;5,2;-
sample;13A;Pb;03/04/2024;09:30;7;-
sample;14B;Pb;03/04/2024;09:40;8;-
spike;S1;Pb;03/04/2024;09:50;9,5;10
qc;Q1;Pb;04/04/2024;09:00;9,9;-
sample;15A;Pb;25/04/2024;09:00;n/a;-"""
LAYOUT = """
[[sources]]
files = "LIMS/*.csv"
columns = { analyte = "test", measured_at = "{Day} {Time}", value = "Conc" }
constants = { unit = "µg/L" }
routes = [
    { where = { Type = "QC" }, kind = "control_results", columns = { material = "No" } },
    { where = { No = "S*" }, kind = "recovery_runs", constants = { u_added_pct = 1.234 } },
    { kind = "duplicate_pairs", columns = { sample = "No" }, pairs = { first_suffix = "A", suffix = "B" } },
]
"""


def run_recipe(bench, name):
    bench.put(name, shared(f"raw/{name}").read_bytes())
    return bench.settings("\n".join(RECIPES)).run()


def test_crm_monitoring(bench):
    row = run_recipe(bench, "crm_monitoring.xlsx").row("FROM precision WHERE is_selected")
    assert (row["n_results"], row["level"]) == (79, approx(5.42573, abs=5e-6))


def test_river_export(bench):
    export = read_csv(shared("raw/river_lims_export.csv"))
    run_recipe(bench, "river_lims_export.csv")
    for table, types in (("control_results", ("LCS", "LCSD")), ("recovery_runs", ("MS", "MSD"))):
        expected = [float(row["RESULT"]) for row in export if row["SAMPLE_TYPE"] in types and row["ANALYTE"]]
        assert bench.column(f"SELECT value FROM {table} ORDER BY row_number") == expected
    assert bench.counts() == (84, 80, 0, 4)  # four control rows name no analyte
    assert bench.row("FROM runs")["rows_skipped"] == len(export) - 84

    bench.settings("\n".join(RECIPES).replace('["LCS", "LCSD"]', '"MB"')).run()
    flagged = [row for row in export if row["SAMPLE_TYPE"] == "MB" and row["RESULTFLAG"] == "U" and row["ANALYTE"]]
    assert len(bench.rows("FROM control_results WHERE qualifier = '<' AND value IS NULL")) == len(flagged) > 0
    assert 0 not in bench.values()


def test_geochemistry_workbook(bench, tmp_path):
    run_recipe(bench, "geochemistry_wide.xlsx")
    assert bench.figures(["precision"]) == about(
        Bench.copy_of("geochemistry", tmp_path / "clean").run().figures(["precision"])
    )
    assert bench.column("SELECT count(*) FROM duplicate_pairs GROUP BY analyte") == [85] * 43


def test_routes_and_pairs(bench):
    bench.put("lims/march.csv", EXPORT)
    bench.settings(LAYOUT).run()
    assert bench.values() == [10.1, 9.9]
    assert str(bench.rows("FROM control_results")[0]["measured_at"]) == "2024-04-03 09:00:00"
    assert bench.row("SELECT sample, value_1, value_2 FROM duplicate_pairs") == {
        "sample": "12",
        "value_1": 5,
        "value_2": 5.2,
    }
    assert bench.row("SELECT recovery_pct, u_added_pct FROM recovery_runs") == {
        "recovery_pct": 95,
        "u_added_pct": 1.234,
    }
    assert 'no first result for sample "14"' in bench.row("FROM rejected_rows WHERE row_number = 6")["reason"]
    assert (bench.counts(), bench.row("FROM runs")["rows_skipped"]) == ((5, 4, 0, 1), 2)


def test_a_changed_description_reads_the_archive_again(bench):
    bench.put("lims/march.csv", EXPORT)
    bench.settings(LAYOUT).run().put("lims/march.csv", EXPORT.replace("10,1", "10,2"))
    bench.run()
    (bench.lab.inbox / "lims/march.csv").unlink()
    bench.settings(LAYOUT.replace("µg/L", "mg/L")).run()
    assert (bench.values(), bench.column("SELECT DISTINCT unit FROM uncertainty")) == ([10.2, 9.9], ["mg/L"])
    assert bench.settings(LAYOUT.replace("Conc", "Gone")).run().summary.exit_status == 3
    assert bench.settings(LAYOUT).run().values() == [10.2, 9.9]


def test_a_wide_table_names_the_column_of_a_bad_cell(bench):
    bench.put("wide.csv", "Date,QC,Pb (µg/L),Benzo(a)pyrene,Cr (VI)\n2024-01-01,A,1,,3\n2024-01-02,A,x,2,-\n")
    bench.settings(
        'sources = [{files = "wide.csv", kind = "control_results", wide = true, columns = {material = "QC"}}]'
    ).run()
    rows = bench.rows("SELECT analyte, unit, value FROM control_results ORDER BY value")
    assert [tuple(row.values()) for row in rows] == [("Pb", "µg/L", 1), ("Benzo(a)pyrene", "", 2), ("Cr (VI)", "", 3)]
    assert bench.row("FROM rejected_rows")["column_name"] == "Pb (µg/L)"


def test_aliases_merge_stored_data_and_can_be_taken_back(bench):
    bench.put("a.csv", controls([1, 2], material="CAT 01"))
    bench.put("b.csv", controls([2, 4], "Pb", "CAT-01", start=1))
    assert '"CAT-01" = "CAT 01" under [aliases.material]' in bench.run().message("similar_names")
    bench.settings('aliases = {analyte = {pb = "Lead"}, material = {CAT-01 = "CAT 01"}}').run()
    assert bench.row("FROM precision WHERE is_selected")["s_intermediate"] == approx(stdev([1, 2, 4]))
    assert "similar_names" not in bench.codes()
    assert bench.settings("").run().values() == [1, 2, 2, 4]


def test_retract(bench, cli):
    path = bench.put("control_results/a.csv", controls([1, 2]))
    bench.put("control_results/b.csv", controls([2], start=1))
    bench.run().put("control_results/a.csv", controls([10, 2, 3]))
    bench.put("control_results/copy.csv", path.read_bytes())
    assert bench.run().values() == [10, 2, 3]
    assert (cli("retract", path, "--lab", bench.root)[0], bench.values()) == (0, [1, 2])
    bench.put("control_results/again.csv", path.read_bytes())
    assert (bench.run().values(), "already_retracted" in bench.codes()) == ([1, 2], True)
    cli("retract", "a.csv", "--lab", bench.root)
    assert bench.row("SELECT value, file FROM control_results") == {"value": 2, "file": "inbox/control_results/b.csv"}
    cli("retract", "a.csv", "--undo", "--all-versions", "--lab", bench.root)
    assert bench.values() == [10, 2, 3]
    assert cli("retract", "never.csv", "--lab", bench.root)[0] == 2


def test_check_shows_what_was_understood_and_stores_nothing(bench, cli):
    text = "Title\nParamètre;Contrôle;Date;Résultat;Unité\n"
    text += "Pb;QC;13/01/2024;1,5;mg/L\nPb;QC;14/01/2024;x;mg/L\nPb;QC;15/01/2024;1;mg/kg"
    path = bench.put("export.csv", text.encode("cp1252"))
    status, out, _ = cli("check", path, "--json", "--lab", bench.root)
    (sheet,) = json.loads(out)["sheets"]
    (table,) = sheet["tables"]
    assert (status, sheet["encoding"], sheet["header_row"], table["date_order"]) == (0, "cp1252", 2, "dmy")
    assert (table["columns"]["value"], table["rows_accepted"]) == ("Résultat", 1)
    assert [reject["row_number"] for reject in table["first_rejects"]] == [4, 5]
    assert "value <- Résultat" in cli("check", path, "--lab", bench.root)[1]
    assert not bench.lab.warehouse.exists()


@pytest.mark.parametrize("name", ["crm_monitoring.xlsx", "geochemistry_wide.xlsx", "river_lims_export.csv"])
def test_check_points_to_import_and_suggests_a_block_that_reads_the_file(bench, cli, name):
    assert "incerta import" in cli("check", shared(f"raw/{name}"), "--lab", bench.root)[1]
    status, out, _ = cli("check", shared(f"raw/{name}"), "--json", "--lab", bench.root)
    assert status == 3
    bench.settings(json.loads(out)["suggestion"])
    assert "Control results" in cli("check", shared(f"raw/{name}"), "--lab", bench.root)[1]
