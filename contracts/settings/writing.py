"""Settings as the text that a user would write."""

import json
import textwrap
from typing import Any

from pydantic.fields import FieldInfo

_SECTIONS = ("columns", "constants", "translate")
_WIDTH = 110


def shown_value(field: FieldInfo) -> str:
    """A setting's example, or else its default."""
    return as_toml(field.examples[0] if field.examples else field.default)


def as_toml(value: object) -> str:
    if value == {}:
        return "{}"
    if isinstance(value, dict):
        keys = [key if key.isidentifier() and key.isascii() else as_toml(key) for key in value]
        return (
            "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return (
        json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        if isinstance(value, str | bool)
        else str(value)
    )


def source_text(source: dict[str, Any]) -> str:
    """A `[[sources]]` block, a key a line."""
    lines = ["[[sources]]", *(_line(key, value) for key, value in source.items() if key not in (*_SECTIONS, "routes"))]
    for key in (key for key in _SECTIONS if key in source):
        lines += ["", f"[sources.{key}]", *(_line(name, value) for name, value in source[key].items())]
    for route in source.get("routes", []):
        lines += ["", "[[sources.routes]]", *(_line(key, value) for key, value in route.items())]
    return "\n".join(lines) + "\n"


def _line(key: str, value: object) -> str:
    """A long list is broken after its commas."""
    line = f"{key} = {as_toml(value)}"
    if (
        len(line) <= _WIDTH
        or not isinstance(value, dict)
        or len(value) > 1
        or not isinstance(listed := next(iter(value.values())), list)
    ):
        return line
    items = [as_toml(item).replace(" ", "\0") + "," for item in listed]
    wrapped = textwrap.wrap(" ".join(items), _WIDTH, break_long_words=False, break_on_hyphens=False)
    start = f"{key} = {as_toml({next(iter(value)): []}).removesuffix('] }')}"
    return "\n".join([start, *(f"    {one}" for one in wrapped), "] }"]).replace("\0", " ")
