"""Where the evidence is thin, `import` asks; and it says so when what it would store looks wrong. All invented."""

import pytest

from tests.support.labs import day
from tests.support.reading import VALUES, imported, proposal, read, table

CONTROLS, PAIRS = "control_results", "duplicate_pairs"


def keys(files, **answers):
    return [question.key for question in proposal(files, **answers).questions]


def checks(files, **answers):
    found = proposal(files, accept="yes", **answers)
    assert (found.questions, found.files[0].refusal) == ([], None)
    return " ".join(remark for remark in found.files[0].remarks if remark.startswith("Check:"))


def one_day(header, *rows):
    return f"Date,{header}\n" + "".join(f"{day(0)},{row}\n" for row in rows)


def test_an_unknown_column_beside_the_analytes_is_asked_about():
    text = table("Date,Control,Cu,Zn,Loop", "{date},A,{x},2{x},5{x}")
    assert keys(text) == ["analytes"]
    assert set(imported(text, analytes="Cu,Zn").rows(CONTROLS, "analyte")) == {"Cu", "Zn"}
    assert set(imported(text, analytes="all").rows(CONTROLS, "analyte")) == {"Cu", "Zn", "Loop"}


def test_a_file_name_gives_the_analyte_only_where_nothing_speaks_against_it():
    plain = table("Date,Control,Result", "{date},A,{x}")
    assert set(imported({"PO4_log.csv": plain}).rows(CONTROLS, "analyte")) == {"PO4"}
    assert keys({"PO4_SiO4_log.csv": plain}) == ["analyte"]
    channels = table("Date,Control,Result,Line", lambda x, n: "{date},A,{x}," + ("red", "blue")[n % 2])
    assert keys({"PO4_log.csv": channels}) == ["analyte"]


def test_three_numbered_names_are_one_material_only_if_a_person_says_so():
    text = one_day("Sample,Analyte,Result", "QC mix 1,Cu,10", "QC mix 2,Cu,10.5", "QC mix 3,Cu,11", "s,Cu,3")
    assert keys(text) == ["numbered"]
    assert set(imported(text, numbered="yes").rows(CONTROLS, "material")) == {"QC mix"}
    assert len(set(imported(text, numbered="no").rows(CONTROLS, "material"))) == 3


def test_a_pool_among_the_samples_is_asked_about_though_a_type_marks_other_controls():
    rows = ["LCS,a,Cu,5", "Sample,Pool 1,Cu,8", "Sample,Pool 2,Cu,8.1", "Sample,Pool 3,Cu,7.9", "Sample,b,Cu,1"]
    text = one_day("Type,Sample,Analyte,Result", *rows)
    assert keys(text) == ["controls"]
    assert imported(text, controls="all").rows(CONTROLS, "material", "value")[1:] == [
        ("Pool", 8), ("Pool", 8.1), ("Pool", 7.9),
    ]  # fmt: skip
    assert imported(text, controls="none").counts == {CONTROLS: 1}


def test_standards_are_asked_about_where_no_type_is_a_control():
    text = one_day(
        "Type,Sample,Analyte,Result", "Standard,G7,Au,5", "Standard,G7,Au,5.1", "Blank,x,Au,0.1", "Core,y,Au,2"
    )
    assert keys(text) == ["controls"]
    assert imported(text, controls="all").rows(CONTROLS, "material") == ["G7", "G7", "Blank"]


def test_skipped_rows_that_speak_of_qc_are_pointed_out():
    rows = ["LCS,a,,Cu,5", "Sample,b,spiked,Cu,8", "Sample,c,as is,Cu,1", "Sample,d,as is,Cu,1", "XQ,e,,Cu,4"]
    found = checks(one_day("Type,Sample,Treatment,Analyte,Result", *rows, "CCV,QC 9,,Cu,5"))
    assert ('"Type": XQ (1)' in found, '"Treatment": spiked (1)' in found, "QC 9" in found) == (True, True, False)


@pytest.mark.parametrize("name", ["DUP s45", "dup_s45", "Duplicate-s45"])
def test_a_duplicate_that_is_marked_before_its_name(name):
    text = one_day("Sample,Analyte,Result", "s44,Cu,9", "s45,Cu,3", "s46,Cu,7", f"{name},Cu,3.1")
    assert imported(text).rows(PAIRS, "sample", "value_1", "value_2") == [("s45", 3, 3.1)]


def test_a_duplicate_of_the_sample_above():
    rows = ["a,5,50", "b,9,90", "Duplicate,9.1,91", "c,2,20", "Duplicate,2.1,21"]
    text = one_day("Sample,Cu,Zn", *rows)
    assert keys(text) == ["above"]
    assert imported(text, above="yes").rows(PAIRS, "value_1", "value_2") == [(9, 9.1), (90, 91), (2, 2.1), (20, 21)]


def test_a_duplicate_is_not_paired_across_a_control():
    source = """columns = { sample = "Sample" }
        routes = [{ where = { Sample = "QC" }, kind = "skip" },
                  { where = { Sample = "DUP" }, kind = "duplicate_pairs", pairs = { above = true } }]"""
    found = read(one_day("Sample,Analyte,Result", "a,Cu,5", "QC,Cu,9", "DUP,Cu,5.1"), source)
    assert (found.counts, len(found.rejects)) == ({}, 1)


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("Control,Analyte,Result", "A,Cu,{x}", ""),
        ("Control,Analyte,Result", lambda x, n: chr(65 + n) + ",Cu,{x}", "has a single result"),
        ("Control,Cu,Zn", "A,{x},5", "of Zn never change"),
        ("Control,Cu,Cu_2s,Zn", "A,{x},0.1{n},{x}", "Cu_2s may be the error"),
        ("Control,Analyte,Result", lambda x, n: "A,Cu," + "1" * (n % 2) + "{x}", "on A fall into separate groups"),
        ("Control,Analyte,Result,Target", "A,Cu,{x},0.01", "over twice their target"),
    ],
)
def test_what_would_be_stored_is_checked(header, row, said):
    text = table(f"Date,{header}", lambda x, n: "{date}," + (row(x, n) if callable(row) else row), VALUES)
    found = checks(text)
    assert said in found if said else not found


def test_pairs_and_spikes_that_make_no_sense():
    rows = ["SMPL,a,Cu,2,", "DUP,a,Cu,9,", "MS,a,Cu,12,0.01"]
    found = checks(one_day("Type,Sample,Analyte,Result,Spike", *rows))
    assert ("pairs lie far apart" in found, "recoveries lie outside" in found) == (True, True)


def test_blanks_that_read_as_high_as_the_controls():
    assert "may be no blanks" in checks(one_day("Sample,Analyte,Result", "LCS,Cu,5", "MB,Cu,70"))
    assert not checks(one_day("Sample,Analyte,Result", "LCS,Cu,5", "MB,Cu,0.1"))


def test_a_column_that_may_tell_materials_apart_is_offered():
    text = table("Date,Analyte,Point,Result", lambda x, n: "{date},Fat," + ("Whey", "Milk")[n % 2] + ",{x}")
    assert "Point (Whey, Milk)" in proposal(text).questions[0].text
    assert set(imported(text, material="point").rows(CONTROLS, "material")) == {"Whey", "Milk"}


def test_an_amount_among_many_figures_is_not_taken_for_the_result():
    text = table("Date,Control,Amount,qa,qb,qd,qe,qf,qg", "{date},A" + ",{x}" * 6 + ",3{x}")
    assert keys(text)[0] == "analytes"
    assert set(imported(text, analytes="qa,qg").rows(CONTROLS, "analyte")) == {"qa", "qg"}


def test_a_name_can_be_given_a_type_though_a_column_of_types_sorts_the_rows():
    text = one_day("Type,Sample,Analyte,Result", "LCS,a,Cu,5", "Sample,Tap,Cu,8", "Sample,b,Cu,1")
    assert imported(text, **{"type.Tap": "control"}).rows(CONTROLS, "material", "value")[1:] == [("Tap", 8)]


def test_a_pool_is_found_by_the_samples_names_beside_a_column_of_materials():
    rows = ["QC,plasma,a,Cu,5", "Sample,plasma,Pool 1,Cu,8", "Sample,plasma,Pool 2,Cu,8.1", "Sample,plasma,b,Cu,1"]
    text = one_day("Type,Material,Sample Label,Analyte,Result", *rows)
    assert keys(text) == ["controls"]
    assert imported(text, controls="Pool*").rows(CONTROLS, "material") == ["QC", "Pool", "Pool"]
