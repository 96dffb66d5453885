"""The report in a real browser, and the workbook."""

import io
import re
from importlib.metadata import version
from unittest.mock import Mock

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from tests.support.browser import chromium, open_series, text_of_all_tabs, watched_page
from tests.support.frames import spread
from tests.support.histories import set_today
from tests.support.labs import QC, Bench, controls, day, pairs, pt_rounds
from warehouse.report import publishing as extras

HOSTILE = ["<script>alert(1)</script>", "=1+1", "../x", '</style>"<img src=x onerror=alert(1)>']
TAG = '<a href="http://127.0.0.1/">b</a>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    page, troubles = watched_page(browser)
    yield page
    page.close()
    assert troubles == []


@pytest.fixture(scope="module")
def french(tmp_path_factory):
    """A French lab with awkward names, a history, and 250 more series."""
    lab = Bench(tmp_path_factory.mktemp("outside") / "lab").settings('language = "fr"')
    lab.run(
        control_results=[
            *(row for name in HOSTILE for row in controls(QC, name, TAG, lot=TAG, unit="<b>")),
            *controls([*QC, 101, "abc"], "Plomb", unit="µg/L"),
            *(row for number in range(250) for row in controls([1], f"Z{number}")),
        ],
        pt_rounds=[row for name in (*HOSTILE, "Plomb") for row in pt_rounds([(10.2, 10)] * 6, name)],
    )
    return lab.run(duplicate_pairs=pairs([(10, 10.4), (12, 11.5), (9, 9.3)], "Plomb"))


def names(page):
    return page.locator("tbody td:first-child").all_inner_texts()


def test_overview_leads_with_attention_and_can_be_searched_and_sorted(page, demo):
    page.goto(demo.lab.report.as_uri())
    assert page.locator("h2").all_inner_texts() == ["Needs attention", "All series"]
    assert len(names(page)) == 28
    page.get_by_role("searchbox").fill("icp-ms COP")
    assert names(page) == ["Copper / ICP-MS (simulated) / water"]
    page.get_by_role("searchbox").fill("")
    for first in ("Oxygen / Nordtest TR 537", "GCMS 1 / AQUAREF 2013"):
        page.get_by_role("button", name="U over the levels").click()
        assert names(page)[0] == first


def test_every_series_page_draws_its_charts(page, demo):
    page.goto(demo.lab.report.as_uri())
    n_charts = {}
    for address in page.locator("table a").evaluate_all("links => links.map(link => link.href)"):
        page.goto(address)
        page.wait_for_selector("body[data-ready]", state="attached")
        text = text_of_all_tabs(page)
        charts = page.locator(".chart").all()
        assert all(chart.locator(".point").count() for chart in charts)
        assert not re.search(r"\b(undefined|null|NaN|Infinity|false)\b", text)
        n_charts[page.inner_text("h1").split(" / ")[0]] = len(charts)
    assert (n_charts["Copper"], n_charts["ICPMS"], n_charts["Spiked analyte"]) == (10, 1, 1)


def test_a_series_prints_as_an_a4_record(page, demo):
    open_series(page, demo.lab, "BOD via CRM")
    assert (
        page.inner_text(".statement").replace("\xa0", " ") == "The expanded uncertainty (k = 2) is 11 % at 214.8 mg/L."
    )
    sheets = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    assert [round(float(side)) for side in sheets[0].mediabox[2:]] == [595, 842]
    assert all(part in sheets[0].extract_text() for part in ("Run 1", "Incerta 0.", "Data from"))
    assert "Approved by" in sheets[-1].extract_text()


def test_data_quality_page(page, demo):
    page.goto(demo.lab.report.as_uri())
    page.get_by_role("link", name="Data quality").click()
    assert '"see notebook" is not a number' in page.locator("table").first.inner_text()
    assert page.locator("table").nth(1).locator("tbody tr").count() == len(demo.rows("FROM deliveries"))


def test_a_series_with_one_result_gets_a_short_page(page, french):
    open_series(page, french.lab, "Z249")
    assert (page.locator(".chart").count(), "Aucune incertitude" in page.inner_text(".statement")) == (0, True)
    page.goto(french.lab.report.with_name("series.html").as_uri() + "?id=../x")
    assert "ne figure pas" in page.inner_text("h1")


def test_a_long_list_is_drawn_in_parts(page, french):
    page.goto(french.lab.report.as_uri())
    assert len(names(page)) == 200
    page.get_by_role("button", name="Afficher la suite").click()
    assert len(names(page)) == 255


def test_french(page, french):
    open_series(page, french.lab, "Plomb")
    text = text_of_all_tabs(page)
    assert all(
        part in text for part in ("10,05\xa0µg/L", "U dans le temps", "nouvelles données", "ligne 42 (101 µg/L)")
    )
    assert not re.search(r"\d\.\d", text.replace(version("incerta"), ""))
    assert not re.search(r"\b(the|of|with|results|level)\b", text.replace("control_results", ""))


@pytest.mark.parametrize("name", HOSTILE)
def test_users_text_is_shown_as_typed(page, french, name):
    open_series(page, french.lab, name, "Cartes de contrôle")
    assert page.inner_text("h1") == name
    assert f"lot {TAG}" in page.locator(".legendtext").all_text_contents()
    assert page.locator("main img, main b, .chart a").count() == 0
    cell = next(
        row[0]
        for row in load_workbook(french.lab.published / "uncertainty.xlsx")["Incertitude"]
        if row[0].value == name
    )
    assert cell.data_type == "s"
    assert [path.name for path in french.root.parent.iterdir()] == ["lab"]
    assert all(re.fullmatch(r"[a-z.\d-]+", path.name) for path in french.lab.report.parent.iterdir())


def test_old_data_files_are_cleared(french):
    folder = french.lab.report.parent
    in_use = set(re.findall(r'"(series-\d+-\d+\.js)"', (folder / "series-2.js").read_text("utf-8")))
    assert {path.name for path in folder.glob("series-*-*.js")} == in_use
    assert {path.stem.split("-")[1] for path in folder.glob("*-*.js") if path.name not in in_use} == {"2"}


def test_workbook(demo):
    sheet = load_workbook(demo.lab.published / "uncertainty.xlsx")["Uncertainty"]
    headers, *rows = sheet.values
    column = headers.index("U (%)")
    assert [row[column] and round(row[column], 9) for row in rows] == demo.column(
        "SELECT round(expanded_u_pct, 9) FROM uncertainty"
    )
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet.cell(2, column + 1).number_format) == (
        "B2",
        sheet.dimensions,
        "0.00",
    )


def test_an_empty_lab_has_a_report(page, bench):
    page.goto(bench.run().lab.report.as_uri())
    assert "no QC data yet" in page.inner_text("main")


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_of_series_stays_until_most_of_it_is_outdated(page, bench, monkeypatch, has_links):
    def files():
        return sorted(path.name for path in bench.lab.report.parent.glob("series-*-*.js"))

    if not has_links:
        monkeypatch.setattr(extras.os, "link", Mock(side_effect=PermissionError))
    set_today(monkeypatch, day(10))
    bench.run(control_results=[row for name in ("Boron", "Lead", "Zinc") for row in controls(QC, name)])
    for name, expected in (("Lead", ["series-1-0.js", "series-2-0.js"]), ("Zinc", ["series-2-0.js", "series-3-0.js"])):
        bench.put(f"control_results/{name}.csv", controls([10.5], name, start=8))
        bench.run()
        assert files() == expected
        for analyte in ("Boron", name):
            open_series(page, bench.lab, analyte)
            assert f"n = {len(QC) + (analyte == name)}," in text_of_all_tabs(page)


def test_a_failing_report_does_not_hold_up_the_tables(bench, monkeypatch):
    monkeypatch.setattr(extras, "report_files", lambda *_: 1 / 0)
    assert (bench.run(control_results=controls([1, 2])).values(), bench.summary.exit_status) == ([1, 2], 3)
    assert "published/report could not be written" in bench.summary.lines[-1]
    assert (bench.lab.published / "uncertainty.xlsx").exists()


def test_the_report_gives_a_lookups_u_and_its_doubts(page, bench):
    levels = {1: 0.031, 5: 0.062, 20: 0.21, 100: 0.95}
    rows = [row for c, s in levels.items() for row in controls(spread(c, s, 6 if c == 100 else 20), material=c)]
    bench.settings('defaults = {bias_source = "none", loq = 0.5}').run(control_results=rows)
    open_series(page, bench.lab, "Lead")
    shown = [row.split("\t")[2] for row in page.locator("table").first.locator("tbody tr").all_inner_texts()]
    assert shown == [
        bench.row("SELECT reported_u(expanded_u) AS u FROM uncertainty_at('Lead', ?)", c)["u"] for c in levels
    ]
    assert shown != bench.column("SELECT reported_u(expanded_u) FROM uncertainty")
    text = page.inner_text("main")
    assert all(
        part in text
        for part in ("supports U from 0.333 to 300", "under the LOQ, 0.5", "20 – 300\t", "too few QC results")
    )
