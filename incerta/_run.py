"""A lab's run, in a process of its own.

So the run's time limit ends the run and not the caller, its memory is given back, and it does not matter which
database files or modules the caller has open.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryFile

from incerta._arguments import StrPath, day, folder
from incerta._errors import RunError, UsageError
from incerta._layers import ROOT

_START = "import sys; sys.path.insert(0, sys.argv.pop(1)); from incerta._child import main; main()"


@dataclass(frozen=True)
class Outcome:
    """A run that has published. Printed, it is what `incerta run` says when it ends."""

    run_id: int
    is_partial: bool
    """Whether a whole file or source was refused, or some output was not delivered: the command's exit status 3."""
    faults: list[str]
    """The part of that which is for IT: a database or folder that did not answer, or output that was not delivered."""
    lines: list[str]
    published: Path
    """The folder of the published tables and the report."""

    def __str__(self) -> str:
        return "\n".join(self.lines)


def run(
    lab: StrPath,
    *,
    as_of: date | str | None = None,
    wait: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Outcome:
    """Read a lab's new QC data, compute the uncertainties and publish them, as `incerta run --no-prefect` does.

    It prints nothing. It does send the notifications that the lab's settings ask for.

    Args:
        lab: The lab folder.
        as_of: Leave out results measured after this date.
        wait: If another run is in progress in this lab, wait for it instead of raising `RunError`.
        progress: Called with a line of text at each step, such as `print`.

    Raises:
        UsageError: The folder is not a lab, or its settings have a mistake.
        RunError: The run failed. What was published before is unchanged.
    """
    root = folder(lab)
    orders = json.dumps({"lab": str(root), "as_of": day("as_of", as_of), "wait": bool(wait)}, default=str)
    command = [sys.executable, "-P", "-c", _START, str(ROOT), orders]
    with TemporaryFile() as errors:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors) as child:
            try:
                last = {}
                for last in map(json.loads, child.stdout or ()):
                    if "progress" in last and progress:
                        progress(last["progress"])
            except BaseException:
                child.kill()  # a run that is cut short is safe
                raise
        if "outcome" in last:
            return Outcome(**last["outcome"] | {"published": Path(last["outcome"]["published"])})
        if "usage_error" in last:
            raise UsageError(last["usage_error"])
        errors.seek(0)
        said = errors.read().decode(errors="replace").strip()
    raise RunError(last.get("run_error") or f"The run in {root} ended with status {child.returncode}.\n{said}".strip())
