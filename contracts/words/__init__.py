"""The words of laboratories' files, one TOML file a language. en.toml says what each section is for."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

_FIRST = ("en.toml", "fr.toml")


@cache
def _languages() -> list[dict[str, Any]]:
    names = sorted(path.name for path in files(__package__).iterdir() if len(path.name) == len("en.toml"))
    return [_load(name) for name in dict.fromkeys((*_FIRST, *names)) if name.endswith(".toml")]


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text(encoding="utf-8"))


@cache
def words(section: str) -> dict[str, tuple[str, ...]]:
    """For each meaning of a section, its words in every language."""
    found: dict[str, tuple[str, ...]] = {}
    for language in _languages():
        for meaning, listed in language.get(section, {}).items():
            found[meaning] = tuple(dict.fromkeys((*found.get(meaning, ()), *listed.split(", "))))
    return found


def header_words(column: str) -> tuple[str, ...]:
    """The headers that mean a column, the surest first."""
    return (*words("headers").get(column, ()), *words("loose_headers").get(column, ()))


@cache
def analyte_names() -> list[list[str]]:
    """Groups of names that mean one analyte."""
    return [group.split(", ") for group in _load("analytes.toml")["same"]]
