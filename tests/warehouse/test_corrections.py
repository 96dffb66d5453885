"""Two statements about one measurement: the later stands, or a doubt says that Incerta cannot tell."""

import io
import shutil

import polars as pl
import pytest

from contracts.errors import UsageError
from contracts.settings import parse_settings
from tests.support.labs import QC, Bench, controls, day, pairs, pt_rounds, recoveries, shared
from tests.support.stores import opened
from transforms.review.deliveries import review_history
from warehouse.report.language import language
from warehouse.sources.databases import Pull

SOURCE = '[[sources]]\nfiles = "*.csv"\nkind = "control_results"\n'
LIMS = '[[sources]]\nname = "lims"\nurl_env = "LIMS"\nquery = "SELECT 1"\nkind = "{}"\n'


def timed(rows):
    return [row | {"measured_at": f"{row['measured_at']} 10:15"} for row in rows]


def numbered(rows, start=0):
    return [row | {"result_id": f"r{number}"} for number, row in enumerate(rows, start)]


def pull(rows):
    file = io.BytesIO()
    pl.DataFrame(rows).cast(pl.String).write_parquet(file)
    return lambda *_: Pull(file.getvalue(), None)


def story(depot, kind, stories, column="value"):
    """Each story is an analyte's rows in two files, and the values and doubts that must come of them."""
    for part in (0, 1):
        rows = [row | {"analyte": name} for name, told in stories.items() for row in told[part]]
        depot.deliver(f"{kind}/{'ab'[part]}.csv", rows)
    counted = depot.current(f"analyte, {column}", kind)
    assert {
        name: ([value for analyte, value in counted if analyte == name], depot.codes_of(name)) for name in stories
    } == {name: (told[2], set(told[3:])) for name, told in stories.items()}


def test_control_results_in_two_files(depot):
    unclear, rejected = "unclear_correction", "rejected_correction"
    story(depot, "control_results", {
        "time of day": (timed(controls([1, 20])), timed(controls([2, 3], start=1)), [1, 2, 3]),
        "one of two replicates": (timed(controls([(1, 20)])), timed(controls([(1, 2)])), [1, 2]),
        "which replicate": (timed(controls([(1, 20)])), timed(controls([2])), [1, 2, 20], unclear),
        "one replicate more": (controls([1]), controls([(1, 2)]), [1, 2]),
        "date only": (controls([20]), controls([2]), [2, 20], unclear),
        "instruments": (timed(controls([1], instrument="A")), timed(controls([2], instrument="B")), [1, 2]),
        "runs": (controls([1], run="A"), controls([2], run="B"), [1, 2]),
        "ids": (numbered(timed(controls([1]))), numbered(timed(controls([2])), 1), [1, 2]),
        "operator mended": (timed(controls([1], operator="A")), timed(controls([1], operator="B")), [1]),
        "column added": (controls([1]), controls([1], operator="B"), [1]),
        "excluded twin": (controls([(1, 20)]), controls([20], excluded="spilt"), [1]),
        "one of equal twins": (controls([(5, 5)]), controls([5], excluded="spilt"), [5]),
        "excluded other": (controls([1]), controls([20], excluded="spilt"), [1]),
        "voided by id": (numbered(controls([20, 1])), numbered(controls([""], excluded="cancelled")), [1]),
        "voided by time": (timed(controls([20, 1])), timed(controls([""], excluded="cancelled")), [1]),
        "voided by date": (controls([20]), controls([""], excluded="cancelled"), [20], unclear),
        "cleared": (numbered(controls([20])), numbered(controls([""])), [20], rejected),
        "mistyped": (controls([20]), controls(["2..0"]), [20], rejected),
        "blank beside it": (controls([1]), controls([(1, "")]), [1]),
    })  # fmt: skip
    assert depot.retract(2).night().doubts() == {}


def test_pt_results_in_two_reports(depot):
    first = pt_rounds([(8.2, 8)])
    story(depot, "pt_rounds", {
        "final": (first, pt_rounds([(8.2, 8.05)], measured_at=day(40)), [8.05]),
        "mended": (first, pt_rounds([(8.4, 8.05)]), [8.05]),
        "named": (pt_rounds([(8.2, 8)], sample="A"), pt_rounds([(8.4, 8.05)], sample="A", measured_at=day(9)), [8.05]),
        "perhaps a repeat": (first, pt_rounds([(8.4, 8.05)], measured_at=day(9)), [8, 8.05], "unclear_correction"),
        "next year": (first, pt_rounds([(8.4, 8.05)], measured_at=day(365)), [8, 8.05]),
        "other level": (first, pt_rounds([(80, 81)]), [8, 81]),
        "other sample": (pt_rounds([(8.2, 8)], sample="A"), pt_rounds([(8.2, 8.05)], sample="B"), [8, 8.05]),
        "other round": (first, pt_rounds([(8.2, 8.05)], round="B"), [8, 8.05]),
    }, "assigned_value")  # fmt: skip


def test_spikes_in_two_reports(depot):
    story(depot, "recovery_runs", {
        "mended": (timed(recoveries([9.8], sample="A")), timed(recoveries([98], sample="A")), [98]),
        "other sample": (timed(recoveries([97], sample="A")), timed(recoveries([98], sample="B")), [97, 98]),
        "voided": (numbered(recoveries([50, 98])), numbered(recoveries([""], excluded="no spike")), [98]),
    }, "recovery_pct")  # fmt: skip


def test_a_corrected_analyte_moves_the_result_and_back(depot):
    rows = numbered(controls([1, 2]))
    depot.deliver("a", rows).deliver("a", [rows[0], rows[1] | {"analyte": "Zinc"}])
    assert (depot.current("analyte, value"), depot.doubts()) == ([("Lead", 1), ("Zinc", 2)], {})
    assert depot.deliver("b", [rows[1]]).current("analyte, value") == [("Lead", 1), ("Lead", 2)]


@pytest.mark.parametrize(("was", "becomes"), [(10.4, 3), ("<1", "<1")])
@pytest.mark.parametrize("n_zinc", [0, 8])
def test_a_corrected_analyte_that_cannot_be_moved_is_a_doubt(depot, was, becomes, n_zinc):
    lead = numbered(controls([*QC[:-1], was]))
    depot.deliver("a", lead + numbered(controls(QC[:n_zinc], "Zinc", start=20), 20))
    depot.deliver("b", [lead[-1] | {"analyte": "Zinc", "value": becomes}])
    assert (depot.codes_of("Lead"), depot.codes_of("Zinc")) == ({"shared_id"}, {"shared_id"})
    assert depot.deliver("c", [lead[-1] | {"value": "", "excluded": "it was zinc"}]).doubts() == {}


def test_that_doubt_reaches_the_figure(bench):
    lead = numbered(controls([*QC, 10.1]))
    bench.settings('defaults.bias_source = "none"').run(control_results=lead)
    bench.put("control_results/b.csv", [lead[-1] | {"analyte": "Zinc", "value": 3}])
    assert bench.run().of("uncertainty", "Lead")["doubts"] == "shared_id"
    assert "data.csv, its row 10 has the result_id" in bench.message("shared_id")


def test_ids_that_name_samples_move_nothing(depot):
    depot.deliver("lead", numbered(controls([1, 2, 3]))).deliver("zinc", numbered(controls([1], "Zinc")))
    depot.deliver("zinc", numbered(controls([1, 5, 6], "Zinc")))
    depot.deliver("both", numbered(controls([7], "Tin"), 9) + numbered(controls([7], "Iron"), 9))
    assert (depot.current(), depot.doubts()) == ([1, 1, 2, 3, 5, 6, 7, 7], {})


def test_the_last_row_of_an_id_counts_though_it_was_stored_first(depot):
    depot.deliver("a", controls([6], result_id="x")).deliver("b", controls([(5, 6)], result_id="x"))
    assert depot.current() == [6]


def test_an_export_that_repeats_its_blank_does_not_question_the_value_from_elsewhere(depot):
    depot.deliver("a", controls(["", 2])).deliver("b", controls([1])).deliver("a", controls(["", 2, 3]))
    assert (depot.current(), depot.doubts()) == ([1, 2, 3], {})


def test_a_repeated_analysis_is_no_reused_id(depot):
    depot.deliver("a", numbered(controls(QC))).deliver("b", numbered(controls([1], start=20)))
    assert depot.doubts() == {}
    assert depot.deliver("c", numbered(controls([2, 3, 4], start=30), 1)).doubts() == {"reused_ids": 3}


@pytest.mark.parametrize(
    ("setting", "counted", "doubts"),
    [
        ("", [1, 2, 3, 4, 5], {"rows_left_behind": 1}),
        ("complete = false", [1, 2, 3, 4, 5], {}),
        ('complete = "period"', [1, 2, 4, 5], {}),
        ("complete = true", [2, 4, 5], {}),
    ],
)
def test_a_row_that_a_rolling_export_drops(depot, setting, counted, doubts):
    rows = controls([1, 2, 3, 4, 5])
    depot.settings(SOURCE).deliver("export_01", rows[:4]).deliver("export_02", [rows[1], *rows[3:]])
    assert (depot.current(), depot.doubts()) == ([1, 2, 3, 4, 5], {})
    depot.settings(f"{SOURCE}one_export = true\n{setting}").night()
    assert (depot.current(), depot.doubts(), depot.n_stored()) == (counted, doubts, 5)
    assert (depot.deliver("export_03", rows).current(), depot.doubts()) == ([1, 2, 3, 4, 5], {})


def test_rare_rows_of_a_mixed_export_roll_out_or_are_missed_with_its_controls(depot):
    routes = "".join(
        f'[[sources.routes]]\nwhere = {{ type = "{kind}" }}\nkind = "{kind}"\n'
        for kind in ("control_results", "recovery_runs", "reference_materials")
    )
    rows = controls([1, 2, 3, 4], type="control_results")
    spikes = recoveries([97, 98, 99], type="recovery_runs")
    certificate = rows[0] | {"type": "reference_materials", "certified_value": 1, "expanded_uncertainty": 0.1}
    other = certificate | {"material": "CRM"}
    depot.settings(f'[[sources]]\nfiles = "a.csv"\n{routes}').deliver("a", [*rows, *spikes, certificate, other])
    assert depot.deliver("a", [*rows[1:], *spikes[1:], certificate]).doubts() == {}
    assert depot.deliver("a", [*rows[1:], spikes[2], other]).doubts() == {"rows_left_behind": 2}


def test_an_empty_export_withdraws_nothing(depot):
    depot.settings(SOURCE + "complete = true").deliver("a", controls([1, 2]))
    assert depot.deliver("a", "analyte,material,measured_at,value\n").current() == [1, 2]


def test_a_row_deleted_from_a_database(depot):
    rows = numbered(controls([1, 2, 3]))
    depot.settings(LIMS.format("control_results")).night(pull(rows)).night(pull(rows[::2]))
    assert depot.doubts() == {"rows_left_behind": 1}
    assert depot.settings(LIMS.format("control_results") + "complete = true").night(pull(rows[::2])).current() == [1, 3]


def test_a_pair_corrected_behind_a_cursor(depot):
    rows = numbered(pairs([(1, 20), (3, 4)], measured_at=day(0)))
    depot.settings(LIMS.format("duplicate_pairs") + 'cursor_column = "changed"').night(pull(rows))
    depot.night(pull([rows[0] | {"value_2": 2}]))
    assert (depot.current("value_1, value_2", "duplicate_pairs"), depot.doubts()) == ([(1, 2), (3, 4)], {})
    assert depot.night(pull([rows[1] | {"value_1": None}])).doubts() == {"rejected_correction": 1}
    assert depot.night(pull([rows[1]])).doubts() == {}


def test_a_cursor_cannot_be_complete():
    with pytest.raises(UsageError, match="only recent rows"):
        parse_settings(LIMS.format("control_results") + 'cursor_column = "changed"\ncomplete = true', "incerta.toml")


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("overlapping-export", {"Lead": (7.29, None), "Zinc": (7.32, None)}),
        ("voided", {"Lead": (7.32, None)}),
        ("interim-and-final", {"Lead": (7.65, "too_few_results")}),
        ("reused-ids", {"Lead": (7.29, "reused_ids")}),
    ],
)
def test_the_shared_cases(tmp_path, case, expected):
    for step in ("step1", "step2"):
        shutil.copytree(
            shared(f"cases/corrections/{case}/{step}"), tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
        )
        for path in (tmp_path, *tmp_path.rglob("*")):
            path.chmod(0o755)
        with opened(tmp_path) as depot:
            depot.night()
    found = Bench(tmp_path).run().rows("SELECT analyte, round(expanded_u_pct, 2) AS u, doubts FROM uncertainty")
    assert {row["analyte"]: (row["u"], row["doubts"]) for row in found} == expected


def test_the_doubts_reach_the_figures_until_a_person_keeps_the_results(tmp_path):
    names = {"Lead": "rows_left_behind", "Zinc": "unclear_correction", "Tin": "rejected_correction", "Iron": None}
    rows = [row for name in names for row in controls(QC, name)]
    with opened(tmp_path) as depot:
        depot.deliver("a", rows).deliver("a", rows[:2] + rows[3:])
        depot.deliver("b", controls([10], "Zinc", start=2) + controls([""], "Tin", start=2))
    settings = 'publish = { report = false, workbook = false }\n[defaults]\nbias_source = "none"\n'
    bench = Bench(tmp_path).settings(settings).run()
    assert {row["analyte"]: row["doubts"] for row in bench.rows("FROM uncertainty")} == names
    for code in filter(None, names.values()):
        assert ("a.csv, its row" in bench.message(code), "2024-01-03" in bench.message(code)) == (True, True)
        assert "sa ligne" in language("fr").worded(bench.row("FROM findings WHERE code = ?", code)["wording"])
    bench.settings(settings + "kept_results = [2024-01-03]").run()
    assert bench.column("SELECT DISTINCT status FROM uncertainty") == ["ok"]


def test_long_history():
    assert review_history(1_000_000).is_empty()
    assert "hold 1000001 rows" in review_history(1_000_001)["message"].item()
