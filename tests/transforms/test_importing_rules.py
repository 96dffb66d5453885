"""Rules by which `import` reads layouts that it has no words for. All the files are invented."""

import pytest

from contracts.errors import UsageError
from contracts.settings.writing import source_text
from tests.support.labs import day
from tests.support.reading import imported, proposal, read

CONTROLS, PAIRS, SPIKES = "control_results", "duplicate_pairs", "recovery_runs"


def dated(header, *rows):
    return f"Date,{header}\n" + "".join(f"{day(n)},{row}\n" for n, row in enumerate(rows))


def keys(text, **answers):
    return [question.key for question in proposal(text, **answers).questions]


def read_again(text, **answers):
    found = proposal(text, **answers)
    assert found.questions == []
    return read(text, name=found.files[0].place, settings="\n".join(map(source_text, found.sources)))


def test_headers_that_are_glued_together_and_shortened():
    text = f"PREPDATE,ANADATE,QCTYPE,ANALYTE,RESULT,TRUEVAL\n{day(0)},{day(3)},LCS,Cu,5.1,5\n"
    ((at, target),) = imported(text).rows(CONTROLS, "measured_at", "target_value")
    assert (str(at.date()), target) == (str(day(3)), 5)


def test_a_unit_holds_no_word_of_a_header():
    text = dated("Control,Glucose (mg/dL),Qx (mg/dL)", "A,92,15", "A,94,16")
    assert set(imported(text).rows(CONTROLS, "analyte")) == {"Glucose", "Qx"}


def test_a_stated_recovery_tells_the_roles_of_unknown_columns():
    text = dated("Analyte,qa,qb,qd,Recovery", "Cu,2,11.7,10,97", "Cu,5,25.6,20,103", "Cu,8,17.1,10,91")
    assert imported(text).rows(SPIKES, "native", "value", "added")[1] == (5, 25.6, 20)


def test_z_scores_tell_the_result_from_the_assigned_value():
    text = dated("Round,Analyte,qa,qb,qd,z", "1,Cu,10,0.5,11,2", "2,Cu,40,2,39,-0.5", "3,Cu,20,1,21,1")
    assert imported(text).rows("pt_rounds", "value", "assigned_value") == [(11, 10), (39, 40), (21, 20)]


def test_a_figure_close_to_each_result_is_asked_about():
    text = dated("Analyte,Result,Qx", "Cu,10,10.2", "Cu,40,39", "Cu,21,20.5")
    assert keys(text) == ["holds"]
    assert imported(text, holds="duplicates").rows(PAIRS, "value_1", "value_2")[0] == (10, 10.2)
    assert imported(text, holds="pt").rows("pt_rounds", "assigned_value") == [10.2, 39, 20.5]
    assert imported(text, holds="controls", material="A").rows(CONTROLS, "target_value") == [10.2, 39, 20.5]


def test_a_target_beside_a_column_of_spikes():
    text = dated("Type,Analyte,Result,Spike,target_value,Unspiked", "CRM,Cu,7.1,,7,", "LCS,Cu,5,5,5,", "MS,Cu,12,10,,2")
    found = imported(text)
    assert (found.rows(CONTROLS, "target_value"), found.rows(SPIKES, "added"), found.doubts) == ([7, 5], [10], [])


def test_a_column_that_may_be_the_target_is_pointed_out():
    text = dated("Control,Analyte,Result,Qx", "A,Cu,5.1,5", "A,Cu,4.9,5")
    assert "column.target_value=Qx" in " ".join(proposal(text).files[0].remarks)


def test_a_certificate_with_a_stack_of_header_rows():
    text = (
        "Report 7,,\nMethod,FA1,AR2\nAnalyte,Au,Cu\nLimit,5,1\nUnit,ppb,ppm\nSample,,\n"
        "G-1 Meas,44,1110\nG-1 Cert,45,1100\n701 Orig,412,88\n701 Dup,398,90\n"
    )
    assert proposal(text).questions[0].among == ("G-1 Meas",)
    found = read_again(text, controls="all", date="2024-03-01")
    assert found.rows(CONTROLS, "analyte", "unit", "value") == [("Au", "ppb", 44), ("Cu", "ppm", 1110)]
    assert found.rows(PAIRS, "value_1", "value_2") == [(412, 398), (88, 90)]


def test_a_column_that_is_filled_only_on_standards_names_their_material():
    rows = [
        "s1,Sample,,,1.2,",
        "s2,Pulp dup,,s1,1.3,",
        "s3,Standard,G-77,,5,",
        "s4,Sample,,,2,2.1",
        "s5,Standard,K-12,,9,",
    ]
    found = read_again(dated("Sample,Type,Qx,Qy,Au_ppm,Au_ppm_Rpt", *rows), analytes="Au")
    assert found.rows(CONTROLS, "material", "value") == [("G-77", 5), ("K-12", 9)]
    assert found.rows(PAIRS, "unit", "value_1", "value_2") == [("ppm", 1.2, 1.3), ("ppm", 2, 2.1)]


def test_pairs_from_the_field_are_kept_from_the_laboratorys():
    found = imported(dated("Dup type,Au_Orig_ppm,Au_Dup_ppm", "Pulp,1.2,1.3", "Field,3.9,3.5", "Pulp,5,5.1"))
    assert found.rows(PAIRS, "analyte", "unit", "value_1") == [("Au", "ppm", 1.2), ("Au", "ppm", 5)]
    assert found.rows("sampling_duplicates", "value") == [3.9, 3.5]


def test_names_say_more_than_the_type_qc():
    rows = ["QC,LCS,Cu,5", "QC,Method blank,Cu,0.1", "QC,CCV,Cu,50", "Sample,a,Cu,2", "QC,LCS,Cu,5.1"]
    found = imported(dated("Type,Sample,Analyte,Result", *rows))
    assert found.rows(CONTROLS, "material", "value") == [("Blank", 0.1), ("LCS", 5), ("LCS", 5.1)]


def test_a_laboratorys_own_codes_are_asked_for_at_once():
    text = dated("Sample,QC Type,Analyte,Result", "a,,Cu,2", "a,Z,Cu,2.1", "b,Y,Cu,5", "c,,Cu,9")
    assert keys(text)[0] == "types"
    assert imported(text, types="Y=control, Z=duplicate").counts == {CONTROLS: 1, PAIRS: 1}
    with pytest.raises(UsageError):
        proposal(text, types="Y=standard")


def test_one_control_under_names_of_several_forms():
    names = ["Mix_1-r001", "Mix_1-r002", "Mix_1-r003", "Mix1_2", "Mix1_5"]
    text = dated("Sample,Type,Analyte,Result", *(f"{name},QC,Cu,5.{n}" for n, name in enumerate(names)))
    assert keys(text) == ["numbered"]
    assert imported(text, numbered="yes").rows(CONTROLS, "material") == ["Mix"] * 5


def test_a_standard_under_the_numbers_of_samples():
    text = dated("Sample,Cu,Zn", "X1020,5,50", "X1040,5.1,51", "X1060,4.9,49")
    assert keys(text) == ["material"]
    assert imported(text, material="G-77").counts == {CONTROLS: 6}


def test_a_column_for_each_date():
    text = "Element,2024-01-15,2024-01-22,2024-01-29\nCu,1,1.1,0.9\nZn,4,4.1,4.2\n"
    found = read_again(text, material="A").frame(CONTROLS).filter(analyte="Zn")
    assert [(at.day, x) for at, x in found.select("measured_at", "value").rows()] == [(15, 4), (22, 4.1), (29, 4.2)]


def test_a_fourth_question_that_has_a_likely_answer_becomes_a_warning():
    text = "Value,Qx,Qy\n5.1,20,31\n5.2,21,33\n5.0,22,32\n"
    answers = {"analytes": "Value", "analyte": "Cu", "date": "2024-03-01"}
    found = proposal(text, **answers)
    assert found.questions == []
    assert any("--answer material=" in remark for remark in found.files[0].remarks)


def test_results_that_look_wrong_need_acceptance_even_after_three_answers():
    text = "Result,Note\n" + "".join(f"{x},a\n" for x in (5, 5.1, 5.2, 90, 91, 92))
    found = proposal(text, material="A", analyte="Cu", date="2024-03-01")
    (question,) = found.questions
    assert question.key.endswith("accept") and "separate groups" in question.text


def test_a_person_can_name_the_row_of_headers():
    text = f"Day,What,Qx,Qy\nDate,Sample,Result,Analyte\n{day(0)},QC,5,Cu\n"
    assert imported(text, header_row="2").rows(CONTROLS, "analyte") == ["Cu"]
    assert "analytes" in keys(text, header_row="1")


def test_a_person_can_name_one_of_thousands_of_samples():
    text = "Date,Sample,Analyte,Result\n" + "".join(f"{day(0)},S{n},Cu,{n}\n" for n in range(3000))
    assert imported(text, controls="S2500").rows(CONTROLS, "value") == [2500]


def test_a_time_with_a_short_offset():
    assert (
        imported("Date,Control,Analyte,Result\n2024-01-15 08:00 UTC+1,A,Cu,5\n").rows(CONTROLS, "measured_at")[0].hour
        == 8
    )


def test_a_header_that_comes_again_is_no_row_of_units():
    header = "Date,Control,Cu (ppm),Zn (ppm)\n"
    text = f"{header}{day(0)},A,5,50\n{header}{day(1)},A,5.1,51\n"
    assert read_again(text).rows(CONTROLS, "value") == [5, 50, 5.1, 51]


@pytest.mark.parametrize(("again", "pairs"), [(2, [(2, 2.1)]), (2.4, [])])
def test_a_first_result_that_is_printed_twice_is_one(again, pairs):
    text = f"Type,Sample,Analyte,Result\nSample,a,Cu,2\nSample,a,Cu,{again}\nDUP,a,Cu,2.1\nLCS,q,Cu,5\n"
    assert imported(text, date="2024-03-01").rows(PAIRS, "value_1", "value_2") == pairs


@pytest.mark.parametrize(("rows", "n_analytes"), [(("5,5.1,4.9", "5.2,5,5.1"), 1), (("5,20,80", "5.2,21,83"), 3)])
def test_numbered_columns_that_agree_are_replicates(rows, n_analytes):
    text = dated("Qx 1,Qx 2,Qx 3", *rows)
    answers = {"analyte": "Cu"} if n_analytes == 1 else {"analytes": "all"}
    assert len(set(imported(text, material="A", **answers).rows(CONTROLS, "analyte"))) == n_analytes
