"""Tables that could be misread in silence, and answers that must take effect. All invented."""

import pytest

from contracts.errors import UsageError
from flows.commands.import_ import _as_json, _show
from tests.support.labs import day
from tests.support.reading import VALUES, imported, proposal, read, table

CONTROLS, PAIRS, RECOVERIES = "control_results", "duplicate_pairs", "recovery_runs"


def keys(files, **answers):
    return [question.key for question in proposal(files, **answers).questions]


def dated(header, *rows):
    return f"Date,{header}\n" + "".join(f"{day(n)},{row}\n" for n, row in enumerate(rows))


def _levels(x, n):
    level = (2, 50)[n % 2]
    return f"{{date}},QC,Cu,{level},{level * (x + n / 100) / 10:.3f}"


SWAPPED = table("Date,Type,Analyte,Conc,Actual conc", _levels)


def test_nominal_levels_are_the_target_whatever_the_headers_say():
    assert keys(SWAPPED) == []
    assert imported(SWAPPED).rows(CONTROLS, "value", "target_value")[:2] == [(2.04, 2), (48.55, 50)]


def test_results_that_look_nominal_are_shown_and_saved_only_if_accepted(capsys):
    found = proposal(SWAPPED, **{"column.value": "Conc"})
    assert [(one.key, "may be swapped" in one.text) for one in found.questions] == [("accept", True)]
    assert _as_json(found)["files"][0]["taken"][0]["rows"] == 12
    _show(found)
    assert "result: Conc" in capsys.readouterr().out


def test_coarse_results_are_not_swapped_with_a_target_that_varies():
    text = table("Date,Type,Analyte,Result,Target", lambda x, n: f"{{date}},QC,Cu,{10 + n % 2},{x}")
    assert keys(text) == ["accept"]
    assert set(imported(text).rows(CONTROLS, "value")) == {10, 11}


VIEWS = dated(
    "Sample,Fe,Fe_r,Cu",
    "CCV,5.0,5.1,2", "s1,1.0,1.1,3", "LCS,8.0,8.1,4.1", "s2,2.0,2.1,5", "LCS,8.2,8.3,4.2", "s3 spike,9,9.1,7",
)  # fmt: skip


def test_columns_with_similar_headers_are_paired_only_on_request_and_only_for_samples():
    assert keys(VIEWS) == ["paired"]
    assert imported(VIEWS, paired="yes").rows(PAIRS, "sample", "value_2") == [("s1", 1.1), ("s2", 2.1)]


@pytest.mark.parametrize("answers", [{"analytes": "Fe,Fe_r,Cu"}, {"paired": "no"}, {"column.second": "(none)"}])
def test_a_pairing_can_be_denied(answers):
    assert imported(VIEWS, **answers).counts == {CONTROLS: 6}


def test_a_table_of_pairs_leaves_out_its_calibration_checks():
    text = dated("Sample,Cu 1,Cu 2", "s1,1,1.1", "CCV,5,5.1", "s2,2,2.1", "Blank,0.1,0.1")
    assert imported(text).rows(PAIRS, "sample") == ["s1", "s2"]


def test_controls_can_be_named_from_any_column():
    rows = ("LCS,,8.0,4.1", "a1,Clay,3.0,1.1", "a2,Mud,1,9", "LCS,,8.2,4.2", "a3,Clay,3.1,1.2")
    found = imported(dated("Sample,Origin,Fe,Cu", *rows), controls="LCS,clay")
    assert sorted(found.frame(CONTROLS).filter(analyte="Fe").select("material", "value").rows()) == [
        ("Clay", 3.0), ("Clay", 3.1), ("LCS", 8.0), ("LCS", 8.2),
    ]  # fmt: skip


def test_bare_recoveries_are_asked_about():
    text = dated("Compound,Recovery,Vial", "Pyrene,91,a", "Pyrene,95,b", "Pyrene,88,c")
    assert keys(text) == ["holds"]
    found = imported(text, holds="controls", material="Sand")
    assert set(found.rows(RECOVERIES, "is_control", "sample")) == {(True, "Sand")}
    assert keys(text.replace("Recovery", "CRM recovery")) == []
    assert imported(text.replace("Recovery", "CRM recovery")).rows(RECOVERIES, "is_control") == [True] * 3


def test_a_missing_value_is_no_analyte_but_na_may_be_sodium():
    text = dated("analyte,material,value", *(f"{name},A,1.5" for name in ("Glucose", "NA", "N/A", "NULL")))
    assert read(text).rows(CONTROLS, "analyte") == ["Glucose", "NA"]


@pytest.mark.parametrize(("other", "is_asked"), [("Pyrene", True), ("CA", False)])
def test_import_asks_whether_na_is_sodium(other, is_asked):
    text = dated("Type,Compound,Result", *(f"LCS,{name},{x}" for x in VALUES for name in (other, "NA")))
    assert ["sodium" in question.text for question in proposal(text).questions] == [True] * is_asked


def test_a_missing_value_is_no_material():
    found = read(dated("analyte,material,value", "Cu,A,1.5", "Cu,NA,1.6"))
    assert (found.rows(CONTROLS, "material"), len(found.rejects)) == (["A"], 1)


def test_a_batch_is_no_level_so_its_scatter_must_be_accepted():
    rows = [f"{day(n // 4)},CRM {'AB'[n % 2]},Cu,{x * 3 ** (n // 4):.2f},w{n // 4}" for n, x in enumerate(VALUES)]
    assert keys("\n".join(["Date,Sample,Analyte,Result,Wheel", *rows])) == ["accept"]


def test_the_level_is_asked_for_however_many_questions_there_are():
    text = table("Sample,Result,Bottle", lambda x, n: f"QC,{x * (1 + 4 * (n % 2)):.1f},{'pq'[n % 2]}")
    answers = {"analyte": "Cu", "date": "2025-03-14", "decimal_mark": ".", "value": "Result"}
    assert keys(text, **answers) == ["level"]
    assert keys(text, **answers, level="(none)") == ["accept"]


def test_a_long_table_with_prefixed_headers_and_no_dates_on_its_qc_rows():
    text = (
        "Type,Date,Latitude,XYZ Result ID,XYZ Analyte Name,XYZ Result Value Number,XYZ Result Unit\n"
        f"Sample,{day(0)},45.1,901,Iron,3.2,mg/L\nSample,{day(1)},45.3,877,Iron,4.4,mg/L\n"
        "Method Blank,,,950,Iron,0.02,mg/L\nLCS,,,811,Iron,,\nLCS,,,812,Iron,,\n"
    )
    (question,) = proposal(text).questions
    assert 'its QC rows have no dates in "Date"' in question.text
    assert imported(text, date="2025-03-14").rows(CONTROLS, "analyte", "value", "unit") == [("Iron", 0.02, "mg/L")]


def test_coordinates_are_no_analytes():
    text = table("Date,Control,Easting (m),Latitude (deg),Cu (mg/L),Zn (mg/L)", "{date},A,7{x},4{x},{x},2{x}")
    assert set(imported(text).rows(CONTROLS, "analyte")) == {"Cu", "Zn"}


PEAKS = dated("Sample,Peak,Cu,Zn", "LCS,main,5.0,1.0", "LCS,gas 1,50,9", "LCS,main,5.1,1.1", "s1,main,3,2")


def test_a_skip_holds_though_another_column_sorts_the_rows():
    found = imported(PEAKS, **{"column.type": "Peak", "type.gas *": "skip"})
    assert sorted(found.rows(CONTROLS, "value")) == [1.0, 1.1, 5.0, 5.1]


def test_a_type_that_cannot_take_effect_is_refused():
    with pytest.raises(UsageError, match='"gas 1" cannot be taken as blank'):
        proposal(PEAKS, **{"column.type": "Peak", "type.gas 1": "blank", "level": "(none)"})
