"""Standard deliverables, which need no description. Each is a TOML file here, in the words of `[[sources]]`."""

from functools import cache
from importlib.resources import files

from contracts.settings import parse_toml
from contracts.settings.series import Section
from contracts.settings.sources import Source


class Standard(Section):
    has: list[str]
    """The headers that its table of results is known by. Without a header row, it is known by `source.files`."""
    passes_over: list[str] = []  # noqa: RUF012
    """Patterns of the files or sheets that come with it, and hold no results."""
    source: Source


@cache
def standards() -> list[Standard]:
    """Those that ask for most headers first, so that a newer version is not taken for an older one."""
    paths = sorted((path for path in files(__package__).iterdir() if path.name.endswith(".toml")), key=str)
    found = [parse_toml(Standard, path.read_text(encoding="utf-8"), path.name) for path in paths]
    return sorted(found, key=lambda standard: -len(standard.has))
