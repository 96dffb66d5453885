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


def open_series(page, lab, name):
    page.goto(lab.report.as_uri())
    page.get_by_role("searchbox").fill(name)
    page.locator("table a").first.click()
    page.wait_for_selector("body[data-ready]", state="attached")
