"""A user's own program, in a process and a project folder of its own."""

import os
import subprocess
import sys

from flows.operation.environment import PRIVACY
from tests.support.labs import ROOT

_OURS = {*PRIVACY, "_RJEM_MALLOC_CONF", "OPENBLAS_NUM_THREADS", "PYARROW_IGNORE_TIMEZONE", "SPARK_LOCAL_IP"}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def call(folder, *command, **env):
    """It must succeed. It gets none of the variables that Incerta, its libraries or Prefect's tests have set."""
    plain = {name: value for name, value in os.environ.items() if name not in _OURS and not name.startswith("PREFECT_")}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=plain | {"PYTHONPATH": ""} | env, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done


def python(folder, *arguments, **env):
    """With this checkout behind the folder on the search path, as after an editable install."""
    return call(folder, sys.executable, *arguments, **{"PYTHONPATH": str(ROOT)} | env)
