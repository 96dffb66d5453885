"""Open the lab in a web browser.

There you add data, review and approve the uncertainties, and look up results. In an empty folder, it offers to start
a lab or to try the demo.
"""

import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from flows.commands.options import add_lab
from flows.output import say

if TYPE_CHECKING:
    from flows.app.site import Site


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port", metavar="N", type=int, help="the port to listen on (default: 8725, or else a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="print the app's address, and do not open a browser")
    parser.add_argument(
        "--shortcut", metavar="FILE", type=Path,
        help="write a file that starts the app when it is double-clicked (.cmd on Windows), and do not start it now",
    )  # fmt: skip
    add_lab(parser)


def main(arguments: Namespace) -> int:
    if arguments.shortcut:
        from flows.app.shortcut import write_shortcut

        write_shortcut(arguments.shortcut, arguments.lab)
        say(f"To open {arguments.lab.root}, double-click {arguments.shortcut}")
        return 0
    import webbrowser

    from flows.app.server import running_app
    from flows.operation.processes import stop_on_signals

    stop_on_signals()
    with suppress(KeyboardInterrupt), running_app(arguments.lab, arguments.port) as site:
        say(*where(site), "Leave this window open while you work. Ctrl-C stops it.")
        if not (arguments.no_browser or site.proxy_url):
            webbrowser.open(site.address)
        while True:
            time.sleep(1)
    say("Stopped.")
    return 0


def where(site: "Site") -> list[str]:
    behind = f"Its proxy must pass requests on to http://127.0.0.1:{site.port}"
    return [f"Incerta's app for {site.lab.root}: {site.address}", *[behind] * bool(site.proxy_url)]
