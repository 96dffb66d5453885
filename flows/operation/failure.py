"""Making a failure known, whatever else is broken: the settings, the store or the disk."""

from contextlib import suppress

from contracts.errors import UsageError
from contracts.settings.operation import Notifications
from flows.operation.last_run import LastRun, write_last_run
from flows.operation.notifications import notification_settings, remembered_settings, send
from warehouse.lab import Lab

_STOP_NOTE = "serve_stopped.txt"


def receivers_of(lab: Lab) -> Notifications:
    """Whom to notify, by the settings. If they have a mistake: by what can be read, or by the last good ones."""
    with suppress(UsageError, OSError):
        return lab.settings().notifications
    with suppress(UsageError, OSError):
        if (salvaged := notification_settings(lab.settings_text())).url_env:
            return salvaged
    return remembered_settings(lab)


def report_failure(lab: Lab, started_at: str, error: BaseException) -> list[str]:
    """Note it for `incerta status`, and notify. Returns what to tell the user if the notice was not sent."""
    message = str(error) or type(error).__name__
    write_last_run(lab, LastRun("failed", started_at, message=message))
    return send(lab, receivers_of(lab), "the run failed", f"{message}\nThe published figures are unchanged.")


def report_stop(lab: Lab, error: Exception) -> list[str]:
    """Notify that `serve` cannot go on. A service manager will keep restarting it, so each cause is sent once."""
    note, message = lab.warehouse / _STOP_NOTE, str(error) or type(error).__name__
    with suppress(OSError, ValueError):
        if note.read_text(encoding="utf-8") == message:
            return []
    problems = send(lab, receivers_of(lab), "serve has stopped", f"{message}\nNo run starts until it is back.")
    if not problems:
        with suppress(OSError, ValueError):
            note.write_text(message, encoding="utf-8")
    return problems


def forget_stop(lab: Lab) -> None:
    with suppress(OSError):
        (lab.warehouse / _STOP_NOTE).unlink(missing_ok=True)
