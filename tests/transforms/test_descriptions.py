"""Each thing that a description can say, on an invented file."""

from datetime import datetime
from statistics import mean

import pytest
from pytest import approx

from contracts.errors import Refusal
from tests.support import workbooks
from tests.support.labs import day
from tests.support.reading import VALUES, read, table

CONTROLS = 'kind = "control_results"\n'
LIMS = """\
Sample,Type,Parent,Analyte,Date,Result,Spike
A,SMPL,,Ca,2024-01-15,8.5,
A,DUP,,Ca,2024-01-15,8.6,
A,MS,,Ca,2024-01-15,18.3,10
B,SMPL,,Ca,2024-01-16,<1,
Q7,REP,A,Ca,2024-01-16,8.4,
Q8,REP,Z,Ca,2024-01-16,3.1,
"""


def test_one_row_feeds_several_kinds():
    routes = """routes = [
        { where = { Type = "LCS" }, kind = "control_results", columns = { material = "LCS {Amount Spiked}" } },
        { where = { Type = "LCS" }, kind = "recovery_runs" },
        { where = { Type = "LCS" }, kind = "recovery_runs" },
    ]"""
    found = read(table("Analyte,Type,Date,Result,Amount Spiked", "Zn,LCS,{date},{x},10"), routes)
    assert found.counts == {"control_results": 12, "recovery_runs": 12}


def test_a_second_source_for_the_same_files_reads_its_own_columns():
    sources = [
        f'kind = "duplicate_pairs"\ncolumns = {{ value_1 = "{name} first", value_2 = "{name} second" }}\n'
        f'constants = {{ analyte = "{name}" }}\n'
        for name in ("Cu", "Zn", "Cu")
    ]
    found = read(
        "Date,Cu first,Cu second,Zn first,Zn second\n2024-01-15,1,2,3,4", '[[sources]]\nfiles = "*"\n'.join(sources)
    )
    assert found.rows("duplicate_pairs", "analyte", "value_1", "value_2") == [("Cu", 1, 2), ("Zn", 3, 4)]


def test_a_duplicate_is_paired_with_the_sample_and_not_with_its_spike():
    found = read(LIMS, 'routes = [{ where = { Type = "DUP" }, kind = "duplicate_pairs", pairs = {} }]')
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(8.5, 8.6)]


def test_a_spike_is_the_first_result_only_of_another_spike():
    route = 'routes = [{{ where = {{ Type = "{}" }}, kind = "duplicate_pairs", pairs = {{}} }}]'
    without_sample = LIMS.replace("A,SMPL", "Y,SMPL")
    assert 'no first result for sample "A"' in read(without_sample, route.format("DUP")).rejects[0]
    found = read(without_sample.replace("DUP", "MSD"), route.format("MSD"))
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(18.3, 8.6)]


def test_a_partner_is_found_through_a_parent_column():
    found = read(
        LIMS, 'routes = [{ where = { Type = "REP" }, kind = "duplicate_pairs", pairs = { parent = "Parent" } }]'
    )
    assert found.rejects == ['no first result for sample "Z" is in this table. Export both together']
    assert found.rows("duplicate_pairs", "sample", "value_1", "value_2") == [("A", 8.5, 8.4)]


def test_a_spike_takes_its_native_content_from_its_sample():
    text = LIMS + "B,MS,,Ca,2024-01-16,10.2,10\nC,MS,,Ca,2024-01-16,10.2,10\n"
    found = read(text, 'routes = [{ where = { Type = "MS" }, kind = "recovery_runs", pairs = {} }]')
    assert found.rows("recovery_runs", "value", "native", "native_qualifier") == [(18.3, 8.5, None), (10.2, None, "<")]
    assert 'no first result for sample "C"' in found.rejects[0]


def test_two_sheets_are_joined_on_a_key():
    results = [["Code", "Analyte", "Result"], ["a", "Pb", 1], ["b", "Pb", 2], ["c", "Pb", 3], ["d", "Pb", 4]]
    samples = [
        ["Code", "Material", "Date"],
        ["b", "High", day(1)],
        ["a", "Low", day(0)],
        ["d", "X", day(0)],
        ["d", "Y", day(0)],
    ]
    found = read(
        workbooks.xlsx({"Results": results, "Samples": samples}), CONTROLS + 'join = { table = "Samples", on = "Code" }'
    )
    assert found.rows("control_results", "material", "value") == [("Low", 1), ("High", 2)]
    assert [reason.split(".")[0] for reason in found.rejects] == [
        'Samples has no row for "c"',
        'Samples has different rows for "d"',
    ]


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("Element,Values,,\n,1,2,3\nFe,5,6,7\n", 'columns = { value = "Values" }'),
        ("Element,A,B,C,Mean\nFe,5,6,7,6\n", 'across = { first = "A", last = "C" }'),
        ("Element,A,Note,B,C\nFe,5,x,6,7\n", 'across = ["A", "B", "C"]'),
    ],
)
def test_replicates_across_columns(text, source):
    found = read(
        text, f'kind = "interlab_results"\n{source}\nconstants = {{ study = "S", sample = "A", laboratory = "L" }}'
    )
    assert (found.rows("interlab_results", "value"), found.rejects) == ([5, 6, 7], [])


def test_a_star_stands_for_each_analyte():
    found = read(
        "Date,A_Cu (mg/kg),A_Zn,B_Cu (mg/kg),B_Zn\n2024-01-15,1,2,3,4",
        'kind = "duplicate_pairs"\ncolumns = { value_1 = "A_*", value_2 = "B_*" }',
    )
    assert found.rows("duplicate_pairs", "analyte", "unit", "value_1", "value_2") == [
        ("Cu", "mg/kg", 1, 3),
        ("Zn", None, 2, 4),
    ]
    found = read(
        "Date,QC,Cu,Cu flag,Zn\n2024-01-15,A,1,<,2",
        CONTROLS + 'columns = { material = "QC", value = "*", qualifier = "* flag" }',
    )
    assert found.rows("control_results", "analyte", "value", "qualifier") == [("Cu", None, "<"), ("Zn", 2, None)]


@pytest.mark.parametrize(
    "source",
    [
        'header_row = 0\ncolumns = { material = "#1", measured_at = "#2", analyte = "#3", value = "#4" }',
        'headers = ["Material", "Date", "Analyte", "Result"]',
    ],
)
def test_no_header(source):
    assert read(table(None, "LCS,{date},P,{x}"), CONTROLS + source).rows("control_results", "value") == VALUES


def test_equal_headers():
    source = CONTROLS + 'columns = {{ material = "Label", value = "Final", unit = "{}" }}'
    text = "Label,Element,Raw,Units,Final,Units,Date\nLCS,Mn,1,mg/L,1,{},2024-01-15"
    assert read(text.format("mg/L"), source.format("Units")).rows("control_results", "unit") == ["mg/L"]
    assert read(text.format("mg/kg"), source.format("Units #2")).rows("control_results", "unit") == ["mg/kg"]
    with pytest.raises(Refusal, match="Units #2"):
        read(text.format("mg/kg"), source.format("Units"))


def test_a_header_that_changes_on_the_way_down():
    first = table("Sample,Date,Sugar,Alcohol", "Ref,{date},2.1,{x}")
    text = first + table("Sample,Alcohol,Date,Sugar", "Ref,{x},{date},2.1") + first + "Sample,Alcohol\nRef,9\n"
    found = read(text, CONTROLS + 'wide = ["Sugar", "Alcohol"]\ncolumns = { material = "Sample" }')
    alcohol = found.frame("control_results").filter(analyte="Alcohol")["value"]
    assert (len(alcohol), alcohol.mean()) == (36, approx(mean(VALUES)))
    assert found.rejects == [
        'its header, on row 40, lacks the column "Sugar". Add that, or put these rows in a file of their own'
    ]


def test_values_from_around_the_table():
    columns = (
        'columns = { analyte = "{file 2}", material = "{cell B1}", measured_at = "{Day} {Hour}", run = "{file} {row}" }'
    )
    found = read("Control:,Till-1\nDay,Hour,Result\n2024-01-15,09:30,1.5", CONTROLS + columns, "inbox/qc_Lead_2024.csv")
    assert found.rows("control_results", "analyte", "material", "measured_at", "run") == [
        ("Lead", "Till-1", datetime(2024, 1, 15, 9, 30), "qc_Lead_2024 3")
    ]


def test_a_table_that_repeats_under_captions():
    text = "".join(
        f"Compound:,{name},\nMaterial,Date,Result\nQC,2024-01-15,{x}\n\n" for name, x in (("A1", 1), ("B2", 2))
    )
    found = read(text, CONTROLS + 'columns = { analyte = "{last Compound}" }')
    assert (found.rows("control_results", "analyte", "value"), found.rejects) == ([("A1", 1), ("B2", 2)], [])


def test_fraction_level_status_and_limits():
    text = (
        "Analyte,Matrix,Material,Date,Result,Unit,F,L,State,RL,MDL,In\n"
        "Fe,water,QC,2024-01-15,ND,mg/L,T,2.00,ok,0.5,0.1,mg/l\n"
        "Fe,water,QC,2024-01-15,ND,mg/L,Filtered,2,Annulé,,0.1,mg/L\n"
        "Fe,,QC,2024-01-15,3,mg/L,N,high,ok,500,100,µg/L\n"
    )
    columns = 'columns = { fraction = "F", level = "L", status = "State", reporting_limit = "RL", '
    columns += 'detection_limit = "MDL", limit_unit = "In" }'
    assert read(text, CONTROLS + columns).rows(
        "control_results", "matrix", "material", "excluded", "censoring_limit", "quantification_limit"
    ) == [
        ("water, total", "QC 2", None, 0.5, 0.5),
        ("water, dissolved", "QC 2", "status: Annulé", 0.1, None),
        (None, "QC high", None, None, None),
    ]


def test_translate_and_unless():
    source = """translate = { qualifier = { N = "<" } }
        columns = { qualifier = "Found" }
        routes = [{ unless = { Material = "x*" }, kind = "control_results" }]"""
    found = read("Analyte,Material,Date,Result,Found\nPb,QC,2024-01-15,1,N\nPb,X1,2024-01-15,2,N", source)
    assert found.rows("control_results", "qualifier", "censoring_limit") == [("<", 1)]


@pytest.mark.parametrize(
    "header",
    [
        "Analyt;Einheit;Kontrollprobe;Datum;Messwert",
        "Analito;Unidad;Muestra de control;Fecha de análisis;Resultado",
        "Analita;Unità di misura;Controllo;Data;Risultato",
        "Analiet;Eenheid;Controlemonster;Meetdatum;Resultaat",
    ],
)
def test_headers_in_other_languages(header):
    found = read(f"{header}\nPb;µg/L;QC;15 mrt 2024;1,5\nPb;µg/L;QC;16. Okt 2024;n.n.")
    assert found.rows("control_results", "unit", "measured_at", "value", "qualifier") == [
        ("µg/L", datetime(2024, 3, 15), 1.5, None),
        ("µg/L", datetime(2024, 10, 16), None, "<"),
    ]
