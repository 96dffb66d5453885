"""Telling people of a failed run or a new serious finding, through Apprise. Off unless the settings ask for it."""

import json
import logging
import os
import tomllib
from contextlib import suppress

import polars as pl
from pydantic import ValidationError

from contracts.findings import SEVERITIES
from contracts.settings.operation import Notifications
from warehouse.durable import drafted
from warehouse.lab import Lab

MOST_LISTED = 50


def notification_settings(settings_text: str) -> Notifications:
    """This section alone, so that a mistake elsewhere in the file can still be reported."""
    try:
        return Notifications.model_validate(tomllib.loads(settings_text).get("notifications", {}))
    except (tomllib.TOMLDecodeError, ValidationError):
        return Notifications()


def send(lab: Lab, settings: Notifications, title: str, body: str) -> list[str]:
    """Returns what to tell the user if it was not sent. The URLs hold passwords, and are never shown."""
    if not settings.url_env:
        return []
    from apprise import Apprise, NotifyFormat

    logging.getLogger("apprise").disabled = True
    receivers, urls = Apprise(), os.environ.get(settings.url_env, "").split()
    if not urls or not all(receivers.add(url) for url in urls):
        return [f"No notification was sent: {settings.url_env} does not hold Apprise URLs. Set it."]
    if not receivers.notify(body, f"Incerta, {lab.root.name}: {title}", body_format=NotifyFormat.TEXT):
        return [f"A notification could not be delivered. Check the receivers in {settings.url_env}."]
    return []


def send_new_findings(lab: Lab, settings: Notifications, findings: pl.DataFrame) -> list[str]:
    """A finding is sent once, and again only if it goes away and comes back. One that was not delivered is retried."""
    if not settings.url_env:
        return []
    memory = lab.warehouse / "notified.json"
    sent: set[str] = set()
    with suppress(OSError, ValueError):
        sent = set(json.loads(memory.read_text(encoding="utf-8")))
    serious = findings.filter(pl.col("severity").is_in(SEVERITIES[: SEVERITIES.index(settings.min_severity) + 1]))
    serious = serious.with_columns(key=pl.struct("code", "analyte", "method", "matrix", "subject").struct.json_encode())
    new = [
        f"{severity}: {text}"
        for key, severity, text in serious.select("key", "severity", "message").rows()
        if key not in sent
    ]
    if new:
        more = [f"… and {len(new) - MOST_LISTED} more; see the findings table."] * (len(new) > MOST_LISTED)
        if problems := send(lab, settings, f"new findings: {len(new)}", "\n\n".join(new[:MOST_LISTED] + more)):
            return problems
    with suppress(OSError), drafted(memory) as draft:
        draft.write_text(json.dumps(serious["key"].to_list()), encoding="utf-8")
    return []
