"""What a file leaves open is asked, with the candidates shown, and is not guessed. All files are invented."""

import pytest

from contracts.errors import UsageError
from contracts.settings.writing import source_text
from tests.support.labs import day
from tests.support.reading import imported, proposal, read, table

CONTROLS, PAIRS = "control_results", "duplicate_pairs"


def asked(text, **answers):
    return {question.key: question for question in proposal(text, **answers).questions}


def one_day(header, *rows):
    return f"Date,{header}\n" + "".join(f"{day(0)},{row}\n" for row in rows)


def read_again(text, **answers):
    """As a nightly run would, by the saved description."""
    found = proposal(text, **answers)
    assert found.questions == []
    return read(text, name=found.files[0].place, settings="\n".join(map(source_text, found.sources)))


def test_unknown_columns_are_offered_with_their_cells_and_several_can_be_chosen():
    text = one_day('Control,Qx,"Qy, free",Loop', "A,1.5,20,7", "A,1.6,21,8")
    (question,) = asked(text).values()
    assert (question.among, "Qx (1.5, 1.6)" in question.text) == (("Qx", "Qy, free", "Loop"), True)
    assert imported(text, analytes="Qy, free, Qx").rows(CONTROLS, "analyte", "value")[:2] == [
        ("Qy, free", 20),
        ("Qx", 1.5),
    ]
    assert set(imported(text, analytes="Q*").rows(CONTROLS, "analyte")) == {"Qx", "Qy, free"}
    assert "no column of results" in proposal(text, analytes="none").files[0].refusal


def test_a_result_with_a_rival_is_asked_about_and_a_plain_one_is_not():
    row = "{date},A,Cu,{x},2{x}"
    assert asked(table("Date,Control,Analyte,Amount,Conc", row))["value"].choices == ("Conc", "Amount")
    assert not asked(table("Date,Control,Analyte,Result,Conc", row))


def test_areas_are_offered_and_a_column_can_name_their_analytes():
    text = table("Date,Control,What,Area,Noise", lambda x, n: "{date},A," + ("Qx", "Qy")[n % 2] + ",{x},3{x}")
    assert "Area" in asked(text)["analytes"].among
    assert "What (Qx, Qy)" in asked(text, analytes="Area")["analyte"].text
    assert imported(text, analytes="Area", analyte="what").rows(CONTROLS, "analyte")[:2] == ["Qx", "Qy"]


def test_results_that_look_wrong_are_saved_only_on_a_persons_word():
    text = table("Date,Control,Test,Value", lambda x, n: "{date},A,Cu," + "99" * (n % 4 == 0) + "{x}")
    assert "scatter widely" in asked(text)["accept"].text
    assert not asked(text, accept="yes")
    with pytest.raises(UsageError):
        proposal(text, accept="no")


def test_many_rejected_results_need_a_persons_word():
    text = table("Date,Control,Analyte,Result,Note", lambda x, n: "{date},A,Cu," + ("{x}," if n > 3 else "lost,"))
    assert "4 of its 12 QC results are rejected" in asked(text)["accept"].text


def test_a_column_that_explains_the_scatter_of_a_control_is_asked_about():
    def text(high):
        return table(
            "Date,Control,Analyte,Result,Bottle", lambda x, n: "{date},A,Cu," + (high + "{x},r", "{x},g")[n % 2]
        )

    assert asked(text("1"))["level"].choices == ("Bottle", "(none)")
    assert set(imported(text("1"), level="Bottle").rows(CONTROLS, "material")) == {"A r", "A g"}
    assert not asked(text(""))


def test_a_steady_name_beside_known_controls_is_offered():
    text = one_day("Sample,Analyte,Result", "LCS,Cu,5", "Tap,Cu,8", "Tap,Cu,8.1", "Tap,Cu,7.9", "s,Cu,1")
    assert asked(text)["controls"].text.endswith("Tap (8, 8.1, 7.9)")


def test_a_name_unlike_those_of_the_samples_is_offered():
    text = one_day("Sample,Analyte,Result", *(f"24-{n},Cu,{3**n}" for n in range(5)), "Peach leaves,Cu,3.7")
    assert asked(text)["controls"].among == ("Peach leaves",)


def test_one_question_offers_both_types_and_names():
    rows = ["Standard,c1,Cu,1", "Blank,b,Cu,0.01", *(f"Sample,Tap,Cu,8.{n}" for n in range(3)), "Sample,s,Cu,2"]
    text = one_day("Type,Sample,Analyte,Result", *rows)
    assert asked(text)["controls"].among == ("Standard", "Tap")
    assert set(imported(text, controls="Tap").rows(CONTROLS, "material")) <= {"Tap", "Blank"}


def test_the_column_with_qc_names_sorts_the_rows_though_others_have_crm_in_their_headers():
    rows = ["CRM 7-0411,red,20.1,20,5", "well,red,3,20,5", "CRM 7-0502,red,20.3,20,5", "CRM 7-0733,red,20.2,20,5"]
    text = "Date,Flask,Sample line,Cu,Last CRM,Next CRM\n" + "".join(f"{day(n)},{r}\n" for n, r in enumerate(rows))
    found = imported(text, analytes="Cu")
    assert found.rows(CONTROLS, "material", "value") == [("CRM 7", x) for x in (20.1, 20.3, 20.2)]


RING = "Lab ID,Cu,Zn\n" + "".join(f"{lab},{lab}.{n},9.{n}\n" for lab in (14, 11, 12) for n in range(2))


def test_other_laboratories_never_pass_for_the_labs_own():
    assert list(asked(RING)) == ["laboratory"]
    assert read_again(RING, laboratory="study").rows("interlab_results", "laboratory")[::4] == ["14", "11", "12"]
    own = read_again(RING, laboratory="11", material="RM", date="2024-03-01")
    assert own.rows(CONTROLS, "value") == [11.0, 9.0, 11.1, 9.1]


def test_a_lab_code_that_numbers_the_samples_is_no_laboratory():
    assert not asked(one_day("Lab Code,Sample,Analyte,Result", "k1,LCS,Cu,5", "k2,a,Cu,1", "k3,b,Cu,9"))


def test_a_second_lab_replicate_is_paired_by_the_columns_that_name_its_sample():
    rows = ["LCS,QA,B1,q,1,Cu,5", "Grab,North,B1,x1,1,Cu,8", "Grab,South,B1,x2,1,Cu,3", "Grab,North,B2,x3,1,Cu,6"]
    text = one_day("Type,Station,Lot of work,Tube,LabReplicate,Analyte,Result", *rows, "Grab,North,B2,x4,2,Cu,6.2")
    assert read_again(text).rows(PAIRS, "value_1", "value_2") == [(6, 6.2)]


def test_names_that_come_twice_are_duplicates_only_on_a_persons_word():
    rows = ["a,Cu,3", "a,Cu,3.1", "b,Cu,9", "c,Cu,20", "c,Cu,21", "d,Cu,1", "d,Cu,1.1", "d,Cu,1.2"]
    text = one_day("Sample,Analyte,Result", *rows)
    assert "a (3, 3.1)" in asked(text, controls="none")["twice"].text
    assert read_again(text, controls="none", twice="yes").rows(PAIRS, "value_1", "value_2") == [(3, 3.1), (20, 21)]
    assert proposal(text, controls="none", twice="no").files[0].refusal


def test_duplicates_that_the_lims_calls_ordinary_samples_come_from_the_field():
    rows = ["N,a,Cu,2,,", "N,a-DUP,Cu,2.2,,", "MS,b,Cu,12,10,2"]
    text = one_day("Type,Sample,Analyte,Result,Spike,Unspiked", *rows)
    assert imported(text).counts == {"recovery_runs": 1, "sampling_duplicates": 2}
    assert imported(text, duplicates="laboratory").counts == {"recovery_runs": 1, PAIRS: 1}


def test_an_expected_value_is_not_taken_for_the_amount_added():
    text = one_day("Type,Sample,Analyte,Result,Expected", "LCS,q,Cu,5,5", "N,a,Cu,2,", "MS,a,Cu,12,12")
    assert imported(text).counts == {CONTROLS: 1}


def test_a_unit_at_the_end_of_a_header_counts_only_where_the_description_says_so():
    text = one_day("Control,Au_ppm,Fe_pct,NO3_mg_L", "A,1.5,4,7")
    assert read_again(text).rows(CONTROLS, "analyte", "unit") == [("Au", "ppm"), ("Fe", "%"), ("NO3", "mg/L")]
    by_hand = read(text, 'kind = "control_results"\nwide = ["Au_ppm"]')
    assert by_hand.rows(CONTROLS, "analyte", "unit") == [("Au_ppm", None)]


@pytest.mark.parametrize(
    "header",
    [
        ",,Qx,,Qy Results,\nDate,Sample,Conc. [ug/L],RSD,Conc. [ug/L],RSD",
        "Date,Sample,Amount,Area,Amount,Area\n,,ug/L,,ug/L,\n,,Qx,Qx,Qy,Qy",
    ],
)
def test_analytes_that_a_second_header_row_names(header):
    found = read_again(f"{header}\n{day(0)},QC,5,1,50,2\n{day(1)},QC,5.1,1,51,2\n")
    assert found.rows(CONTROLS, "analyte", "unit", "value")[:2] == [("Qx", "µg/L", 5), ("Qy", "µg/L", 50)]
    assert found.rejects == []


def test_a_nameless_column_of_flags_names_no_material():
    text = ",File name,Type,Date,Analyte,Result\n" + "".join(f"!,Low_{n}.d,QC,{day(0)},Cu,5.{n}\n" for n in range(3))
    assert set(imported(text).rows(CONTROLS, "material")) == {"Low"}


def test_a_column_for_each_level():
    found = imported(table("Date,Level 1,Level 2", "{date},{x},2{x}"), analyte="Glucose")
    assert set(found.rows(CONTROLS, "material", "analyte")) == {("Level 1", "Glucose"), ("Level 2", "Glucose")}


def test_sodium_is_an_analyte_and_no_gap():
    assert set(imported(table("Date,Sample,Test,Value", "{date},QC,Na,{x}")).rows(CONTROLS, "analyte")) == {"Na"}


def test_esdat_finds_a_parent_by_its_code_before_its_field_id():
    header = (
        "SampleCode,Field_ID,Sample_Type,Parent_Sample,Matrix_Type,OriginalChemName,Prefix,Result,Result_Unit,"
        "Result_Type,Total_or_Filtered,Method_Name,Analysed_Date,EQL\n"
    )
    rows = [("s1", "Well", "Normal", "", 4), ("s2", "s1", "Normal", "", 9), ("d1", "", "LAB_D", "Well", 4.1),
            ("d2", "", "LAB_D", "s1", 4.2)]  # fmt: skip
    text = header + "".join("{},{},{},{},Water,Zinc,,{},mg/L,REG,T,M,2024-01-15,1\n".format(*row) for row in rows)
    assert read(text).rows(PAIRS, "value_1", "value_2") == [(4, 4.1), (4, 4.2)]
