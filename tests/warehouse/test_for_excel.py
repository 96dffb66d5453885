"""What people open in Excel: the workbook, and CSV files."""

import codecs
import re
from io import BytesIO

import polars as pl
import pytest
from openpyxl import load_workbook
from pytest import approx

from contracts.published import RESULTS
from warehouse.publication.spreadsheet import new_workbook
from warehouse.report.cell_styles import CellStyles
from warehouse.report.sheet_rows import with_rows
from warehouse.report.summary_sheet import series_summary


def test_the_workbook_opens_on_the_u_to_state_for_each_series(sample_lab):
    book = load_workbook(sample_lab.lab.published / "uncertainty.xlsx")
    selected = [sheet.title for sheet in book if sheet.sheet_view.tabSelected]
    assert (book.active.title, selected, book.sheetnames[0]) == ("Summary", ["Summary"], "Uncertainty")
    _, *rows = book.active.values
    assert [row[0] for row in rows] == sample_lab.column("SELECT DISTINCT analyte FROM uncertainty ORDER BY 1")
    looked_up = sample_lab.rows(
        "SELECT level, u.* FROM uncertainty AS own, stated_uncertainty_at(own.analyte, level) AS u ORDER BY level"
    )
    findings = sample_lab.rows("FROM dashboard_attention WHERE NOT is_acknowledged")
    for analyte, _, _, _, *figures, is_approved, _, _, n_open, first in rows:
        low, *_, high = (one for one in looked_up if one["analyte"] == analyte)
        assert figures[::3] == approx([low["level"], high["level"]])
        assert figures[1::3] == approx([low["expanded_u"], high["expanded_u"]])
        assert figures[2::3] == approx([low["expanded_u_pct"], high["expanded_u_pct"]])
        assert is_approved == ("yes" if low["approval_id"] else "no")
        messages = [one["message"] for one in findings if one["analyte"] == analyte]
        assert (n_open or 0, not messages or messages[0].endswith(first)) == (len(messages), True)
    assert {row[10] for row in rows} == {"yes", "no"}


def test_the_summary_gives_a_log_series_a_factor_and_keeps_findings_about_no_series():
    def table(name, *rows):
        return pl.concat([RESULTS[name].empty(), pl.DataFrame(rows)], how="diagonal_relaxed")

    level = {"level": 10.0, "status": "ok", "curve_u": 2.0, "curve_u_pct": 20.0}
    levels = table(
        "uncertainty",
        level | {"series_key": "counts", "basis": "log", "curve_u": 90.0, "curve_u_pct": 900.0, "curve_u_log": 1.0},
        level | {"series_key": "ph", "basis": "absolute"},
    )
    finding = {"severity": "error", "is_acknowledged": False}
    findings = table(
        "findings",
        finding | {"text": "refused"},
        finding | {"series_key": "ph", "text": "seen", "is_acknowledged": True},
        finding | {"series_key": "counts", "text": "a note", "severity": "info"},
    )
    summary = series_summary(levels, RESULTS["approvals"].empty(), findings)
    assert summary.select("lowest_u", "lowest_u_pct", "lowest_factor", "text").rows() == [
        (None, None, 10, None),
        (2, None, None, None),
        (None, None, None, "refused"),
    ]


def test_a_quantity_shows_four_digits_whatever_its_size_and_sign():
    forms = {
        0.0: "0", -0.0123: "0.00000", 1.5: "0.000", 9.9999: "0.00", -250.0: "0.0", 1000.0: "0", 1e7: "0",
        2e-6: "0.000000000", 3e-8: "0.000E+00",
    }  # fmt: skip
    rows, empty = pl.DataFrame({"level": [*forms, None], "name": "x"}), BytesIO()
    with new_workbook(empty) as book:
        book.add_worksheet().write_row(0, 0, rows.columns)
        styles = list(map(CellStyles(book).of, rows))
    sheet = load_workbook(BytesIO(with_rows(empty, [(rows, styles)]))).active
    assert {cell.value: cell.number_format for cell in sheet["A"][1:-1]} == forms


def test_every_sheet_shows_its_numbers_alike(demo):
    seen = 0
    for sheet in load_workbook(demo.lab.published / "uncertainty.xlsx"):
        for header, *cells in sheet.columns:
            for cell in (cell for cell in cells if isinstance(cell.value, float) and 1e-6 < abs(cell.value) < 1000):
                shown, seen = f"{cell.value:.{len(cell.number_format[2:])}f}", seen + 1
                if "%" in header.value or header.value == "k":
                    assert cell.number_format == "0.00", (sheet.title, header.value)
                else:
                    assert len(re.sub(r"\D", "", shown).lstrip("0")) == 4, (sheet.title, header.value, shown)
    assert seen > 500


@pytest.mark.parametrize(
    ("encoding", "has_mark"), [("utf-8-sig", True), ("utf-8", False), ("cp1252", True), ("utf-16", True)]
)
def test_annotate_writes_a_byte_order_mark_unless_its_input_is_utf8_without(demo, cli, tmp_path, encoding, has_mark):
    (tmp_path / "in.csv").write_text("analyte,value,unit\nCadmium,2.5,µg/L\n", encoding=encoding)
    assert cli("annotate", tmp_path / "in.csv", "-o", tmp_path / "out.csv", "--lab", demo.root)[0] == 0
    written = (tmp_path / "out.csv").read_bytes()
    assert written.startswith(codecs.BOM_UTF8 * has_mark + b"analyte,value,unit,")
    assert "Cadmium,2.5,µg/L,".encode() in written


def test_a_query_for_excel_has_the_mark_and_one_for_programs_has_not(demo, cli):
    printed = [cli("query", "SELECT 'µg' AS a", "--format", form, "--lab", demo.root)[1] for form in ("excel", "csv")]
    assert printed == ["\ufeffa\nµg\n", "a\nµg\n"]
