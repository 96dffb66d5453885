"""Telling a monitor that a run went well. The monitor can then raise an alarm on a night when no run starts at all."""

import os

from contracts.settings.operation import Notifications

_SECONDS = 15


def send_heartbeat(settings: Notifications) -> list[str]:
    """Returns what to tell the user if it was not received. The URL is a secret, and is never shown."""
    if not (variable := settings.heartbeat_url_env):
        return []
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import urlopen

    url = os.environ.get(variable, "").strip()
    if not url.lower().startswith(("http://", "https://")):
        return [f"No heartbeat was sent: {variable} does not hold an http or https URL. Set it."]
    try:
        urlopen(url, timeout=_SECONDS).close()
    except (OSError, ValueError, HTTPException) as error:
        cause = f"HTTP status {error.code}" if isinstance(error, HTTPError) else "no answer"
        return [f"The heartbeat was not received ({cause}). Check the URL in {variable}."]
    return []
