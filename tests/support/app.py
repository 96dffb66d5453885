"""The app on a real server, with a client or a page of Chromium that has its token."""

from contextlib import contextmanager

import httpx

from flows.app.server import running_app
from transforms.cells.keys import page_id, series_key_of

RUN_MS = 180_000


def id_of(analyte, method="", matrix=""):
    return page_id(series_key_of(analyte, method, matrix))


@contextmanager
def visiting(lab):
    """A client that behaves as the app's own pages do. `client.site.runner.wait()` waits for a run."""
    with running_app(lab, 0) as site:
        origin = site.origins[0]
        with httpx.Client(base_url=origin, headers={"Origin": origin}, timeout=120, trust_env=False) as client:
            client.get(site.address)
            client.site = site
            yield client


def app_page(browser, site):
    """The page, and a list of all that it complains of, or asks of anywhere but the app."""
    page, troubles = browser.new_context(viewport={"width": 1366, "height": 768}).new_page(), []
    own = (site.origins[0], "data:", "blob:")
    page.set_default_timeout(RUN_MS)
    page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
    page.goto(site.address)
    return page, troubles
