"""The report's pages in a browser: their tabs, and what the app lets a person do on them."""

import io
import re
from statistics import mean, stdev

import pytest
from pypdf import PdfReader

from flows.app.server import running_app
from tests.support.app import app_page, id_of, visiting
from tests.support.browser import chromium, click_point, open_series, watched_page
from tests.support.labs import QC, Bench, controls, pairs, pt_rounds, recoveries
from tests.support.records import copy_of
from warehouse.report import pages

SETTINGS = """
defaults = {bias_source = "none", stale_after_days = 100000}
series = [{analyte = "Lead", target_u_pct = 10}, {analyte = "Zinc", bias_source = "largest", target_u_pct = 2}]
"""
LEAD = QC * 9
"""More runs than the offline chart holds. The first also has a replicate, HIGH."""
HIGH = 11.1


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    lab = Bench(tmp_path_factory.mktemp("pages") / "lab").settings(SETTINGS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pages, "FINDINGS_A_FILE", 1)
        return lab.run(
            control_results=[*controls([(LEAD[0], HIGH), *LEAD[1:]]), *controls(QC, "Zinc"), *controls([1], "Tin")],
            duplicate_pairs=pairs([(x, round(x + 0.1 * n, 1)) for n, x in enumerate(QC)], "Zinc"),
            pt_rounds=pt_rounds([(x, 10) for x in QC], "Zinc"),
            recovery_runs=recoveries([95, 104, 99, 92, 101, 97], "Zinc"),
        )


@pytest.fixture
def offline(browser):
    page, troubles = watched_page(browser)
    yield page
    page.close()
    assert troubles == []


@pytest.fixture
def lab(ran, tmp_path):
    return copy_of(ran, tmp_path / "lab")


@pytest.fixture
def page(browser, lab):
    with running_app(lab.lab, 0) as site:
        page, troubles = app_page(browser, site)
        page.set_default_timeout(60_000)
        yield page
        page.close()
    assert troubles == []


def go_to(page, name, tab):
    page.goto(page.url.rpartition("/")[0] + f"/series.html?id={id_of(name)}#{tab}")
    page.wait_for_selector("body[data-ready]", state="attached")


def sign(page, verb):
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Reason").fill("<b>seen</b>")
    dialog.get_by_label("Your name").fill("QM")
    with page.expect_navigation():
        dialog.get_by_role("button", name=verb, exact=True).click()


def test_tabs_and_terms_by_keyboard_and_all_tabs_on_paper(offline, ran):
    open_series(offline, ran.lab, "Zinc")
    assert offline.locator(".chart .point").count() == 0
    offline.get_by_role("tab", name="Summary").focus()
    for key, opened in (("ArrowLeft", "calculation"), ("Home", "summary"), ("ArrowRight", "uncertainty")):
        offline.keyboard.press(key)
        assert offline.url.endswith(f"#{opened}")
        assert offline.get_by_role("tabpanel").get_attribute("id") == f"panel-{opened}"
    offline.reload()
    offline.wait_for_selector("body[data-ready]", state="attached")
    offline.get_by_role("tab", selected=True).focus()
    for key in ("Tab", "Tab"):
        offline.keyboard.press(key)
    assert "To lower U, work on the largest" in offline.get_by_role("tooltip").inner_text()
    offline.keyboard.press("Escape")
    assert offline.get_by_role("tooltip").count() == 0

    text = " ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(offline.pdf())).pages)
    limits = [f"action limit {mean(QC) + 3 * stdev(QC):.2f}", f"warning limit {mean(QC) - 2 * stdev(QC):.2f}"]
    assert [part for part in (*limits, "U at each level", "PT scores", "Source files") if part not in text] == []


def test_the_overview_sets_u_against_its_target(offline, ran):
    offline.goto(ran.lab.report.as_uri())
    row = offline.locator("tr", has_text="Lead")
    u = ran.row("SELECT expanded_u_pct FROM uncertainty WHERE analyte = 'Lead'")["expanded_u_pct"]
    assert f"{u:.3g}\xa0% (target 10\xa0%) ✓ met" in row.inner_text()
    bar, track = (row.locator(part).bounding_box()["width"] for part in (".bar", ".track"))
    assert bar / (0.65 * track) == pytest.approx(u / 10, abs=0.01)
    offline.get_by_role("button", name="not met: 1").click()
    assert offline.locator("tbody td:first-child").all_inner_texts() == ["Zinc"]


def test_each_series_finds_its_findings_among_several_files(offline, ran):
    assert len(list(ran.lab.report.parent.glob("findings-*.js"))) > 2
    for name in ("Zinc", "Tin"):
        offline.goto(ran.lab.report.with_name("series.html").as_uri() + f"?id={id_of(name)}")
        offline.get_by_role("tablist").wait_for()
        assert offline.locator("li.finding").count() == len(ran.rows("FROM findings WHERE analyte = ?", name)) > 0


def test_a_point_is_excluded_by_a_click_and_that_is_undone(page, lab):
    go_to(page, "Lead", "control")
    assert "All 72 runs" in page.locator("#panel-control figcaption").inner_text()
    click_point(page, "QC", 0)
    choices = page.get_by_role("dialog", name="Which result?").locator("tbody tr")
    assert choices.count() == 2
    choices.filter(has_text=str(HIGH)).get_by_role("button").click()
    effect = page.get_by_role("dialog", name="Exclude this result").locator("tbody td").nth(2)
    assert f"({200 * stdev(LEAD) / mean(LEAD):.2f})" in effect.inner_text()
    sign(page, "Exclude")
    page.wait_for_selector("body[data-ready]", state="attached")
    assert lab.rows("SELECT value, excluded FROM control_results WHERE excluded IS NOT NULL") == [
        {"value": HIGH, "excluded": "decision 1: <b>seen</b>"}
    ]
    assert page.get_by_role("tab", selected=True).inner_text() == "Control charts"
    click_point(page, "QC", -1)
    page.get_by_role("dialog", name="Keep this result").get_by_role("button", name="Cancel").click()
    page.get_by_role("tab", name="History and decisions").click()
    page.get_by_role("button", name="Undo").click()
    sign(page, "Undo")
    page.wait_for_selector("body[data-ready]", state="attached")
    assert lab.rows("FROM control_results WHERE excluded IS NOT NULL") == []


def test_every_kind_of_result_is_reached_by_its_point_and_by_keyboard(page):
    def offered():
        dialog = page.get_by_role("dialog", name="Exclude this result")
        dialog.locator("table").wait_for()
        text = dialog.locator(".statement strong").inner_text()
        page.keyboard.press("Escape")
        dialog.wait_for(state="detached")
        return text

    go_to(page, "Zinc", "results")
    newest = []
    for table in page.get_by_role("table").all():
        table.locator("td button").first.press("Enter")
        newest.append(offered())
    assert sorted(newest) == ["10.4", "10.4", "10.4; 11.1", "97 %"]
    for tab, chart, second in (
        ("Control", "Duplicates", "9.8; 9.9"),
        ("Bias", "PT", "9.8"),
        ("Bias", "recovery", "104 %"),
    ):
        page.get_by_role("tab", name=tab).click()
        click_point(page, chart, 1)
        assert offered() == second


def test_acknowledging_and_retiring(page, lab):
    page.locator(".item", has_text="misses its target").get_by_role("button", name="Acknowledge").click()
    sign(page, "Acknowledge")
    assert lab.column("SELECT code FROM findings WHERE is_acknowledged") == ["requirement_not_met"]
    go_to(page, "Tin", "summary")
    page.get_by_role("button", name="Retire").click()
    sign(page, "Retire")
    page.get_by_role("table").wait_for()
    assert page.locator("tbody td:first-child").all_inner_texts() == ["Lead", "Zinc"]


def test_a_report_of_another_version_asks_for_a_run(lab):
    page = lab.lab.report
    page.write_text(re.sub(r'<meta name="incerta-scripts".*', "", page.read_text("utf-8")), "utf-8")
    with visiting(lab.lab) as client:
        assert "A run is needed" in client.get("/index.html").text
        client.post("/run")
        client.site.runner.wait()
        assert "/static/report.js" in client.get("/index.html").text
