"""Runs that the app starts. Each is `incerta run` in a process of its own, so the app holds no file while it lasts."""

import subprocess
import sys
import threading
from collections import deque
from typing import Any

from flows.republishing import published_as_of
from warehouse.lab import Lab

LINES_KEPT = 200


class Runner:
    """One run at a time. Whatever is asked for meanwhile is served by one more run after it."""

    def __init__(self, lab: Lab) -> None:
        self._lab, self._guard = lab, threading.Lock()
        self._lines: deque[str] = deque(maxlen=LINES_KEPT)
        self._wanted: list[bool] = []
        self._makes_demo = False
        self._thread: threading.Thread | None = None
        self._status: int | None = None

    def start(self, *, same_date: bool = False) -> None:
        """`same_date` keeps the --as-of date of the publication, as the commands approve and decide do."""
        with self._guard:
            self._wanted.append(same_date)
            if self._thread is None:
                self._lines.clear()
                self._thread = threading.Thread(target=self._work)
                self._thread.start()

    def start_demo(self) -> None:
        """The demo needs two runs and an approval, so its process is `incerta demo`."""
        self._makes_demo = True
        self.start()

    def state(self) -> dict[str, Any]:
        """`status` is the last run's exit status, and `lines` are what it has said."""
        with self._guard:
            return {"is_running": self._thread is not None, "status": self._status, "lines": list(self._lines)}

    def wait(self) -> None:
        if thread := self._thread:
            thread.join()

    def _work(self) -> None:
        while True:
            with self._guard:
                wanted, self._wanted = self._wanted, []
                if not wanted:
                    self._thread = None
                    return
            try:
                self._status = self._run(same_date=all(wanted))
            except Exception as error:
                self._note(f"incerta: {error}")
                self._status = 1

    def _arguments(self, *, same_date: bool) -> list[str]:
        if self._makes_demo:
            self._makes_demo = False
            return ["demo", str(self._lab.root)]
        as_of = published_as_of(self._lab) if same_date else None
        return ["run", "--wait", f"--lab={self._lab.root}", *([f"--as-of={as_of}"] if as_of else [])]

    def _run(self, *, same_date: bool) -> int:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "incerta", *self._arguments(same_date=same_date), "--no-prefect"],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            encoding="utf-8", errors="replace",
        ) as process:  # fmt: skip
            for line in process.stdout or ():
                self._note(line.rstrip())
        return process.returncode

    def _note(self, line: str) -> None:
        with self._guard:
            self._lines.append(line)
