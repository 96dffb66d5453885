"""Layouts of instruments and hand-kept logs, all invented: what `import` takes from each."""

import pytest

from contracts.errors import UsageError
from contracts.settings.writing import source_text
from tests.support.labs import day
from tests.support.reading import imported, proposal, read

CONTROLS = "control_results"


def questions(text, **answers):
    return {question.key: question.text for question in proposal(text, **answers).questions}


@pytest.mark.parametrize(
    "header", ["Cu Conc,Cu Error,Qx Conc,Qx Error", "Result(Cu),Error(Cu),Result(Qx),Error(Qx)", "Cu,Cu SD,Qx,Qx SD"]
)
def test_an_analyte_with_several_columns(header):
    text = f"Reading #,Date,Sample,{header}\n" + "".join(f"{n},{day(n)},QC,1{n},1,2{n},2\n" for n in range(2))
    found = imported(text.replace("Reading #", "No"), analytes="all") if header.startswith("Cu,") else imported(text)
    assert found.rows(CONTROLS, "analyte", "value") == [("Cu", 10), ("Qx", 20), ("Cu", 11), ("Qx", 21)]


def test_a_reading_number_is_no_result():
    text = "Reading #,Date,Sample,Analyte,Conc\n" + "".join(f"{n},{day(n)},QC,Cu,5.{n}\n" for n in range(2))
    assert imported(text).rows(CONTROLS, "value") == [5.0, 5.1]


def test_each_analyte_has_its_own_flags_and_a_flag_alone_is_no_result():
    text = "Date,Sample,Ala,Ala Status,Gly,Gly Status\n" + "".join(
        f"{day(n)},QC,{cells}\n" for n, cells in enumerate(["5,Valid,2,< LOD", "6,Valid,3,< LOD", "NA,Valid,9,Valid"])
    )
    found = imported(text)
    assert found.rows(CONTROLS, "analyte", "value") == [
        ("Ala", 5),
        ("Gly", None),
        ("Ala", 6),
        ("Gly", None),
        ("Gly", 9),
    ]
    assert found.rejects == []


def test_a_row_of_classes_under_the_header_is_no_header():
    analytes = [f"{name} (mg/L)" for name in "abcdefghijklmnopqrstuv"]
    text = f"Date,Sample,{','.join(analytes)}\n,Class{',acids' * 22}\n{day(0)},QC{',4' * 22}\n{day(1)},QC{',5' * 22}\n"
    assert imported(text).rows(CONTROLS, "value") == [4] * 22 + [5] * 22


def test_a_group_of_headers_for_each_channel():
    rows = [("QC", 10, 200), ("s1", 3, 50), ("s1 DUP", 3.2, 52)]
    text = "Date,Sample ID,Analyte Name,Units,Concentration,Analyte Name,Units,Concentration\n" + "".join(
        f"{day(0)},{name},Cu,ug/L,{x},Zn,mg/L,{y}\n" for name, x, y in rows
    )
    found = imported(text)
    assert found.rows(CONTROLS, "analyte", "unit", "value") == [("Cu", "µg/L", 10), ("Zn", "mg/L", 200)]
    assert found.rows("duplicate_pairs", "analyte", "value_1", "value_2") == [("Cu", 3, 3.2), ("Zn", 50, 52)]


def test_samples_across_the_columns():
    text = "Element,S-1,S-1 dup,S-2,CRM 7,Blank\nCu,1,1.1,7,20,0.1\nCu Err,9,9,9,9,9\nZn,4,4.2,8,N/A,0.2\n"
    found = imported(text, date="2024-03-01")
    assert found.rows(CONTROLS, "material", "analyte", "value") == [
        ("CRM 7", "Cu", 20), ("Blank", "Cu", 0.1), ("Blank", "Zn", 0.2),
    ]  # fmt: skip
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(1, 1.1), (4, 4.2)]
    assert found.rejects == []
    assert "ordinary samples: S-2." in proposal(text, date="2024-03-01").files[0].remarks[0]


def test_columns_that_nothing_marks_are_asked_about():
    text = "Element,North,South,Leaves\nCu,1,2,3\nZn,4,5,6\n"
    assert "controls" in questions(text)
    assert imported(text, controls="leaves", date="2024-03-01").rows(CONTROLS, "value") == [3, 6]
    with pytest.raises(UsageError, match="Leaves"):
        proposal(text, controls="Leafs")


@pytest.mark.parametrize(("row", "n_materials"), [("10,11,10,11", 1), ("10,20,40,80", 4)])
def test_numbered_columns_are_one_control_only_if_they_agree(row, n_materials):
    found = imported(f"Compound,QC(S)#1,QC(S)#2,QC(S)#3,QC(S)#4\nCu,{row}\nZn,{row}\n", date="2024-03-01")
    assert len(set(found.rows(CONTROLS, "material"))) == n_materials


def test_a_chart_with_a_column_a_level_reads_the_next_one_too():
    text = "Date,Analyte,QC Low,QC Mid,QC Top\n" + "".join(f"{day(n)},Cu,1.{n},5.{n},9.{n}\n" for n in range(2))
    text = text.replace("QC Top", "QC High")
    settings = "\n".join(map(source_text, proposal(text).sources))
    assert read(text, settings=settings).rows(CONTROLS, "material", "value") == [
        ("QC Low", 1.0), ("QC Low", 1.1), ("QC Mid", 5.0), ("QC Mid", 5.1), ("QC High", 9.0), ("QC High", 9.1),
    ]  # fmt: skip


NUMBERED = "Sample,Analyte,Date,Result\n" + "".join(
    f"Ck{n}_ten,Cu,{day(n)},10.{n}\nWell {n},Cu,{day(n)},{3**n}\n" for n in range(1, 5)
)


def test_a_control_with_a_running_number_is_offered_and_never_assumed():
    assert questions(NUMBERED)["controls"].endswith(": Ck*_ten")
    found = imported(NUMBERED, controls="all")
    assert found.rows(CONTROLS, "material", "value") == [("Ck_ten", x) for x in (10.1, 10.2, 10.3, 10.4)]


def test_a_type_can_be_given_to_a_pattern():
    assert imported(NUMBERED, **{"type.ck*": "control"}).counts == {CONTROLS: 4}


def test_a_steady_name_beside_duplicates_is_asked_about():
    rows = [("Mix", 10), ("Mix", 10.1), ("Mix", 10.2), ("s1", 3), ("s1 DUP", 3.1)]
    text = "Sample,Analyte,Date,Result\n" + "".join(f"{name},Cu,{day(0)},{x}\n" for name, x in rows)
    assert questions(text)["controls"].endswith(": Mix (10, 10.1, 10.2)")
    assert imported(text, controls="none").counts == {"duplicate_pairs": 1}


def test_a_log_with_its_target_and_comments():
    notes = ["", "new CRM bottle opened", "", "end of CRM bottle", "", ""]
    text = "Date,CRM value,Batch value,\n" + "".join(f"{day(n)},220{n},2207,{note}\n" for n, note in enumerate(notes))
    found = imported(text, analyte="Alkalinity", material="CRM")
    assert found.rows(CONTROLS, "value", "target_value") == [(2200 + n, 2207) for n in range(6)]


def test_a_file_name_with_two_analytes_names_neither():
    text = "Date,Control,Result\n" + "".join(f"{day(n)},QC,1.{n}\n" for n in range(3))
    assert list(questions({"NH3_PO4.csv": text})) == ["analyte"]


def test_an_answer_about_the_result_holds_where_nothing_is_asked():
    text = "Date,Sample,Analyte,Result,Other\n" + "".join(f"{day(n)},QC,Cu,1.{n},7.{n}\n" for n in range(2))
    assert imported(text, value="Other").rows(CONTROLS, "value") == [7.0, 7.1]


def test_standard_errors_are_no_analytes_and_a_person_can_list_those_that_are():
    text = "Date,Sample,d13C,se_C,se_ppm,mass\n" + "".join(f"{day(n)},QC,-9.{n},0.1,2.{n},1.{n}\n" for n in range(2))
    assert set(imported(text, analytes="all").rows(CONTROLS, "analyte")) == {"d13C", "se", "mass"}
    assert imported(text, analytes="d13C").rows(CONTROLS, "value") == [-9.0, -9.1]


def test_what_samples_and_controls_are_both_made_of_is_no_material():
    kinds = [("Sample", 3), ("QC Level 1", 10), ("QC Level 2", 50)] * 2
    text = "Date,Sample Type,Material,Analyte,Result\n" + "".join(
        f"{day(n)},{kind},plasma,Cu,{x}\n" for n, (kind, x) in enumerate(kinds)
    )
    assert imported(text).rows(CONTROLS, "material") == ["QC Level 1", "QC Level 2"] * 2


def test_numbered_materials_that_each_come_back_stay_apart():
    text = "Sample,Analyte,Date,Result\n" + "".join(
        f"Rock-{k},Cu,{day(n)},{10 + k / 2 + n / 10}\n" for n in range(2) for k in (1, 2, 3)
    )
    assert imported(text, controls="all").rows(CONTROLS, "material") == ["Rock-1", "Rock-2", "Rock-3"] * 2


@pytest.mark.parametrize(("results", "n_materials"), [((10, 10.4, 9.8, 10.1), 1), ((10, 11, 40, 80), 4)])
def test_numbered_injections_of_one_day_are_one_control_only_if_they_agree(results, n_materials):
    text = "Sample,Analyte,Date,Result\n" + "".join(f"QC_High_{n},Cu,{day(0)},{x}\n" for n, x in enumerate(results))
    assert len(set(imported(text).rows(CONTROLS, "material"))) == n_materials


def test_an_injected_volume_is_no_analyte():
    text = "Name,Date,TC vol. [ml],TC [mg/l],MCV (fL)\n" + "".join(f"QC,{day(n)},0.{n + 1},5,90\n" for n in range(2))
    assert set(imported(text).rows(CONTROLS, "analyte")) == {"TC", "MCV"}


def test_a_lims_that_files_qc_rows_under_a_product():
    rows = [
        ("CHEESE", 1, 1, "A/1", "", 30.0), ("SRM", 2, 2, "QC-K7-1002", "Our own reference material", 12.0),
        ("DUPLICATE", 3, 1, "QC-DUP-1003", "Duplicate QC sample", 30.4), ("BUTTER", 4, 4, "A/4", "", 81.0),
        ("SRM", 5, 5, "QC-K7-1005", "Our own reference material", 12.2), ("MILK", 6, 6, "A/6", "", 3.5),
        ("SRM", 7, 7, "QC-K7-1007", "Our own reference material", 12.1),
    ]  # fmt: skip
    text = "GRADE,SAMPLE_NUMBER,ORIGINAL_SAMPLE,TEXT_ID,DESCRIPTION,ENTRY,"
    text += "ANALYSIS,REPORTED_NAME,UNITS,LOGIN_DATE,DATE_STARTED\n"
    text += "".join(",".join(map(str, [*row, "M12", "Fat", "G_P_100G", day(0), day(row[1])])) + "\n" for row in rows)
    found = imported(text)
    assert found.rows(CONTROLS, "analyte", "unit", "material", "value") == [
        ("Fat", "g/100 g", "QC K7", x) for x in (12, 12.2, 12.1)
    ]
    assert [
        (a, b, str(at.date())) for a, b, at in found.rows("duplicate_pairs", "value_1", "value_2", "measured_at")
    ] == [(30, 30.4, str(day(3)))]


def test_check_assays_beside_the_first():
    text = f"Date,Sample,Au (ppm),Au Rpt (ppm),Cu (ppm)\n{day(0)},a,1.5,,30\n{day(0)},b,9.1,9.6,40\n{day(1)},c,2,,7\n"
    found = imported(text)
    assert found.rows("duplicate_pairs", "analyte", "unit", "value_1", "value_2") == [("Au", "ppm", 9.1, 9.6)]
    assert found.rejects == []


def test_a_column_for_each_run():
    found = imported("Nominal,Day 1,Day 2,Day 3\n2,2.1,1.9,2.2\n50,51,,48\n", analyte="Cu", date="2024-03-01")
    assert sorted(found.rows(CONTROLS, "material", "run", "value", "target_value")) == [
        ("Level 2", "Day 1", 2.1, 2), ("Level 2", "Day 2", 1.9, 2), ("Level 2", "Day 3", 2.2, 2),
        ("Level 50", "Day 1", 51, 50), ("Level 50", "Day 3", 48, 50),
    ]  # fmt: skip


def test_figures_about_a_peak_are_no_analytes():
    header = "Date,Sample,Analyte Peak Name,Slope (%/min),IS Conc (nmol/L),Calculated Conc (nmol/L)\n"
    found = imported(header + f"{day(0)},QC,Qx,3,1,40\n{day(0)},QC,Qy,4,1,70\n")
    assert found.rows(CONTROLS, "analyte", "unit", "value") == [("Qx", "nmol/L", 40), ("Qy", "nmol/L", 70)]


def test_a_caption_in_one_cell():
    text = "".join(
        f"Compound {n}:  {name},,\nDate,Name,Conc\n{day(0)},QC,{n}1\n{day(1)},QC,{n}2\n"
        for n, name in enumerate(["Qx acid", "Qy"], 1)
    )
    assert imported(text).rows(CONTROLS, "analyte", "value") == [
        ("Qx acid", 11),
        ("Qx acid", 12),
        ("Qy", 21),
        ("Qy", 22),
    ]


def test_a_standard_delivered_as_one_table():
    header = (
        "Sample Code,Sample Type,Parent Sample,Matrix Type,Original Chem Name,Prefix,Result,Result Unit,Result Type,"
        "Total or Filtered,Method Name,Analysed Date,EQL,Spike Concentration,Spike Measurement,Spike Units\n"
    )
    found = imported(header + f"q1,LCS,,Water,Zinc,,95,%,SC,T,M1,{day(0)},1,40,38,ug/L\n")
    assert found.rows(CONTROLS, "value", "target_value", "unit") == [(38, 40, "µg/L")]
