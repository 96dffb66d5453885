"""Telling people of a failed run or a new serious finding, through Apprise. Off unless the settings ask for it."""

import hashlib
import json
import logging
import os
import re
import secrets
import tomllib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from contracts.findings import SEVERITIES, URGENT
from contracts.language import ENGLISH, Language
from contracts.settings.operation import Notifications
from warehouse.durable import drafted
from warehouse.lab import Lab

if TYPE_CHECKING:
    import polars as pl

MOST_LISTED = 50
IN_FULL = 3
"""How many findings of one cause a notice gives in full."""
_NOT_SENT, _NOT_DELIVERED = "No notification was sent", "A notification could not be delivered"
_SHORTENED = "… (shortened)"
_SECTION = re.compile(r"(?ms)^[ \t]*\[+[ \t]*notifications\b.*?(?=^[ \t]*\[|\Z)|^[ \t]*notifications\b[^\n]*")
_VARIABLE = re.compile(r"""(?m)^[^#\n]*?\burl_env\s*=\s*["']?([A-Za-z_]\w*)""")


def notification_settings(settings_text: str) -> Notifications:
    """This section alone, so that a mistake elsewhere in the file, or even in it, can still be reported."""
    with suppress(ValueError, RecursionError):
        return Notifications.model_validate(tomllib.loads(settings_text).get("notifications", {}))
    found = _VARIABLE.search("\n".join(_SECTION.findall(settings_text)))
    return Notifications(url_env=found[1] if found else None)


def remember_settings(lab: Lab, settings: Notifications) -> None:
    """Keep these settings for a night on which incerta.toml cannot be read. They name variables, and hold no URL."""
    if settings != remembered_settings(lab):
        with suppress(OSError), drafted(lab.warehouse / "notifications.json") as draft:
            draft.write_text(settings.model_dump_json(), encoding="utf-8")


def remembered_settings(lab: Lab) -> Notifications:
    try:
        return Notifications.model_validate_json((lab.warehouse / "notifications.json").read_bytes())
    except (OSError, ValueError):
        return Notifications()


def send(lab: Lab, settings: Notifications, title: str, body: str) -> list[str]:
    """Returns what to tell the user if it was not sent. The URLs hold passwords, and are never shown."""
    if not settings.url_env:
        return []
    return _problems(settings, [_deliver(lab, url, title, [body]) for url in _urls(settings)])


def is_about_delivery(notice: str) -> bool:
    """Whether this notice says that a receiver failed. It is not sent on, or the others would get it nightly."""
    return notice.startswith((_NOT_SENT, _NOT_DELIVERED))


def send_new_items(
    lab: Lab, settings: Notifications, findings: "pl.DataFrame", uncertainty: "pl.DataFrame", words: Language = ENGLISH
) -> list[str]:
    """Send each receiver the findings that it has not had, by cause, urgent ones first. Acknowledged ones are left
    out.
    """
    if not settings.url_env:
        return []
    from flows.telling import paragraphs
    from transforms.review.agenda import agenda

    keyed = _wanted(findings.remove("is_acknowledged"), settings)
    shown = [item.findings["key"] for item in agenda(_with_keys(findings), uncertainty)]
    keys = set(keyed["key"]) & {key for own in shown for key in own}

    def told(unsent: set[str]) -> list[str]:
        items = agenda(keyed.filter(keyed["key"].is_in(list(unsent))), uncertainty)
        return ["\n\n".join(paragraphs(item, IN_FULL, words)) for item in items]

    return _send_once(lab, settings, keys, told, words)


def send_new_findings(lab: Lab, settings: Notifications, findings: "pl.DataFrame") -> list[str]:
    """Like `send_new_items`, but with a paragraph for each finding."""
    if not settings.url_env:
        return []
    rows = _wanted(findings, settings).select("key", "severity", "message").rows()

    def told(unsent: set[str]) -> list[str]:
        return [f"{severity}: {text}" for key, severity, text in rows if key in unsent]

    return _send_once(lab, settings, {key for key, _, _ in rows}, told, ENGLISH)


def _wanted(findings: "pl.DataFrame", settings: Notifications) -> "pl.DataFrame":
    is_serious = findings["severity"].is_in(SEVERITIES[: SEVERITIES.index(settings.min_severity) + 1])
    return _with_keys(findings.filter(is_serious | (findings["code"].is_in(URGENT) & settings.always_urgent)))


def _with_keys(findings: "pl.DataFrame") -> "pl.DataFrame":
    names = findings.select("code", "analyte", "method", "matrix", "subject")
    return findings.with_columns(key=names.to_struct().struct.json_encode())


def _send_once(
    lab: Lab, settings: Notifications, keys: set[str], told: Callable[[set[str]], list[str]], words: Language
) -> list[str]:
    """Each receiver gets a finding once, and again only if it goes away and comes back. A failed one is retried."""
    memory, outcomes = _Memory(lab), []
    for url in _urls(settings):
        sent = memory.sent_to(url)
        if unsent := keys - sent:
            outcomes.append(_deliver(lab, url, words.say("new findings: {}", len(unsent)), told(unsent)))
            sent |= keys if outcomes[-1] else set()
    memory.save(keys)
    is_unset = not _urls(settings) and keys - memory.sent_to_any()
    return _problems(settings, outcomes) if outcomes or is_unset else []


class _Memory:
    """The findings that each receiver has had. A receiver is known by a slow, salted checksum of its URL."""

    def __init__(self, lab: Lab) -> None:
        self.path, self.salt = lab.warehouse / "notified.json", secrets.token_hex(16)
        self.sent: dict[str, set[str]] = {}
        self.sent_to_all: set[str] = set()
        self.in_use: set[str] = set()
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            saved = json.loads(self.path.read_text(encoding="utf-8"))
            if isinstance(saved, list):  # the earlier form, with one list for all receivers
                self.sent_to_all = set(saved)
            else:
                self.salt, self.sent = str(saved["salt"]), {name: set(own) for name, own in saved["sent"].items()}

    def sent_to(self, url: str) -> set[str]:
        name = hashlib.pbkdf2_hmac("sha256", os.fsencode(url), self.salt.encode(), 50_000).hex()[:16]
        self.in_use.add(name)
        return self.sent.setdefault(name, set(self.sent_to_all))

    def sent_to_any(self) -> set[str]:
        return self.sent_to_all.union(*self.sent.values())

    def save(self, open_keys: set[str]) -> None:
        """A run without the variable, such as one started by hand, forgets no receiver."""
        sent = {name: sorted(self.sent[name] & open_keys) for name in sorted(self.in_use or self.sent)}
        saved = {"salt": self.salt, "sent": sent} if sent else sorted(self.sent_to_all & open_keys)
        with suppress(OSError), drafted(self.path) as draft:
            draft.write_text(json.dumps(saved), encoding="utf-8")


def _urls(settings: Notifications) -> list[str]:
    return list(dict.fromkeys(os.environ.get(str(settings.url_env), "").split()))


def _deliver(lab: Lab, url: str, title: str, paragraphs: Sequence[str]) -> bool | None:
    """None if Apprise does not know the URL."""
    from apprise import Apprise, NotifyFormat, OverflowMode

    logging.getLogger("apprise").disabled = True
    receivers, title = Apprise(), f"Incerta, {lab.root.name}: {title}"
    if not receivers.add(url):
        return None
    room = 1_000_000
    receiver: Any
    for receiver in receivers:
        if receiver.overflow_mode != OverflowMode.SPLIT:
            receiver.overflow_mode = OverflowMode.TRUNCATE  # its own markup can make a message that fits too long
            room = min(room, receiver.body_maxlen - len(title) - 4)
    return bool(receivers.notify(_fitted(paragraphs, room), title, body_format=NotifyFormat.TEXT))


def _fitted(paragraphs: Sequence[str], room: int) -> str:
    """As many whole paragraphs as there is room for, and the count of the rest. A first that is too long is cut."""

    def rest(n_listed: int) -> str:
        n_left = len(paragraphs) - n_listed
        return f"\n\n… and {n_left} more; see the findings table." if n_left else ""

    for n_listed in range(min(len(paragraphs), MOST_LISTED), 0, -1):
        if len(text := "\n\n".join(paragraphs[:n_listed]) + rest(n_listed)) <= room:
            return text
    return paragraphs[0][: max(room - len(_SHORTENED + rest(1)), 40)] + _SHORTENED + rest(1)


def _problems(settings: Notifications, outcomes: list[bool | None]) -> list[str]:
    if all(outcome is None for outcome in outcomes) and len(outcomes) == len(_urls(settings)):
        return [f"{_NOT_SENT}: {settings.url_env} does not hold Apprise URLs. Set it."]
    return [] if all(outcomes) else [f"{_NOT_DELIVERED}. Check the receivers in {settings.url_env}."]
