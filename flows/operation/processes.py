"""Prefect's server and worker, as child processes that end with ours."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

from contracts.errors import RunError, UsageError
from flows.operation.environment import PRIVACY

LOOPBACK = "127.0.0.1"
USUAL_PORT = 4200
START_SECONDS = 180
STOP_SECONDS = 20

Process = subprocess.Popen[bytes]


def stop_on_signals() -> None:
    """Make a service manager's stop the same as Ctrl-C."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and (name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN):
            signal.signal(getattr(signal, name), signal.default_int_handler)


@contextmanager
def prefect_process(*arguments: str, log: Path | None = None) -> Iterator[Process]:
    """It is tethered to us by a pipe, so it ends even if we are killed. A run that is cut short is safe."""
    tether = [sys.executable, "-P", str(Path(__file__).with_name("tether.py")), str(STOP_SECONDS)]
    with log.open("wb") if log else open(sys.stderr.fileno(), "wb", closefd=False) as output:
        process = subprocess.Popen(
            [*tether, sys.executable, "-P", "-m", "prefect", *arguments],
            stdin=subprocess.PIPE, stdout=output, stderr=output, start_new_session=True, env=os.environ | PRIVACY,
        )  # fmt: skip
    try:
        yield process
    finally:
        assert process.stdin
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            process.wait(STOP_SECONDS + 5)
        _kill(process)
        with suppress(subprocess.TimeoutExpired):  # a stop signal in the midst of `poll` leaves Popen's own lock held
            process.wait(1)


def _kill(process: Process) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            process.terminate()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def free_port(wanted: int | None, usual: int = USUAL_PORT) -> int:
    for port in [wanted] if wanted else [usual, 0]:
        with suppress(OSError, OverflowError), socket.create_server((LOOPBACK, port)) as probe:
            return int(probe.getsockname()[1])
    raise UsageError(f"port {wanted} cannot be used. Choose another with --port.")


@contextmanager
def prefect_server(port: int, log: Path) -> Iterator[Process]:
    with prefect_process(
        "--no-prompt", "server", "start", "--host", LOOPBACK, "--port", str(port), "--analytics-off", log=log
    ) as server:
        deadline = time.monotonic() + START_SECONDS
        while not _is_healthy(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"Prefect's server did not start. See {log}")
            time.sleep(0.5)
        yield server


def _is_healthy(port: int) -> bool:
    connection = HTTPConnection(LOOPBACK, port, timeout=5)
    try:
        connection.request("GET", "/api/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


def worker_arguments(pool: str, queue: str | None = None) -> list[str]:
    """One run at a time: each uses every core."""
    queues = ["--work-queue", queue] if queue else []
    return ["--no-prompt", "worker", "start", "--pool", pool, "--type", "process", "--limit", "1", *queues]


def watch(processes: dict[str, Process]) -> None:
    """Wait until one of these processes ends. None should, so that is an error."""
    while not (ended := [name for name, process in processes.items() if process.poll() is not None]):
        time.sleep(0.5)
    raise RunError(f"Prefect's {ended[0]} has stopped. See its log, and start again.")
