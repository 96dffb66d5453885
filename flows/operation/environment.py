"""The environment variables that Incerta sets. Libraries read them when they are imported, so they come first."""

import os
import sys

PRIVACY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
"""With these, Prefect sends no usage statistics."""


def before_importing_prefect() -> None:
    """A program that has imported Prefect itself has made its own choice, and its environment is left alone."""
    if "prefect" not in sys.modules:
        os.environ.update(PRIVACY)


def prepare_own_process() -> None:
    """For a process that Incerta has to itself, and those that it starts."""
    os.environ.update(PRIVACY)
    # polars hands freed memory back after half a second, and a large run would keep asking the system for it again.
    # With one arena, what one thread frees is used again by the others.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000,narenas:1,oversize_threshold:0")
    # A run makes thousands of short calls to polars. After each it would wait up to 5 ms for another thread's Python.
    sys.setswitchinterval(0.0005)
    # The matrices here are small, and idle BLAS threads would spin on the cores that polars needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
