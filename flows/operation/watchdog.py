"""The time limit of a run. Another process keeps it, as a run that is stuck in native code can do nothing itself.

The run holds that process's standard input open for as long as it lasts. Once the limit has passed and has been
reported, the watchdog answers on standard output, and the run exits with status 1. If it cannot, it is killed.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

_REPORT_SECONDS = 120
_EXIT_SECONDS = 3
_START = f"import incerta._layers as own, runpy; own.take_names(); runpy.run_module('{__name__}', run_name='__main__')"
"""`python -m` would not find this module where another package has the name `flows`."""


class FlowRun(NamedTuple):
    """Where Prefect keeps this run."""

    api_url: str
    id: str
    temporary_server: int | None
    """The process of a server that was started for this run alone, and must not outlive it."""


@contextmanager
def time_limit(
    lab: Path, started_at: str, minutes: float, url_env: str | None, flow_run: FlowRun | None = None
) -> Iterator[None]:
    orders = {
        "lab": str(lab.absolute()),
        "started_at": started_at,
        "minutes": minutes,
        "url_env": url_env,
        "pid": os.getpid(),
        "flow_run": flow_run,
    }
    with subprocess.Popen(
        [sys.executable, "-c", _START],
        cwd=Path(__file__).parents[2], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
        start_new_session=True,
    ) as watchdog:  # fmt: skip
        assert watchdog.stdin
        watchdog.stdin.write(f"{json.dumps(orders)}\n".encode())
        listener = threading.Thread(target=_exit_when_told, args=[watchdog.stdout], daemon=True)
        listener.start()
        try:
            yield
        finally:
            with suppress(OSError):  # on Windows, the kill may reach only the launcher of a virtual environment
                watchdog.stdin.write(b"ended\n")
            watchdog.kill()
            listener.join(_EXIT_SECONDS)


def _exit_when_told(answers: IO[bytes]) -> None:
    if answers.read(1):
        os._exit(1)


def _watch() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    commands = os.fdopen(os.dup(0), "rb")
    if not (line := commands.readline()):
        return
    orders, has_died = json.loads(line), threading.Event()
    flow_run = orders["flow_run"] and FlowRun(*orders["flow_run"])

    def listen() -> None:
        if commands.readline():
            os._exit(0)
        has_died.set()

    threading.Thread(target=listen, daemon=True).start()
    if not has_died.wait(orders["minutes"] * 60):
        _report(orders, flow_run)
        with suppress(OSError):
            os.write(1, b"!")
        if not has_died.wait(_EXIT_SECONDS):
            _end(orders["pid"], getattr(signal, "SIGKILL", signal.SIGTERM))
    if flow_run and flow_run.temporary_server:
        _end(flow_run.temporary_server, signal.SIGTERM)


def _end(pid: int, how: int) -> None:
    with suppress(OSError):
        os.kill(pid, how)


def _report(orders: dict[str, Any], flow_run: FlowRun | None) -> None:
    """Report the time-out in every way at once, each in its own thread: a dead disk may hold up one of them too."""
    from concurrent.futures import Future, wait

    from contracts.settings.operation import Notifications
    from flows.operation.last_run import LastRun, write_last_run
    from flows.operation.notifications import send
    from flows.output import progress
    from warehouse.lab import Lab

    lab = Lab(Path(orders["lab"]))
    message = (
        f"The run took more than {orders['minutes']:g} minutes, and was ended. Look for a share or a database that "
        "does not answer, or raise timeout_minutes under [schedule]. The next run recovers."
    )

    def notify() -> None:
        for problem in send(lab, Notifications(url_env=orders["url_env"]), "the run failed", message):
            progress(problem)

    def tell_prefect() -> None:
        if flow_run:
            os.environ["PREFECT_API_URL"] = flow_run.api_url
            from flows.operation.deployment import mark_timed_out

            mark_timed_out(flow_run.id, message)

    def begun(part: Callable[[], None]) -> Future[None]:
        done: Future[None] = Future()

        def run() -> None:
            try:
                part()
            except Exception as error:
                progress(f"incerta: the time limit could not be fully reported ({type(error).__name__}).")
            finally:
                done.set_result(None)

        threading.Thread(target=run, daemon=True).start()
        return done

    parts = (
        lambda: progress(f"incerta: {message}"),
        lambda: write_last_run(lab, LastRun("failed", orders["started_at"], message=message)),
        notify,
        tell_prefect,
    )
    wait(list(map(begun, parts)), _REPORT_SECONDS)


if __name__ == "__main__":
    _watch()
    os._exit(0)  # without waiting for a thread that hangs
