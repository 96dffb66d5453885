"""Settings that say how files are read."""

import zoneinfo
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from contracts.settings.series import Section


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding; use a name like "cp1250"') from None
    return name


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone; use a name like "Europe/Paris"') from None
    return name


TimeZone = Annotated[str, AfterValidator(_known_zone)]


class Dialect(Section):
    """What a file cannot always tell about itself."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(default=None, examples=["dmy"])
    """How to read a date such as 03/04/2025, when the other dates of its column do not show the order: `dmy` (day
    first), `mdy` (month first) or `ymd` (year first)."""
    decimal_mark: Literal[".", ","] | None = Field(default=None, examples=[","])
    """The decimal mark, `.` or `,`. It says how to read 1,234 when the other numbers of the file do not show it."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(default=None, examples=["cp1250"])
    """The character encoding of text files that are neither UTF-8 nor UTF-16. Without it, cp1252 (Western European)."""
    timezone: TimeZone | None = Field(default=None, examples=["Europe/Paris"])
    """The time zone to which a time with an offset, such as 09:00+01:00, is converted. Without it, the offset is
    dropped and the time is taken as written."""
    hidden: Literal["use", "skip"] | None = Field(default=None, examples=["skip"])
    """Whether to `use` or `skip` a workbook's hidden sheets and its hidden or struck-out rows. Without it, they are
    used, and U is provisional."""
