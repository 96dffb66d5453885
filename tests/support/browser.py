"""Headless Chromium, with a record of everything that a page complains of or asks for."""

import shutil
from contextlib import contextmanager

from tests.support.labs import need

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


def watched_page(browser):
    page, troubles = browser.new_page(viewport={"width": 1150, "height": 900}, offline=True), []
    page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
    return page, troubles


def open_series(page, lab, name, tab=None):
    page.goto(lab.report.as_uri())
    page.get_by_role("searchbox").fill(name)
    page.locator("table a").first.click()
    page.wait_for_selector("body[data-ready]", state="attached")
    if tab:
        page.get_by_role("tab", name=tab).click()


def text_of_all_tabs(page):
    """Opens each tab in turn, which also draws its charts."""
    texts = []
    for tab in page.get_by_role("tab").all():
        tab.dispatch_event("click")
        texts.append(page.inner_text("main"))
    return "\n".join(texts)


def click_point(page, chart, number):
    """Clicks as a person does. `chart` is its name, and the points count from 0: run means, signals, those left out."""
    figure = page.get_by_role("img", name=chart, exact=True)
    point = figure.locator(".scatterlayer .point").nth(number)
    point.hover(force=True)  # the chart library takes the pointer on a layer of its own
    figure.and_(page.locator(".on-a-point")).wait_for()
    point.click(force=True)
