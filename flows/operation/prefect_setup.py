"""Prefect's settings. They are read when it is imported, so call this first."""

import hashlib
import os
import re

from contracts.errors import UsageError
from warehouse.lab import Lab


def configure_prefect(lab: Lab) -> None:
    """Without PREFECT_API_URL, keep Prefect's records in the lab, out of reach of a profile that points elsewhere."""
    if not os.environ.get("PREFECT_API_URL"):
        home = lab.warehouse / "prefect"
        os.environ.setdefault("PREFECT_HOME", str(home))
        os.environ["PREFECT_PROFILES_PATH"] = str(home / "profiles.toml")
        os.environ["PREFECT_SERVER_ALLOW_EPHEMERAL_MODE"] = "true"
        home.mkdir(parents=True, exist_ok=True)
    _configure_client()


def configure_for_server() -> None:
    if not os.environ.get("PREFECT_API_URL"):
        raise UsageError(
            "PREFECT_API_URL is not set. Set it to your Prefect server; for a single lab, `incerta serve` starts one."
        )
    _configure_client()


def _configure_client() -> None:
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", "INFO")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, [bypass, "127.0.0.1", "localhost"]))


def slug(lab_path: str) -> str:
    """A lab's name in Prefect. Two labs may have folders of one name."""
    name = re.sub("[^a-z0-9]+", "-", re.split(r"[\\/]", lab_path.rstrip("\\/"))[-1].lower()).strip("-")
    return f"{name or 'lab'}-{hashlib.sha256(lab_path.encode()).hexdigest()[:6]}"
