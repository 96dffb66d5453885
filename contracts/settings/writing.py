"""Settings as the text that a user would write."""

import json

from pydantic.fields import FieldInfo


def shown_value(field: FieldInfo) -> str:
    """A setting's example, or else its default."""
    return as_toml(field.examples[0] if field.examples else field.default)


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        keys = [key if key.isidentifier() and key.isascii() else as_toml(key) for key in value]
        return (
            "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
