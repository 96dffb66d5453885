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
    """`dmy`, `mdy` or `ymd`: how to read 03/04/2025 when no row of the column settles it."""
    decimal_mark: Literal[".", ","] | None = Field(default=None, examples=[","])
    """`.` or `,`: how to read 1,234 when no other number in the file settles it."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(default=None, examples=["cp1250"])
    """The code page of text files that are neither UTF-8 nor UTF-16. Without it, cp1252."""
    timezone: TimeZone | None = Field(default=None, examples=["Europe/Paris"])
    """The zone that times with an offset are converted to. Without it, they keep their clock time."""
    hidden: Literal["use", "skip"] | None = Field(default=None, examples=["skip"])
    """`use` or `skip`: what to do with hidden sheets, and hidden or struck-out rows. Without it, they are a doubt."""
