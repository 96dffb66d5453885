"""`incerta dashboard` in a process of its own, and its page in Chromium."""

import re
import subprocess
from contextlib import contextmanager

from tests.support.labs import INCERTA, ROOT
from tests.support.postgres import free_port

PATIENCE_MS = 90_000


@contextmanager
def running_dashboard(root, *more, command=INCERTA, errors=None):
    """Yields its address."""
    arguments = ["dashboard", "--lab", root, "--no-browser", "--port", free_port(), *more]
    with subprocess.Popen(
        [*command, *map(str, arguments)], stdout=subprocess.PIPE, stderr=errors, encoding="utf-8", cwd=ROOT,
    ) as server:  # fmt: skip
        try:
            yield next(found[0] for line in server.stdout if (found := re.search(r"http://\S+", line)))
        finally:
            server.terminate()
            server.communicate(timeout=60)  # it says that it is stopping, and cannot stop if nobody reads that


def dashboard_page(browser, address):
    """The page, and a list of its faults. A request to any other server is not sent, and is one.

    The browser is west of Greenwich, where a date that is taken for UTC shows as the day before.
    """
    page, troubles = browser.new_page(viewport={"width": 1400, "height": 2000}, timezone_id="America/Denver"), []
    page.set_default_timeout(PATIENCE_MS)
    own = re.escape(address.removeprefix("http://"))
    elsewhere = re.compile(rf"^(?!(http|ws)://{own}/)")
    page.route(elsewhere, lambda route: troubles.append(route.request.url) or route.abort())
    page.on("websocket", lambda socket: elsewhere.match(socket.url) and troubles.append(socket.url))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
    page.goto(address)
    return page, troubles


def wait_until_drawn(page):
    page.wait_for_selector("[data-testid=stHeading]:has-text('Control chart')")
    page.wait_for_selector("[data-test-script-state=notRunning]")
    page.wait_for_function(
        "() => !document.querySelector('[data-testid=stSkeleton]') && "
        "[...document.querySelectorAll('[data-testid=stVegaLiteChart]')].every((one) => one.querySelector('.marks'))"
    )
