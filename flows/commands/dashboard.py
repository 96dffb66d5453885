"""Open a read-only dashboard of the published results in a browser.

It shows the current and the approved U, open findings, trends and control charts, and follows each new run.
"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from contracts.errors import UsageError
from flows.commands.options import add_lab
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", metavar="N", type=int, help="default: 8726, or else a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument(
        "--script", metavar="FILE", type=Path,
        help="show your own version of the dashboard. If FILE does not exist, it is made as a copy to change",
    )  # fmt: skip
    add_lab(parser)


def main(arguments: Namespace) -> int:
    import webbrowser

    from flows.dashboard.serving import SHIPPED, USUAL_PORT, serve
    from flows.operation.processes import free_port

    lab, script = arguments.lab, arguments.script or SHIPPED
    lab.require()
    if find_spec("streamlit") is None:
        raise UsageError(
            "the dashboard needs Streamlit, which is not installed. Install Incerta with its extra `dashboard`. In the "
            'folder of its source code, that is: pip install ".[dashboard]"'
        )
    if script.suffix != ".py" or script.is_dir() or not script.parent.is_dir():
        raise UsageError(f"{script} cannot be the dashboard's script. Name a .py file in a folder that exists.")
    port = free_port(arguments.port, USUAL_PORT)
    if not script.exists():
        script.write_bytes(SHIPPED.read_bytes())
        say(f"{script} is a new copy of the dashboard. The page follows each change that you save in it.")

    def show(address: str) -> None:
        say(f"The dashboard for {lab.root}: {address}", "Leave this window open. Ctrl-C stops it.")
        if not arguments.no_browser:
            webbrowser.open(address)

    with suppress(KeyboardInterrupt):
        serve(script.absolute(), lab.published.absolute(), port, show)
    return 0
