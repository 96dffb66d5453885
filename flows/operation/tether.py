"""Runs a command until standard input closes, which it does however the process that holds the other end dies.

It is started as a script, as the leader of a new process group, and ends that whole group.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress


def _tether(seconds_to_stop: float, command: list[str]) -> None:
    must_stop = threading.Event()
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, lambda *_: None)  # these are meant for the command, which is in the same group
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def stop_after(event: Callable[[], object]) -> None:
        event()
        must_stop.set()

    for event in (lambda: os.read(0, 1), child.wait):
        threading.Thread(target=stop_after, args=[event], daemon=True).start()
    must_stop.wait()
    if sys.platform == "win32":
        if child.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True, check=False)
        os._exit(0)
    os.killpg(os.getpid(), signal.SIGTERM)
    with suppress(subprocess.TimeoutExpired):
        child.wait(seconds_to_stop)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _tether(float(sys.argv[1]), sys.argv[2:])
