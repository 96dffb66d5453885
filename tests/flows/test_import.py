"""`incerta import` as a person uses it, through to the published figure."""

import json
import sys
from math import sqrt
from statistics import stdev

import pytest
from pytest import approx

from tests.support.frames import rms, spread
from tests.support.labs import Bench, controls, day, pt_rounds, recoveries
from tests.support.reading import VALUES, table

EXPORT = table("Sample,Type,Test,Analysed,Result,Units,Spike Amount", "Q{n},LCS,Pb,{date},{x},ug/l,10")
UNCLEAR = "Control,Test,Date,Result\nA,Cu,03/04/2024,1\n"
NOTES = "# Ours\r\n[aliases.analyte]  # old names\r\nBlei = 'Lead'\r\n\r\n"
NOTES += "# The balance\r\n[[sources]]\r\nfiles = '*.csv'\r\nkind = 'pt_rounds'\r\n"


@pytest.fixture
def offer(tmp_path):
    def offer(text, name="export.csv"):
        (path := tmp_path / "desk" / name).parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return offer


def test_from_an_export_to_a_figure(tmp_path, cli, offer):
    status, out, _ = cli("import", offer(EXPORT), "--yes", "--lab", tmp_path / "new")
    assert (status, "Control results: 12" in out, "Columns ignored: Sample" in out) == (0, True, True)
    bench = Bench(tmp_path / "new").run()
    u_bias = rms(100 * (x / 10 - 1) for x in VALUES)
    assert bench.of("uncertainty", "Pb")["expanded_u_pct"] == approx(2 * sqrt((10 * stdev(VALUES)) ** 2 + u_bias**2))
    bench.put("dropped anywhere.csv", EXPORT.replace("2024", "2023"))
    assert len(bench.run().values()) == 24


@pytest.mark.parametrize(
    "text",
    [NOTES, "sources = [{ files = '*.csv', kind = 'pt_rounds' }]  # Ours\naliases = { analyte = { Blei = 'Lead' } }\n"],
)
def test_the_settings_keep_what_a_person_wrote(bench, cli, offer, text):
    bench.lab.settings_file.write_bytes(text.encode())
    assert cli("import", offer(EXPORT), "--yes", "--lab", bench.root)[0] == 0
    after = bench.lab.settings_file.read_bytes().decode()
    assert all(line.partition("#")[2] in after for line in text.splitlines())
    assert after.count("\n") == after.count("\r\n") or "\r" not in text
    assert bench.lab.settings().aliases.analyte == {"Blei": "Lead", "Pb": "Lead"}
    assert bench.run().column("SELECT DISTINCT analyte FROM control_results") == ["Lead"]


def test_an_open_question_is_never_guessed(bench, cli, offer):
    status, out, _ = cli("import", offer(UNCLEAR), offer(EXPORT, "b.csv"), "--yes", "--json", "--lab", bench.root)
    (question,) = json.loads(out)["questions"]
    assert (status, question["key"], question["choices"]) == (2, "date_order", ["dmy", "mdy"])
    assert cli("import", offer(EXPORT), "--lab", bench.root)[0] == 0
    assert [path.name for path in bench.root.rglob("*")] == ["inbox"]


def test_at_a_terminal_it_asks(bench, cli, offer, monkeypatch):
    typed = iter(["day", "2", "y"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr("builtins.input", lambda _: next(typed))
    assert cli("import", offer(UNCLEAR), "--lab", bench.root)[0] == 0
    assert str(bench.run().row("FROM control_results")["measured_at"].date()) == "2024-03-04"


def test_a_file_of_the_same_name_loses_nothing(bench, cli, offer):
    for text in (EXPORT, EXPORT, EXPORT.replace("2024", "2023")):
        cli("import", offer(text), "--yes", "--lab", bench.root)
    assert (len(bench.run().values()), len(bench.lab.settings().sources)) == (24, 1)
    cli("import", offer(EXPORT.replace("10.4", "10.5")), "--yes", "--lab", bench.root)
    assert (len(bench.run().values()), bench.values().count(10.5)) == (24, 1)


def test_one_unreadable_file_does_not_stop_the_others(bench, cli, offer):
    status, out, _ = cli("import", offer("%PDF", "a.pdf"), offer(EXPORT), "--yes", "--lab", bench.root)
    assert (status, "a.pdf cannot be imported" in out, len(bench.run().values())) == (3, True, 12)


def test_a_doubt_from_a_file_travels_with_its_series_until_import_reads_the_column(bench, cli):
    rows = [row | {"Level": level} for level in (1, 2) for row in controls([level * x for x in VALUES])]
    path = bench.put("control_results", rows + controls(VALUES, "Zinc", Level=1))
    bench.settings('[defaults]\nbias_source = "none"').run()
    assert (bench.at("Lead", 15)["doubts"], bench.at("Zinc", 10)["status"]) == ("unread_column", "ok")
    assert 'the column "Level" is not read' in bench.message("unread_column")
    assert 'Doubt: the column "Level"' in cli("check", path, "--lab", bench.root)[1]
    assert cli("replay", 1, "--lab", bench.root)[0] == 0
    assert cli("import", path, "--yes", "--lab", bench.root)[0] == 0
    found = bench.run().rows("SELECT material, expanded_u_pct, status FROM uncertainty WHERE analyte = 'Lead'")
    assert [tuple(row.values()) for row in found] == [(f"QC {n}", approx(20 * stdev(VALUES)), "ok") for n in (1, 2)]
    assert cli("replay", 1, "--lab", bench.root)[0] == 0


def test_descriptions_that_match_nothing_are_reported(bench):
    bench.put("lims.csv", EXPORT)
    routes = (
        "[{ where = { Type = 'LSC' }, kind = 'recovery_runs' }, { where = { Type = 'LCS' }, kind = 'recovery_runs' }]"
    )
    columns = "columns = { analyte = 'Test', measured_at = 'Analysed', added = 'Spike Amount' }"
    bench.settings(
        f"sources = [{{ files = '*.csv', {columns}, routes = {routes} }}, "
        "{ files = 'lims.csv', kind = 'pt_rounds' }, { files = 'lism/*', kind = 'pt_rounds' }]"
    )
    messages = bench.run().column("SELECT message FROM findings WHERE code = 'unused_description'")
    assert sorted(word for word in ("LSC", '"lims.csv"', "lism") for message in messages if word in message) == [
        '"lims.csv"',
        "LSC",
        "lism",
    ]
    assert len(messages) == 3


@pytest.fixture(scope="module")
def odd(module_bench):
    """Series whose rows mean something else than they seem to."""
    pt = [(10.2, 10), (9.8, 10)] * 3
    undated = [
        row | {"measured_at": day(0), "run": f"r{n}"} for n, row in enumerate(controls(spread(10, 0.5, 30), "Undated"))
    ]
    blank = {"material": "Blank", "target_value": 0}
    module_bench.put(
        "recovery_runs/a.csv", recoveries([103], "Equal", sample="A") + recoveries([92, 104], "Unit", unit="% recovery")
    )
    module_bench.put("recovery_runs/b.csv", recoveries([103], "Equal", sample="B"))
    module_bench.put("recovery_runs/c.csv", recoveries([103], "Equal"))
    return module_bench.settings("[[series]]\nanalyte = 'Percent'\nunit = 'mg/kg'").run(
        control_results=[
            *controls([10 * x for x in VALUES], "Percent", unit="%"),
            *controls([10 * x - 5 for x in VALUES], "Purity", unit="%"),
            *controls([68, 69.8], "Bath", unit="deg F", start=2),
            *controls([20.5, 21], "Bath", unit="°C"),
            *controls(VALUES, "Unit", unit="mg/L"),
            *controls(VALUES, "Quiet blank") + controls(["<0.1"] * 11 + [0.12], "Quiet blank", **blank),
            *controls(VALUES, "Read blank") + controls(spread(0.01, 0.03, 12), "Read blank", **blank),
            *undated,
        ],
        pt_rounds=[
            row for name in ("Percent", "Quiet blank", "Read blank") for row in pt_rounds(pt, name, u_assigned=0)
        ],
    )


def test_a_control_that_is_charted_in_percent(odd):
    assert odd.at("Percent", 12)["expanded_u_pct"] == approx(
        2 * sqrt((10 * stdev(VALUES)) ** 2 + rms(10 * x - 100 for x in VALUES) ** 2)
    )
    assert (odd.of("uncertainty", "Purity")["level"], odd.rows("FROM rejected_rows")) == (approx(95), [])
    assert odd.column("SELECT recovery_pct FROM recovery_runs WHERE analyte = 'Unit' AND is_used") == [92, 104]


def test_temperatures_are_converted_with_their_zero(odd):
    assert odd.column("SELECT value FROM control_results WHERE analyte = 'Bath' ORDER BY measured_at") == approx(
        [68.9, 69.8, 68, 69.8]
    )


def test_equal_recoveries_of_different_samples_both_count(odd):
    assert odd.column("SELECT sample FROM recovery_runs WHERE analyte = 'Equal' ORDER BY 1") == ["A", "B"]


def test_blanks_reach_down_to_zero_only_when_they_show_their_scatter(odd):
    assert (odd.at("Quiet blank", 10)["status"], odd.at("Quiet blank", 0.5)["status"]) == ("ok", "provisional")
    assert odd.codes("Quiet blank") <= {"stale_data"}
    assert (odd.at("Read blank", 10)["status"], odd.at("Read blank", 0.5)["status"]) == ("ok", "ok")
    assert odd.at("Read blank", 10)["expanded_u"] == approx(odd.at("Quiet blank", 10)["expanded_u"], rel=0.02)


def test_runs_without_dates_keep_the_order_of_the_file(odd):
    assert "lasting_shift" not in odd.codes("Undated")
