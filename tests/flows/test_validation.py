"""incerta validate."""

import re
from datetime import date

from flows.validation.cases import nist_results
from tests.support.labs import read_csv, shared
from transforms.reporting import sampling


def rows_of(report, kind):
    rows = re.findall(rf'<tr class="{kind}".*?</tr>', report.read_text("utf-8"))
    return {figure: rest for figure, *rest in (re.findall("<td>(.*?)</td>", row) for row in rows)}


def test_the_report_is_dated_and_shows_expected_against_obtained(cli, tmp_path):
    status, out, _ = cli("validate", "--lab", tmp_path)
    (report,) = tmp_path.iterdir()
    assert (status, rows_of(report, "failed")) == (0, {})
    assert report.name.startswith(f"validation-{date.today()}")
    passed = rows_of(report, "passed")
    assert f"all {len(passed)} figures agree" in out
    expected, within, obtained, result, note = passed["Ammonium: U, %"]
    assert (expected, within, obtained[:4], result, note) == ("6.393", "0.0005", "6.39", "pass", "printed 6.4")
    assert sum(" U at " in figure for figure in passed) == 63


def test_a_faulty_installation_fails(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("transforms.bias.at_levels.rms", lambda b: b.abs().mean())
    monkeypatch.setattr(sampling, "NEGLIGIBLE", 1)
    monkeypatch.setattr("flows.validation.CADMIUM_BUDGET", "")
    status, out, _ = cli("validate", "-o", tmp_path / "report.html")
    failed = rows_of(tmp_path / "report.html", "failed")
    assert (status, "FAILED" in out, "Ammonium: U, %" in failed) == (1, True, True)
    assert failed["30 items with γ = 0.5 become"][:4] == ["38", "exactly", "30", "FAIL"]
    assert failed["Cadmium standard: u_c, mg/L"][2].startswith("no single answer")
    assert "Lead: z-score" not in failed


def test_a_record_is_never_overwritten(cli, tmp_path):
    (signed := tmp_path / "signed.html").write_text("signed")
    assert (cli("validate", "-o", signed)[0], signed.read_text()) == (2, "signed")
    assert cli("validate", "--lab", tmp_path / "missing")[0] == 2


def test_the_constructed_sets_are_nists():
    for (name,), rows in nist_results().group_by("analyte"):
        published = [(int(row["group"]) - 1, row["value"]) for row in read_csv(shared(f"reference/{name}.csv"))]
        assert rows.select("run", "value").rows() == published
