"""Adding to incerta.toml, and keeping what a person wrote in it."""

from typing import Any

import tomlkit
from tomlkit.items import Array

from contracts.errors import UsageError
from contracts.settings import parse_settings
from contracts.settings.sources import Source
from contracts.settings.writing import as_toml, source_text


def with_additions(
    text: str, sources: list[dict[str, Any]], defaults: dict[str, str], aliases: dict[str, dict[str, str]]
) -> str:
    """New sources go before the others, as the first that fits a file reads it."""
    line_end = "\r\n" if "\r\n" in text else "\n"
    before, text = parse_settings(text), text.replace("\r\n", "\n")
    document = tomlkit.parse(text)
    for key, value in defaults.items():
        document.setdefault("defaults", tomlkit.table())[key] = value
    for column, names in aliases.items():
        is_inline = isinstance(document.get("aliases"), tomlkit.items.InlineTable)
        section = document.setdefault("aliases", tomlkit.table(is_super_table=True))
        section.setdefault(column, tomlkit.inline_table() if is_inline else tomlkit.table()).update(names)
    if isinstance(listed := document.get("sources"), Array):
        for source in reversed(sources):
            listed.insert(0, tomlkit.parse(f"source = {as_toml(source)}")["source"])
        text = tomlkit.dumps(document)
    else:
        text = _with_blocks(tomlkit.dumps(document), "\n".join(map(source_text, sources)))
    if parse_settings(text).sources != [*map(Source.model_validate, sources), *before.sources]:
        raise UsageError("incerta.toml is laid out in a way that `import` cannot add to. Add the description by hand.")
    return text.replace("\n", line_end)


def _with_blocks(text: str, blocks: str) -> str:
    """Before the first source and the comments over it, or else at the end."""
    if not blocks:
        return text
    lines = text.splitlines(keepends=True)
    at = next((at for at, line in enumerate(lines) if line.replace(" ", "").startswith("[[sources]]")), None)
    if at is None:
        return f"{text.rstrip()}\n\n{blocks}".lstrip()
    while at and lines[at - 1].lstrip().startswith("#"):
        at -= 1
    return "".join([*lines[:at], blocks, "\n", *lines[at:]])
