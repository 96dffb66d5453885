"""From an empty folder to a printed approval, in Chromium, with no terminal and no TOML."""

import io
import math

import pytest
from pypdf import PdfReader

from flows.app.server import running_app
from tests.support.app import app_page
from tests.support.browser import chromium, click_point
from tests.support.frames import rms
from tests.support.labs import Bench, shared
from warehouse.lab import Lab

DROP = """([text, name]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.querySelector("input[type=file]").closest("form").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""  # noqa: E501


def open_copper(page):
    page.get_by_role("link", name="Overview").click()
    page.get_by_role("searchbox").fill("Copper")
    page.locator("table").get_by_role("link", name="Copper / EP200.8").click()
    page.wait_for_selector("body[data-ready]", state="attached")


def press(page, name):
    """A button that starts a run, after which the page moves on."""
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def test_from_an_empty_folder_to_an_excluded_point_and_an_approved_printed_u(tmp_path):
    export = shared("raw/river_lims_export.csv")
    with running_app(Lab(tmp_path), 0) as site, chromium() as browser:
        page, troubles = app_page(browser, site)
        page.get_by_label("Name of the laboratory").fill("River <Lab>")
        press(page, "Start my lab")
        with page.expect_navigation():
            page.evaluate(DROP, [export.read_text("utf-8"), export.name])
        page.get_by_label("Your name").fill("QM")
        press(page, "Import and run")

        open_copper(page)  # one export has a single day of controls, so u(Rw) is taken from the control limits
        page.get_by_role("link", name="Its settings").click()
        page.get_by_label("Fixed u(Rw) (%)").fill("3")
        press(page, "Save and run")

        open_copper(page)
        page.get_by_role("tab", name="Bias and PT").click()
        click_point(page, "recovery", 0)
        page.get_by_role("dialog", name="Which result?").get_by_role("button", name="Exclude or keep").first.click()
        dialog = page.get_by_role("dialog", name="Exclude this result")
        dialog.get_by_role("table").wait_for()
        dialog.get_by_label("Reason").fill("Spike not mixed")
        press(page, "Exclude")

        page.get_by_role("link", name="Approve this U").click()
        page.get_by_label("Reason").fill("First approval")
        page.get_by_role("button", name="Approve", exact=True).click()
        assert "has doubts" in page.get_by_role("alert").inner_text()
        page.get_by_label("I accept the doubts of these series").check()
        press(page, "Approve")
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Approval 1").click()
        opened.value.wait_for_load_state()
        printed = " ".join(
            " ".join(one.extract_text() for one in PdfReader(io.BytesIO(opened.value.pdf())).pages).split()
        )
    assert [text for text in troubles if "400" not in text] == []

    lab = Bench(tmp_path)
    spikes = lab.rows("FROM recovery_runs WHERE analyte = 'Copper' AND is_used")
    u_pct = 2 * math.hypot(3, rms(100 * (row["value"] - row["native"]) / row["added"] - 100 for row in spikes))
    assert (len(spikes), lab.of("uncertainty", "Copper")["approved_u_pct"]) == (3, pytest.approx(u_pct))
    for text in ("River <Lab>", "Copper / EP200.8", "QM", "First approval", "Spike not mixed", f"{math.ceil(u_pct)} %"):
        assert text in printed
    assert set(lab.column("SELECT person FROM audit_trail WHERE action = 'change'")) == {"QM"}
