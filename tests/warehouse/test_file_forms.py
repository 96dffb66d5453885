"""Each form of file gives the rows of the clean one."""

import csv
import io
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contracts.errors import Refusal
from contracts.settings import parse_settings
from tests.support import workbooks
from tests.support.labs import controls
from tests.support.workbooks import Percent
from warehouse.sources import limits
from warehouse.sources.reading import read_file
from warehouse.store import receipt

HEADER = ["analyte", "unit", "material", "measured_at", "value"]
CLEAN = "analyte,unit,material,measured_at,value\nCafé,µg/L,QC,2024-03-15,1.5\nCafé,µg/L,QC,2024-03-04,1234.5\n"
TOP, FIRST, SECOND = CLEAN.splitlines()
EXPECTED = [("Café", "µg/L", "QC", datetime(2024, 3, 15), 1.5), ("Café", "µg/L", "QC", datetime(2024, 3, 4), 1234.5)]
TYPED = [HEADER, *map(list, EXPECTED)]
WRITERS = [workbooks.xlsx, workbooks.xls, workbooks.ods]


def parquet(rows):
    file = io.BytesIO()
    pl.DataFrame(rows, HEADER, orient="row").write_parquet(file)
    return file.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "tab": CLEAN.replace(",", "\t"),
    "semicolon and decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "spaces": CLEAN.replace(",", " , "),
    "quoted": "\n".join('"' + line.replace(",", '", "') + '"' for line in (TOP, FIRST, SECOND)),
    "titles": "QC export; March, 2024\n\n" + CLEAN,
    "blank rows and columns": f",{TOP},\n,,,,,,\n,{FIRST},\n\n,{SECOND},\n",
    "trailing delimiters": f"{TOP}\n{FIRST},\n{SECOND},\n",
    "repeated header": f"{TOP}\n{FIRST}\n{TOP}\n{SECOND}\n",
    "summary rows": CLEAN + "Mean,,,,618\nCafé,µg/L,SD,,871.9\nEnd of report\n",
    "extra column over two lines": f'{TOP},comment\n{FIRST},"two\nlines"\n{SECOND},5" tube\n',
    "french": (
        "Paramètre;UNITÉ;Matériau ;Date "
        "d'analyse;Résultat\nCafé;ug/l;QC;15/03/2024;1,5\nCafé;μg·L-1;QC;04/03/2024;1 234,5"
    ),
    "unit in the header": CLEAN.replace("µg/L,", "").replace("unit,", "").replace("value", "Result (µg/L)"),
    "units under the header": CLEAN.replace("µg/L,", "").replace("unit,", "").replace("value", "value\n,,,[µg/L]"),
    "analyte in the header": "Material,Date,Café (µg/L)\nQC,2024-03-15,1.5\nQC,2024-03-04,1234.5",
    "xlsx": lambda: workbooks.xlsx(
        {"Notes": [["Read me"]], "Q1": [["Title"], [], *TYPED[:2]], "Empty": [], "Q2": TYPED[::2]}
    ),
    "xlsx with merged cells": lambda: workbooks.xlsx({"S": TYPED}, merge="B2:B3"),
    "xls": lambda: workbooks.xls({"Q1": TYPED[:2], "Q2": TYPED[::2]}),
    "ods": lambda: workbooks.ods({"Q1": TYPED[:2], "Q2": TYPED[::2]}),
    "parquet": lambda: parquet(EXPECTED),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "file"

    def read(content, name="inbox/file", toml=""):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [table for sheet in read_file(name, path, parse_settings(toml)) for table in sheet.tables]

    return read


def rows(tables, *names):
    return [row for table in tables for row in table.rows.select(names or HEADER).rows()]


@pytest.mark.parametrize("form", FORMS)
def test_form(read, form):
    tables = read(FORMS[form]() if callable(FORMS[form]) else FORMS[form])
    assert rows(tables) == EXPECTED
    assert [(table.kind.name, table.n_rejected) for table in tables] == [("control_results", 0)] * len(tables)


@pytest.mark.parametrize("write", WRITERS)
def test_workbook_cells(read, write):
    day = date(2024, 3, 15)
    values = [*[1.234567890123e-7] * 1200, "<0,05", 1.234, "#DIV/0!", day]
    spikes = [["analyte", "date", "recovery"], ["Pb", day, Percent(0.95)], ["Pb", day, Percent(1.007)], ["Pb", day, 98]]
    book = write({"Controls": [HEADER, *(["Pb", None, 7, day, value] for value in values)], "Spikes": spikes})
    results, recoveries = read(book, "inbox/control_results/book")
    assert rows([results], "material", "value", "censoring_limit")[-3:] == [
        ("7", 1.234567890123e-7, None),
        ("7", None, 0.05),
        ("7", 1.234, None),
    ]
    assert results.rejects["row_number"].to_list() == [1204, 1205]
    assert "spreadsheet error" in results.rejects["reason"][0]
    assert recoveries.rows["recovery_pct"].to_list() == [95, 100.7, 98]


def test_a_formula_without_a_result_is_not_an_empty_cell(read):
    (table,) = read(
        workbooks.xlsx({"S": [["analyte", "date", "value", "added", "native"], ["Pb", "2024-03-15", 12, 10, "=1+1"]]})
    )
    assert table.rejects["column_name"].to_list() == ["native"]


def test_recoveries_as_fractions_are_rejected(read):
    (table,) = read("analyte,date,recovery\n" + "".join(f"Pb,2024-03-15,{r}\n" for r in (0.95, 1.01, 0.98)))
    assert (table.n_rejected, table.rejects["reason"][0]) == (
        3,
        'recovery_pct "0.95" looks like a fraction. Give it in percent',
    )


def test_a_qualifier_column(read):
    flagged = [("0", "U"), ("0.05", "<"), ("", "ND"), ("100", ">"), ("0.3", "J"), ("0", "=")]
    (table,) = read("analyte,material,date,result,flag\n" + "".join(f"Pb,QC,2024-03-15,{v},{f}\n" for v, f in flagged))
    assert rows([table], "value", "qualifier", "censoring_limit") == [
        (None, "<", None), (None, "<", 0.05), (None, "<", None), (None, ">", 100), (0.3, None, None), (0, None, None),
    ]  # fmt: skip


def test_units_in_several_headers(read):
    (table,) = read("analyte,date,Result (µg/L),Added (mg/L)\nPb,2024-03-15,48,0.05\n")
    assert rows([table], "unit", "value", "added") == [("µg/L", 48, 50)]
    (table,) = read("analyte,material,date,unit,Result (µg/L)\nPb,QC,2024-03-15,mg/L,48\n")
    assert "Make them agree" in table.rejects["reason"][0]


def test_a_row_is_numbered_by_the_line_that_it_starts_on(read):
    (table,) = read(f'title\n{TOP},comment\n{FIRST},"two\nlines"\n\nCafé,µg/L,QC,2024-03-04,x,\n')
    assert table.rejects["row_number"].to_list() == [6]


def test_a_decimal_comma_cannot_slip_into_an_empty_column(read):
    (table,) = read(f"{TOP},lot\n{FIRST},\n{SECOND},\nCafé,µg/L,QC,2024-03-05,1,5,\n")
    assert (rows([table]), table.n_rejected) == (EXPECTED, 1)


def zipped(name, size):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        package.writestr(name, b" " * size)
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped("xl/workbook.xml", limits.UNPACKED_BYTES + 1), "when unpacked"),
        (lambda: zipped("word/document.xml", 1), "not an xlsx"),
        (lambda: workbooks.xlsx({"S": TYPED})[:-100], "damaged"),
        (lambda: workbooks.xls({"S": TYPED})[:700], "damaged"),
        (lambda: parquet(EXPECTED)[:-9], "damaged"),
        (lambda: CLEAN.replace("Café", "Свинец").encode("cp1251"), "set encoding"),
        (lambda: "%PDF-1.7", "Save it as CSV"),
        (lambda: CLEAN + "," * limits.COLUMNS, "columns"),
        (lambda: CLEAN + "x" * (limits.CELL_CHARACTERS + 1), "row 4, column 1"),
        (lambda: workbooks.xlsx({"Good": TYPED, "Bad": [row[:4] for row in TYPED]}), 'sheet "Bad"'),
        (lambda: "analyte,date,value,material,added\nPb,2024-03-15,1,QC,1", "fits both"),
    ],
)
def test_refusal(read, make, cause):
    with pytest.raises(Refusal, match=cause):
        read(make())


def test_a_file_past_the_size_limit_is_not_even_archived(bench):
    with bench.put("control_results", "x").open("r+b") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "limit is 1,024" in bench.run().message("file_refused")
    assert not bench.lab.archive.exists()


def test_a_file_that_changes_while_it_is_read_waits(bench, monkeypatch):
    path, scan = bench.put("control_results", controls([1])), receipt.scan

    def scan_then_write(lab):
        found = scan(lab)
        bench.put("control_results", controls([1, 2]))
        return found

    monkeypatch.setattr(receipt, "scan", scan_then_write)
    assert (bench.run().values(), bench.summary.exit_status) == ([], 0)
    assert path.name in bench.message("file_changing")
    monkeypatch.undo()
    assert bench.run().values() == [1, 2]


NAMES = st.text("abcdéµXYZ0123 ,;-\"'()", min_size=1, max_size=12).map(lambda text: f"P{text}x")
RESULTS = st.lists(
    st.tuples(NAMES, st.datetimes(datetime(1990, 1, 1), datetime(2040, 1, 1)).map(lambda t: t.replace(microsecond=0)),
              st.floats(-1e9, 1e9, allow_subnormal=False)),
    max_size=12,
).map(lambda rows: [*rows, ("Lead", datetime(2024, 12, 31), 0.5)])  # fmt: skip


@settings(max_examples=120)
@given(
    results=RESULTS,
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    thousands=st.sampled_from(["", " ", "other"]),
    date_form=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%d %b %Y %H:%M:%S"]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(4)),
    titles=st.integers(0, 3),
)
def test_random_dialects_read_back(
    read, results, delimiter, mark, thousands, date_form, encoding, line_end, quoting, order, titles
):
    group = {".": ",", ",": "."}[mark] if thousands == "other" else thousands
    table = [("Paramètre", "Date", "RESULT", "Material")]
    table += [
        (name, moment.strftime(date_form), f"{x:,}".translate({44: group, 46: mark}), "QC")
        for name, moment, x in results
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([["Export"]] * titles + [[row[at] for at in order] for row in table])
    assert (
        rows(read(text.getvalue().encode(encoding), "inbox/control_results/x"), "analyte", "measured_at", "value")
        == results
    )


@settings(max_examples=30)
@given(results=RESULTS, write=st.sampled_from(WRITERS))
def test_random_workbooks_read_back(read, results, write):
    results = [(name, moment, float(f"{x:.15g}")) for name, moment, x in results]  # a spreadsheet's own precision
    book = write({"S": [HEADER, *([name, "mg/L", "QC", moment, x] for name, moment, x in results)]})
    assert rows(read(book), "analyte", "measured_at", "value") == results
