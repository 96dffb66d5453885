"""Field duplicates in routine exports are sampling duplicates, and never the laboratory's. The files are invented."""

import pytest

from tests.support.labs import day, shared
from tests.support.reading import imported, read, table, zipped
from tests.warehouse.test_standards import equis

KIND = "sampling_duplicates"


def samples(found):
    return found.rows(KIND, "target", "sample", "value")


def export(header, *rows):
    lines = (row.format(n=n, x=20 + n) + f",Zinc,{day(20 + n)},ug/l\n" for n in range(4) for row in rows)
    return f"{header},Result,Test Name,Analysed,Units\n" + "".join(lines)


@pytest.mark.parametrize("word", ["FD", "Field Dup", "Field replicate", "Duplicata de terrain"])
def test_a_type_tells_them_from_lab_duplicates_of_the_same_name(word):
    found = imported(export("Sample,QC Type", "W{n},SMPL,{x}", "W{n},DUP,{x}.1", f"W{{n}},{word},{{x}}.9"))
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(20 + n, 20.1 + n) for n in range(4)]
    assert samples(found)[:2] == [("W0", "routine", 20), ("W0", "duplicate", 20.9)]
    assert (found.counts[KIND], found.rejects, found.doubts) == (8, [], [])


@pytest.mark.parametrize("suffix", ["-FD", " field dup", " Field Replicate"])
def test_a_suffix_tells_them_from_lab_duplicates(suffix):
    found = imported(export("Sample", "W{n},{x}", "W{n} dup,{x}.1", f"W{{n}}{suffix},{{x}}.9"))
    assert found.rows("duplicate_pairs", "value_2") == [20.1 + n for n in range(4)]
    assert samples(found)[:2] == [("W0", "routine", 20), ("W0", f"W0{suffix}", 20.9)]


def test_they_may_be_all_the_qc_that_a_file_has_and_share_a_parent():
    found = imported(export("Sample,Sample Type,Parent", "W{n},N,,{x}", "X{n},FD,W{n},{x}.5", "Y{n},FD,W{n},<5"))
    assert samples(found)[:3] == [("W0", "routine", 20), ("W0", "X0", 20.5), ("W0", "Y0", None)]
    assert found.counts == {KIND: 12}


def test_one_without_its_routine_sample_is_rejected():
    text = export("Sample", "W{n},{x}", "W{n}-FD,{x}.9") + f"V-FD,3,Zinc,{day(30)},ug/l\n"
    assert ["no first result" in reason for reason in imported(text).rejects] == [True]


def test_equis():
    results, own = equis()
    found = read(zipped({"TestResultQC_v3.txt": results, "Sample_v3.txt": own}))
    assert samples(found) == [("S", "routine", 30), ("S", "FD", 40)]


def test_esdat():
    results = "SampleCode,OriginalChemName,Prefix,Result,Result_Unit,Total_or_Filtered,Result_Type,Method_Name,"
    results += "Analysed_Date,EQL\n" + "".join(
        f"{code},Zinc,,{x},mg/L,T,REG,M,14 Mar 2024,0.1\n" for code, x in (("A", 4), ("B", 5), ("C", 4.1))
    )
    own = "SampleCode,Sample_Type,Parent_Sample,Matrix_Type\nA,Normal,,Water\nB,Field_D,A,Water\nC,LAB_D,A,Water\n"
    found = read(zipped({"x.Chemistry2e.csv": results, "x.Sample2e.csv": own}))
    assert samples(found) == [("A", "routine", 4), ("A", "B", 5)]
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(4, 4.1)]


def test_wqx_in_both_forms():
    header = "Activity Type,Monitoring Location ID,Activity Start Date,Characteristic Name,Result Value,Result Unit"
    rows = "\nSample-Routine,A,2022-05-15,TP,4,mg/l\nQuality Control Sample-Field Replicate,A,2022-05-15,TP,5,mg/l\n"
    assert samples(read(header + rows)) == [("A 2022-05-15", "routine", 4), ("A 2022-05-15", "duplicate", 5)]
    rows = ",QC Reference Value\nSample-Routine,A,2022-05-15,TP,4,mg/l,5\nSample-Routine,A,2022-05-15,TP,9,mg/l,\n"
    assert sorted(read(header + rows).rows(KIND, "value")) == [4, 5]


@pytest.mark.parametrize(("name", "n"), [("lead_in_soil", 40), ("nitrate_in_lettuce", 32)])
def test_a_table_of_the_design_needs_no_dates_and_no_description(name, n):
    assert imported(shared(f"reference/sampling/{name}.csv").read_text()).counts == {KIND: n}


def test_a_control_s_target_is_no_sampling_target():
    text = table("analyte,date,sample,target,value", lambda _, n: f"Zinc,{{date}},LCS{'D' * (n % 2)},10,{{x}}")
    assert imported(text).counts == {"control_results": 12}
    assert read(text.replace("analyte,", "material,analyte,").replace("Zinc", "QC,Zinc")).counts == {
        "control_results": 12
    }
