"""Sampling duplicates in the store, with dates and without, and what the published lab then says."""

import json

import pytest

from flows.validation.sampling import RESULTS
from tests.support.labs import controls, day, read_csv
from tests.support.reading import grids

NITRATE = RESULTS["Nitrate in lettuce"]
QC = [4000 + 60 * step for step in (1, -1, 2, -2, 0, 1, -1, 0, 2, -2)]


def rows(**more):
    return [
        {"analyte": "Nitrate", "target": target, "sample": 1 + n // 2, "value": x, **more}
        for target, values in NITRATE.items()
        for n, x in enumerate(values)
    ]


def test_undated_rows_count_once_are_corrected_and_survive_a_rebuild(bench, cli):
    bench.settings('[defaults]\nbias_source = "none"\ninclude_sampling = true')
    bench.put("control_results", controls(QC, "Nitrate"))
    bench.put("sampling_duplicates/a.csv", [rows()[0] | {"value": 3000}, *rows()[1:]])
    bench.put("sampling_duplicates/overlap.csv", rows()[4:])
    bench.run()
    bench.put("sampling_duplicates/a.csv", rows())
    bench.put("sampling_duplicates/later.csv", [row | {"analyte": "Lead"} for row in rows(measured_at=day(3))])
    bench.run()
    for analyte in ("Nitrate", "Lead"):
        found = bench.of("sampling_uncertainty", analyte, "is_selected")
        assert (found["n_results"], found["s_sampling"], found["status"]) == (32, pytest.approx(518.16089), "ok")
    assert bench.of("uncertainty", "Nitrate")["includes_sampling"]
    bench.lab.store.unlink()
    assert [cli("store", verb, "--lab", bench.root)[0] for verb in ("rebuild", "verify")] == [0, 0]


def test_a_second_campaign_under_the_same_names_is_a_doubt_only_where_u_includes_it(bench):
    bench.settings('[defaults]\nbias_source = "none"\n[[series]]\nanalyte = "Nitrate"\ninclude_sampling = true')
    for analyte in ("Nitrate", "Nitrite"):
        bench.put(f"control_results/{analyte}.csv", controls(QC, analyte, unit="mg/L"))
        for more in (0, 70):
            own = [row | {"analyte": analyte, "value": row["value"] + more} for row in rows()]
            bench.put(f"sampling_duplicates/{analyte}{more}.csv", own)
    bench.run()
    assert bench.column("SELECT doubts FROM uncertainty ORDER BY analyte") == ["unclear_correction", None]
    assert bench.column("SELECT DISTINCT doubts FROM sampling_uncertainty") == ["unclear_correction"]


def test_every_lookup_and_record_says_whether_u_includes_sampling(bench, cli, tmp_path):
    def out(*words):
        status, text, error = cli(*words, "--lab", bench.root)
        assert status == 0, error
        return text

    bench.settings('[defaults]\nbias_source = "none"\ninclude_sampling = true')
    bench.put("control_results", controls(QC, "Nitrate"))
    bench.put("sampling_duplicates", rows())
    bench.run()
    out("approve", "Nitrate", "--reason", "checked")
    bench.settings('[defaults]\nbias_source = "none"')
    bench.run()

    assert "U includes sampling." in out("lookup", "Nitrate", 4000)
    assert "U does not include sampling" in out("lookup", "Nitrate", 4000, "--nightly")
    assert json.loads(out("lookup", "Nitrate", 4000, "--json"))["includes_sampling"] is True
    for macro, includes in (("stated_uncertainty_at", True), ("uncertainty_at", False)):
        assert bench.column(f"SELECT includes_sampling FROM {macro}('Nitrate', 4000)") == [includes]
    (results := tmp_path / "results.csv").write_text("analyte,value\nNitrate,4000\n")
    out("annotate", results, "-o", tmp_path / "out.csv")
    assert read_csv(tmp_path / "out.csv")[0]["includes_sampling"] == "true"
    explained = out("explain", "Nitrate")
    assert ("s_sampling = 518.2" in explained, "does not include sampling" in explained) == (True, True)
    record = (bench.lab.published / bench.row("FROM approvals")["record"]).read_text("utf-8")
    assert ("U includes sampling." in record, "u_sampling" in record) == (True, True)
    out("review", "-o", tmp_path / "review.html")
    assert "As approved: U includes sampling." in (tmp_path / "review.html").read_text("utf-8")
    sheets = {grid.sheet: grid.cells for grid in grids((bench.lab.published / "uncertainty.xlsx").read_bytes())}
    assert [sheets[name][-1, -1] for name in ("Uncertainty", "Approvals", "Sampling")] == ["no", "yes", "ok"]
