"""Prefect's settings. They are read when it is imported, so call this first."""

import os

from warehouse.lab import Lab


def configure_prefect(lab: Lab) -> None:
    """Without PREFECT_API_URL, keep Prefect's records in the lab, out of reach of a profile that points elsewhere."""
    if not os.environ.get("PREFECT_API_URL"):
        home = lab.warehouse / "prefect"
        os.environ.setdefault("PREFECT_HOME", str(home))
        os.environ["PREFECT_PROFILES_PATH"] = str(home / "profiles.toml")
        os.environ["PREFECT_SERVER_ALLOW_EPHEMERAL_MODE"] = "true"
        home.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", "INFO")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, [bypass, "127.0.0.1", "localhost"]))
