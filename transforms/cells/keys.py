"""Single names. Quick to import: no polars."""

import hashlib
import unicodedata
from functools import lru_cache

SPACES = " \t\r\n\u00a0\u202f\u2009\u2007\u200b\ufeff"


@lru_cache(maxsize=100_000)
def name_key(name: str | None) -> str:
    """What two spellings of a name share: case and surrounding spaces do not count."""
    return unicodedata.normalize("NFC", name or "").strip(SPACES).lower()


def title(analyte: str, method: str | None, matrix: str | None) -> str:
    return " / ".join(filter(None, (analyte, method, matrix)))


def series_key_of(analyte: str, method: str | None, matrix: str | None) -> str:
    return "\x1f".join(map(name_key, (analyte, method, matrix)))


@lru_cache(maxsize=100_000)
def page_id(series_key: str) -> str:
    """A series' published `series_key`, which is also the id of its page in the report.

    It comes from its names, so that links last, and no name becomes a path.
    """
    return hashlib.sha256(series_key.encode()).hexdigest()[:12]
