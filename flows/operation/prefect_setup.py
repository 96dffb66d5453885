"""Prefect's settings. They are read when it is imported, so call this first."""

import hashlib
import os
import re
import secrets
from pathlib import Path

from contracts.errors import UsageError
from flows.operation.environment import PRIVACY
from warehouse.lab import Lab, read_text

_SERVER_AUTH, _CLIENT_AUTH = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"


def configure_prefect(lab: Lab) -> None:
    """Without PREFECT_API_URL, keep Prefect's records in the lab, out of reach of a profile that points elsewhere."""
    if not os.environ.get("PREFECT_API_URL"):
        home = lab.warehouse / "prefect"
        os.environ.setdefault("PREFECT_HOME", str(home))
        os.environ["PREFECT_PROFILES_PATH"] = str(home / "profiles.toml")
        os.environ["PREFECT_SERVER_ALLOW_EPHEMERAL_MODE"] = "true"
        home.mkdir(parents=True, exist_ok=True)
        _use_credentials(_own_credentials() or _new_credentials())
    _configure_client()


def keep_credentials(lab: Lab) -> Path | None:
    """Give the lab's server the same credentials at each start. Returns their file, unless the user has set others.

    Whoever can reach Prefect's API can make a worker run any command, and every account can reach the loopback address.
    """
    if _own_credentials():
        return None
    path = lab.warehouse / "prefect" / "credentials.txt"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(mode=0o600)
    path.chmod(0o600)
    if not read_text(path).strip():
        path.write_text(_new_credentials(), encoding="utf-8")
    _use_credentials(read_text(path).strip())
    return path


def _own_credentials() -> str | None:
    return os.environ.get(_SERVER_AUTH) or os.environ.get(_CLIENT_AUTH)


def _new_credentials() -> str:
    return f"incerta:{secrets.token_urlsafe(24)}"


def _use_credentials(credentials: str) -> None:
    os.environ[_SERVER_AUTH] = os.environ[_CLIENT_AUTH] = credentials


def configure_for_server() -> None:
    if not os.environ.get("PREFECT_API_URL"):
        raise UsageError(
            "PREFECT_API_URL is not set. Set it to your Prefect server; for a single lab, `incerta serve` starts one."
        )
    _configure_client()


def _configure_client() -> None:
    os.environ.update(PRIVACY)
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
    os.environ.setdefault("PREFECT_LOGGING_LEVEL", "INFO")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, [bypass, "127.0.0.1", "localhost"]))


def prefect_cron(expression: str) -> str:
    """The schedule as Prefect spells it: the month's last Friday, 5L, is L5 there."""
    minute, hour, day, month, weekday = expression.upper().split()
    is_counted = [bool(re.search("[L#]", one)) for one in weekday.split(",")]
    if "LW" in day.split(","):
        trouble = "LW, the last working day of the month. Use L for the last day, or 5L for the last Friday"
    elif any(is_counted) and (day != "*" or not all(is_counted)):
        trouble = "a weekday with L or # together with other days. Keep one or the other"
    elif "L" in weekday:
        return " ".join([minute, hour, day, month, re.sub(r"(\d)L", r"L\1", weekday)])
    else:
        return expression
    raise UsageError(
        f'incerta.toml, schedule > cron: Prefect cannot follow "{expression}", as it has {trouble}; or let another '
        "scheduler start `incerta run`."
    )


def slug(lab_path: str) -> str:
    """A lab's name in Prefect. Two labs may have folders of one name."""
    name = re.sub("[^a-z0-9]+", "-", re.split(r"[\\/]", lab_path.rstrip("\\/"))[-1].lower()).strip("-")
    return f"{name or 'lab'}-{hashlib.sha256(lab_path.encode()).hexdigest()[:6]}"
