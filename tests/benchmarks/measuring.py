"""Timing a command in a process of its own."""

import os
import platform
import subprocess
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def measure(*command):
    """Wall time and peak memory. The command must succeed."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed Incerta is compiled once, not at each start
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed:\n{errors.decode()[-3000:]}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss * (1 if platform.system() == "Darwin" else 1024) / 1e9)


def machine():
    return f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}"


def markdown_table(rows):
    """Each row is a dictionary of texts by heading."""
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
