"""EQuIS, ESdat and WQX need no description, zipped or not. The files here are invented."""

import io
import zipfile

import pytest
from pytest import approx

from contracts.errors import Refusal
from contracts.standards import standards
from tests.support.labs import as_csv
from tests.support.reading import read, zipped
from warehouse.sources import limits

(EQUIS,) = [one.source for one in standards() if one.source.name == "EQuIS"]


def equis(batch="", *, has_headers=True):
    """The results file and the sample file."""
    rows = [
        ("S", "N", "WS", "", {"result_value": 30}),
        ("LCS", "BS", "WQ", "", {"result_value": 1.96, "qc_spike_added": "2.00", "qc_spike_recovery": 98}),
        ("LCSD", "BD", "WQ", "", {"result_value": 2.02, "qc_dup_spike_added": 2, "qc_dup_spike_recovery": 101}),
        ("MB", "LB", "WQ", "", {"detect_flag": "N", "quantitation_limit": 0.2}),
        (
            "MS",
            "MS",
            "WS",
            "S",
            {"result_value": 49.8, "qc_original_conc": 30, "qc_spike_added": 20, "qc_spike_recovery": 99},
        ),
        ("SD", "SD", "WS", "S", {"result_value": 49.6, "qc_dup_original_conc": 30, "qc_dup_spike_added": 20}),
        ("DUP", "LR", "WS", "S", {"result_value": 31, "qc_original_conc": 0}),
        ("FD", "FD", "WS", "S", {"result_value": 40}),
        ("LCS2", "BS", "WQ", "", {"result_value": 9, "qc_spike_added": 2, "reportable_result": "No"}),
    ]
    usual = {
        "chemical_name": "Chloride",
        "lab_anl_method_name": "E300",
        "fraction": "D",
        "detect_flag": "Y",
        "analysis_date": f"05/0{batch or 2}/2020 13:05:00",
        "result_unit": "mg/l",
        "reportable_result": "Yes",
    }
    results = [
        dict.fromkeys(EQUIS.headers, "") | usual | {"sys_sample_code": code + batch} | own for code, *_, own in rows
    ]
    samples = [
        dict.fromkeys(EQUIS.join.headers, "")
        | {
            "sys_sample_code": code + batch,
            "sample_type_code": kind,
            "sample_matrix_code": matrix,
            "parent_sample_code": parent and parent + batch,
        }
        for code, kind, matrix, parent, _ in rows
    ]
    return ["#" + text if has_headers else text.partition("\n")[2] for text in map(as_csv, (results, samples))]


@pytest.mark.parametrize(("folder", "has_headers"), [("", True), ("R1/", False), ("../../", True)])
def test_equis(folder, has_headers):
    results, samples = equis(has_headers=has_headers)
    members = {
        "TestResultQC_v3.txt": results,
        "Sample_v3.txt": samples,
        "Batch_v3.txt": "a,b\n1,2",
        "Summary.htm": "<p>",
    }
    found = read(zipped({folder + name: text for name, text in members.items()}))
    assert found.rows("control_results", "matrix", "material", "value", "censoring_limit", "target_value") == [
        ("water, dissolved", "LCS 2", 1.96, None, 2),
        ("water, dissolved", "LCS 2", 2.02, None, 2),
        ("water, dissolved", "Blank", None, 0.2, 0),
    ]
    assert found.rows("recovery_runs", "value", "native", "added") == [(49.8, 30, 20), (49.6, 30, 20)]
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(30, 31)]
    assert (found.doubts, found.rejects, [note for sheet in found.sheets for note in sheet.notes]) == ([], [], [])


def test_loose_files_are_joined_whichever_night_they_arrive(bench):
    (results, samples), (later_results, later_samples) = equis(), equis("3")
    bench.put("lab/TestResultQC_v3.txt", results)
    assert "*Sample_v*" in bench.run().message("file_refused")
    bench.put("lab/Sample_v3.txt", samples)
    bench.put("lab/Batch_v3.txt", "a,b\n1,2")
    assert (bench.run().summary.exit_status, len(bench.values())) == (0, 3)
    bench.put("lab/Sample_v3.txt", later_samples)
    assert len(bench.run().values()) == 3
    bench.put("lab/TestResultQC_v3.txt", later_results)
    assert (len(bench.run().values()), bench.rows("FROM rejected_rows")) == (6, [])
    assert bench.column("SELECT DISTINCT analyte || ' / ' || matrix FROM uncertainty") == [
        "Chloride / water, dissolved"
    ]


def esdat(version):
    rows = [
        ("N", "NCP", "", 5, "mg/L", "", ""),
        ("D", "LAB_D", "N", 5.2, "mg/L", "", ""),
        ("L", "LCS", "", 96, "%", 10, 9.6),
        ("M", "MS", "N", 103, "%", 10, 15.3),
        ("X", "MS", "N", -999, "-", "", ""),
    ]
    samples = [
        {"SampleCode": code, "Matrix_Type": "Water", "Sample_Type": kind, "Parent_Sample": parent}
        for code, kind, parent, *_ in rows
    ]
    chemistry = [
        {
            "SampleCode": code,
            "OriginalChemName": "Zinc",
            "Prefix": "",
            "Result": x,
            "Result_Unit": unit,
            "Total_or_Filtered": "F",
            "Result_Type": "REG",
            "Method_Name": "ICP",
            "Analysed_Date": "28 May 2024",
            "EQL": 1,
        }
        | ({"Spike_Concentration": added, "Spike_Measurement": found, "Spike_Units": "mg/L"} if version == "4" else {})
        for code, _, _, x, unit, added, found in rows
    ]
    return read(
        zipped(
            {
                f"P.1.Sample{version}.csv": as_csv(samples),
                f"P.1.Chemistry{version}.csv": as_csv(chemistry),
                "P.1.Header.xml": "<?xml",
            }
        )
    )


def test_esdat_2e():
    found = esdat("2e")
    assert found.rows("recovery_runs", "recovery_pct", "is_control", "excluded") == [
        (-999, None, "not determined"),
        (96, True, None),
        (103, None, None),
    ]
    assert found.rows("duplicate_pairs", "matrix", "value_1", "value_2") == [("Water, dissolved", 5, 5.2)]


def test_esdat_4():
    found = esdat("4")
    assert found.rows("control_results", "material", "unit", "value", "target_value") == [("LCS 10", "mg/L", 9.6, 10)]
    assert found.rows("recovery_runs", "value", "added", "native")[1] == (15.3, 10, approx(5))
    assert (found.doubts, found.rejects) == ([], [])


def test_wqx_with_reference_values():
    text = "Activity Type,Activity Start Date,Characteristic Name,Result Value,Result Unit,QC Reference Value\n"
    rows = [
        ("Sample-Lab Duplicate", "0.03,mg/l,0.02"),
        ("Sample-Lab Spike", "104,% recovery,100"),
        ("Sample-Lab Spike", "1.9,mg/l,2"),
        ("Sample-Field Blank", "BDL,mg/l,"),
    ]
    found = read(text + "".join(f"Quality Control {kind},2022-05-15,TP,{cells}\n" for kind, cells in rows))
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(0.03, 0.02)]
    assert found.rows("recovery_runs", "recovery_pct", "value", "added", "unit") == [
        (104, None, None, None),
        (None, 1.9, 2, "mg/L"),
    ]


def test_wqx_from_the_portal():
    text = "ActivityTypeCode,MonitoringLocationIdentifier,ActivityStartDate,CharacteristicName,"
    text += "ResultMeasureValue,ResultMeasure/MeasureUnitCode,ResultDetectionConditionText\n"
    rows = [
        ("Sample-Routine", "A", "4,mg/L,"),
        ("Sample-Routine", "B", "7,mg/L,"),
        ("Quality Control Sample-Lab Duplicate", "B", "7.2,mg/L,"),
        ("Quality Control Sample-Lab Matrix Spike", "A", "95,%,"),
        ("Quality Control Sample-Lab Blank", "", ",mg/L,Not Detected"),
    ]
    found = read(text + "".join(f"{kind},{site},2022-05-15,Nitrate,{cells}\n" for kind, site, cells in rows))
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(7, 7.2)]
    assert (found.rows("recovery_runs", "recovery_pct"), found.rows("control_results", "qualifier")) == ([95], ["<"])


PLAIN = "analyte,material,date,value\nPb,QC,2024-01-15,1\n"


def test_a_zip_of_ordinary_files():
    found = read(zipped({"a.csv": PLAIN, "inner.zip": zipped({"b.csv": PLAIN}), "__MACOSX/._a.csv": b"\0\0"}))
    assert [sheet.sheet for sheet in found.sheets] == ["a.csv", "inner.zip/b.csv"]


def with_false_size():
    """A member that says it is small."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("a.csv", PLAIN * 100_000)
        package.infolist()[0].file_size = len(PLAIN)
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped({f"{n}.csv": PLAIN for n in range(limits.MEMBERS + 1)}), "501 files in it"),
        (lambda: zipped({"a.zip": zipped({"b.zip": zipped({"c.csv": PLAIN})})}), "one inside another"),
        (lambda: zipped({"a.csv": b" " * 600_000, "b.zip": zipped({"c.csv": b" " * 600_000})}), "when unpacked"),
        (lambda: zipped({"a.csv": PLAIN, "b.csv": b"a\0b"}), 'in "b.csv"'),
        (with_false_size, "damaged"),
    ],
)
def test_a_zip_beyond_the_limits(make, cause, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MIB)
    with pytest.raises(Refusal, match=cause):
        read(make())
