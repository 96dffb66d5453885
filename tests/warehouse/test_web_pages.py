"""Tables in HTML, as LIMS portals deliver them. All invented."""

import pytest

from contracts.errors import Refusal
from tests.support.reading import grids, read


def cells(page):
    (grid,) = grids(page)
    return [row for _, row in grid.top_rows()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_table_is_read_with_its_merged_cells(encoding):
    page = """<!DOCTYPE HTML><html><style>td {}</style><p>Report</p><TABLE>
        <tr><th colspan=2>Sample<th>µg/L
        <tr><td rowspan="2">s1<td>Cu<td rowspan=2>&lt; 0.2
        <tr><td><b>Z</b>n<script>x = "<td>"</script></tr>
        <tr><td>s2<td>&nbsp;<td><span style="display: none">009</span>1.5</table>"""
    assert cells(page.encode(encoding)) == [
        ["Sample", "", "µg/L"], ["s1", "Cu", "< 0.2"], ["s1", "Zn", "< 0.2"], ["s2", "", "1.5"],
    ]  # fmt: skip


def test_tables_inside_a_table_stand_one_under_the_other():
    inner = "<table><tr><td>{}<td>{}</table>"
    assert cells(f"<table><tr><td>{inner.format('a', 'b')}{inner.format(1, 2)}</table>") == [["a", "b"], ["1", "2"]]


def test_digits_on_either_side_of_a_tag_are_not_one_number():
    results = ("1.5", "0.5<sup>1</sup>", "1<br>234", "<p>1</p><p>2</p>")
    rows = "".join(f"<tr><td>2025-03-14<td>Cu<td>A<td>{result}" for result in results)
    found = read(f"<table><tr><td>date<td>analyte<td>material<td>value{rows}</table>")
    assert (found.rows("control_results", "value"), len(found.rejects)) == ([1.5], 3)


def test_hidden_rows_and_struck_cells_are_known():
    (grid,) = grids("<table><tr><td>a<td><s>b</s><tr style='display:none'><td>c<td>d</table>")
    assert (grid.hidden_rows, grid.struck_cells) == ({2}, {(1, 1)})


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("<html><body>Please log in</body></html>", "no table in it"),
        ("<html><table><tr><td>1.2", "cut short"),
        ("<table><tr><td colspan=99999>1</table>", "columns, and the limit"),
        ("<table><tr><td colspan=1999><td>1" + "<tr><td>2" * 3000 + "</table>", "cells, and the limit"),
    ],
    ids=["no table", "cut", "wide", "large"],
)
def test_a_page_that_cannot_be_read_is_refused_with_its_cause(page, cause):
    with pytest.raises(Refusal, match=cause):
        grids(page)
