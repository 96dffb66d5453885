"""Arguments that several functions take. Programs do not check types as the command line does, so these do."""

from datetime import date, datetime
from os import PathLike
from pathlib import Path

from incerta._errors import UsageError

StrPath = str | PathLike[str]


def folder(lab: StrPath) -> Path:
    if not isinstance(lab, str | PathLike):
        raise UsageError(f"lab must be the path of a lab folder, not {lab!r}.")
    return Path(lab).expanduser().resolve()


def day(name: str, given: date | str | None) -> date | None:
    if given is None:
        return None
    try:
        return date.fromisoformat(str(given.date() if isinstance(given, datetime) else given))
    except ValueError:
        raise UsageError(f'{name}: "{given}" is not a date. Write it like 2025-03-14.') from None
