"""Make the manual's pictures from a fresh demo, in Chromium: python -m tests.manual.pictures [FOLDER]

To add one, write a function with `@picture`, and show the picture in a page. The function does what the reader does,
and returns the `area` to show. The functions run in order on one lab, so those that change the lab come last.
"""

import argparse
import io
import tempfile
from contextlib import contextmanager, nullcontext
from inspect import isgeneratorfunction
from pathlib import Path

from flows import cli
from flows.app.server import running_app
from tests.support.app import RUN_MS
from tests.support.browser import chromium, click_point
from tests.support.dashboard import running_dashboard, wait_until_drawn
from tests.support.labs import ROOT
from warehouse.lab import Lab

FOLDER = ROOT / "docs" / "pictures"
WINDOW = {"width": 1000, "height": 800}
"""About as wide as a page of the manual, so that text keeps its size."""
WIDE_WINDOW = {"width": 1240, "height": 800}
SHARPNESS = 1.5
PICTURES = {}


def picture(scene):
    """A scene that has something to close once the picture is taken yields its area."""
    PICTURES[f"{scene.__name__.replace('_', '-')}.png"] = (
        contextmanager(scene) if isgeneratorfunction(scene) else lambda page, lab: nullcontext(scene(page, lab))
    )
    return scene


def area(*parts, margin=8):
    """The smallest part of the page that holds all of these."""
    page = parts[0].page
    page.evaluate("scrollTo(0, 0); document.activeElement.blur()")
    boxes = [part.bounding_box() for part in parts]
    left, top = (max(0, min(box[side] for box in boxes) - margin) for side in "xy")
    right = min(page.viewport_size["width"], max(box["x"] + box["width"] for box in boxes) + margin)
    bottom = max(box["y"] + box["height"] for box in boxes) + margin
    return {"x": left, "y": top, "width": right - left, "height": bottom - top}


def follow(page, link):
    with page.expect_navigation():
        page.get_by_role("link", name=link).first.click()


def press(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()


def open_series(page, analyte, tab="Summary"):
    """From the overview, where each picture starts."""
    follow(page, f"{analyte} /")
    page.wait_for_selector("body[data-ready]", state="attached")
    page.get_by_role("tab", name=tab).click()


def choose_series(form, analyte):
    choice = form.locator("select[name=series]")
    choice.select_option(choice.locator("option", has_text=analyte).get_attribute("value"))


def heading(page, name):
    return page.get_by_role("heading", name=name, exact=True)


def section(page, title):
    """Its heading, and the last thing in it."""
    return heading(page, title), heading(page, title).locator("../*").last


def chart(page, name):
    drawn = page.get_by_role("img", name=name, exact=True)
    drawn.locator(".point").first.wait_for()
    return drawn


def offer_the_export(page, lab):
    follow(page, "Add data")
    with page.expect_navigation():
        page.get_by_label("Choose files").set_input_files(lab.root / "try-import.csv")


def open_document(page, link):
    """In the same tab, though a click would open another."""
    page.goto(page.get_by_role("link", name=link).first.evaluate("link => link.href"))


@picture
def overview(page, lab):
    page.set_viewport_size(WIDE_WINDOW)
    return area(page.locator("header"), page.locator("tr", has_text="Cadmium"), margin=0)


@picture
def series(page, lab):
    page.set_viewport_size(WIDE_WINDOW)
    open_series(page, "Zinc", "Control charts")
    return area(page.locator("header"), chart(page, "River water CRM"), margin=0)


@picture
def levels(page, lab):
    open_series(page, "Zinc")
    return area(*section(page, "U at each level"))


@picture
def pt_scores(page, lab):
    open_series(page, "Zinc", "Bias and PT")
    return area(*section(page, "PT scores"))


@picture
def acknowledge(page, lab):
    page.locator(".item", has_text="PT round").get_by_role("button", name="Acknowledge").click()
    page.get_by_label("Reason").fill("Stock standard had degraded. Replaced; see nonconformity report 31.")
    return area(page.get_by_role("dialog"), margin=0)


@picture
def type_in_pt(page, lab):
    follow(page, "Add data")
    form = page.locator("details", has_text="Type in a PT result")
    form.locator("summary").click()
    choose_series(form, "Zinc")
    return area(form)


@picture
def new_lot(page, lab):
    open_series(page, "Nitrate", "Control charts")
    return area(heading(page, "QC mid"), chart(page, "QC mid"), margin=2)


@picture
def calculation(page, lab):
    open_series(page, "Lead", "Calculation")
    return area(page.get_by_role("tablist"), page.locator(".working").nth(1))


@picture
def exclude(page, lab):
    open_series(page, "Cadmium", "Control charts")
    click_point(page, "QC low", 65)
    dialog = page.get_by_role("dialog", name="Exclude this result")
    page.get_by_role("dialog", name="Which result?").get_by_role("button", name="Exclude or keep").first.click()
    dialog.get_by_role("table").wait_for()
    dialog.get_by_label("Reason").fill("Vial cracked")
    return area(dialog, margin=0)


@picture
def try_a_setting(page, lab):
    open_series(page, "Lead")
    follow(page, "Its settings")
    page.get_by_label("Source of bias").select_option(label="PT results")
    page.get_by_role("button", name="Try it").click()
    page.locator("#trial table").wait_for()
    return area(page.locator("h1"), page.locator("aside"), page.get_by_label("How the scatter is expressed"))


@picture
def lookup(page, lab):
    follow(page, "Use a result")
    choose_series(page, "Cadmium")
    page.get_by_label("Result, not rounded").fill("4.8")
    press(page, "Look up")
    return area(page.get_by_role("region", name="Answer"))


@picture
def use_a_result(page, lab):
    follow(page, "Use a result")
    return area(page.locator(".cards"))


@picture
def review(page, lab):
    page.set_viewport_size(WIDE_WINDOW)
    follow(page, "Review and approve")
    page.get_by_label("Every series that can be approved").check()
    page.get_by_label("Reason").fill("Yearly review")
    return area(page.locator("h1"), page.locator("aside"), page.locator("tr", has_text="Chloride"), margin=4)


@picture
def dashboard(page, lab):
    with running_dashboard(lab.root) as address:
        page.set_viewport_size({"width": 1240, "height": 2000})
        page.goto(address)
        wait_until_drawn(page)
        page.wait_for_timeout(500)  # the table is painted on a canvas, which gives no sign
        yield area(page.locator("[data-testid=stMainBlockContainer] > [data-testid=stVerticalBlock]"), margin=20)


@picture
def import_check(page, lab):
    offer_the_export(page, lab)
    page.set_viewport_size({**WIDE_WINDOW, "height": 860})
    return area(page.locator("h1"), page.locator(".bar"))


@picture
def approve(page, lab):
    offer_the_export(page, lab)
    press(page, "Import and run")
    open_series(page, "Fluoride")
    follow(page, "Approve this U")
    page.get_by_label("Reason").fill("First approval")
    return area(page.locator("h1"), page.locator("aside"))


@picture
def record(page, lab):
    open_series(page, "Fluoride")
    follow(page, "Approve this U")
    page.get_by_label("Reason").fill("First approval")
    press(page, "Approve")
    open_document(page, "Approval 13")
    return area(page.get_by_text("Simulated water lab").first, page.locator(".steps").first)


def _with_palette(png):
    """A third of the size, and it looks the same."""
    from PIL import Image

    small = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(256).save(small, "PNG", optimize=True)
    return small.getvalue()


def take_pictures(lab, folder):
    with running_app(lab, 0) as site, chromium() as browser:
        context = browser.new_context(viewport=WINDOW, device_scale_factor=SHARPNESS)
        context.set_default_timeout(RUN_MS)
        context.add_init_script('localStorage.setItem("name", "Quality manager (demo)")')  # in place of the account
        for name, scene in PICTURES.items():
            with context.new_page() as page:
                page.goto(site.address)
                with scene(page, lab) as shown:
                    assert str(lab.root.parent) not in page.inner_text("body"), f"{name} would show a path"
                    page.mouse.move(0, 0)
                    (folder / name).write_bytes(_with_palette(page.screenshot(clip=shown, full_page=True)))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.manual.pictures", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=FOLDER)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        lab = Lab(Path(scratch) / "demo-lab")
        assert cli.main(["demo", str(lab.root), "--no-prefect"]) == 0
        take_pictures(lab, folder)


if __name__ == "__main__":
    main()
