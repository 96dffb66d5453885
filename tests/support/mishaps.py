"""Running a lab in a child process that something then happens to."""

import multiprocessing
import os
import resource
import signal
import sys
import threading
from pathlib import Path

from flows.cli import main

CHILDREN = multiprocessing.get_context("forkserver")
CHILDREN.set_forkserver_preload(
    ["flows.pipeline", "warehouse.publication.tables", "warehouse.report.publishing", "tests.support.mishaps"]
)


def _die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def _run(root, after_seconds, at_rename, largest_file):
    if after_seconds is not None:
        timer = threading.Timer(after_seconds, _die)
        timer.daemon = True
        timer.start()
    if at_rename:
        sys.addaudithook(lambda event, paths: event == "os.rename" and Path(paths[1]).match(at_rename) and _die())
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.exit(main(["run", "--no-prefect", "--lab", root]))


def run_with_mishap(bench, *, after_seconds=None, at_rename=None, largest_file=None):
    """Kill it after some time, or just before it renames a file to this pattern; or limit what it can write."""
    child = CHILDREN.Process(target=_run, args=(str(bench.root), after_seconds, at_rename, largest_file))
    child.start()
    child.join()
    return child.exitcode
