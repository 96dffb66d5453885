"""Streamlit's server, on loopback, and with nothing sent or asked outside this machine."""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from flows.operation.processes import LOOPBACK

SHIPPED = Path(__file__).with_name("lab_dashboard.py")
USUAL_PORT = 8726
_OPTIONS = (
    f"--server.address={LOOPBACK}",
    f"--server.allowedHosts={LOOPBACK}",
    "--server.allowedHosts=localhost",
    "--server.enableCORS=true",
    "--server.headless=true",
    "--server.fileWatcherType=poll",
    "--server.runOnSave=true",
    "--browser.gatherUsageStats=false",
    "--client.toolbarMode=minimal",
    "--client.showErrorLinks=false",
    "--logger.level=warning",
    "--logger.hideWelcomeMessage=true",
    "--theme.primaryColor=#1f5fa8",
)
"""Given on its command line, they prevail over any settings that the account has for Streamlit."""


def serve(script: Path, published: Path, port: int, on_ready: Callable[[str], None]) -> None:
    """Until Ctrl-C. `on_ready` is given the address once the server answers."""
    from streamlit import net_util
    from streamlit.web import cli

    # To judge a page of another site, Streamlit asks the internet for this machine's addresses. No option stops it.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    threading.Thread(target=_announce, args=(port, on_ready), daemon=True).start()
    cli.main(["run", str(script), *_OPTIONS, f"--server.port={port}", "--", str(published)], standalone_mode=False)


def _announce(port: int, on_ready: Callable[[str], None]) -> None:
    while True:
        with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
            break
        time.sleep(0.1)
    on_ready(f"http://{LOOPBACK}:{port}")
