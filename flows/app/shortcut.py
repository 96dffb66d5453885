"""A file to double-click, which starts the app on one lab."""

import shlex
import sys
from pathlib import Path

from contracts.errors import UsageError
from warehouse.lab import Lab


def write_shortcut(path: Path, lab: Lab) -> None:
    """A Windows batch file if it is named so, and else a shell script."""
    words = [sys.executable, "-P", "-m", "incerta", "app", "--lab", str(lab.root)]
    if path.suffix.lower() in (".cmd", ".bat"):
        line = " ".join('"' + word.replace("%", "%%") + "\\" * word.endswith("\\") + '"' for word in words)
        lines = ["@echo off", "chcp 65001 > nul", "title Incerta", line, "if errorlevel 1 pause"]
        text = "\r\n".join(lines) + "\r\n"
    else:
        text = f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n'
    try:
        path.write_bytes(text.encode())
        path.chmod(0o755)
    except OSError as error:
        raise UsageError(f"{path} cannot be written ({error.strerror}). Name another place.") from None
