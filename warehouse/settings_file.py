"""Changing incerta.toml, and keeping what a person wrote in it."""

import shutil
from typing import Any

import tomlkit
from tomlkit.items import Array

from contracts.errors import UsageError
from contracts.language import Message
from contracts.settings import parse_settings
from contracts.settings.series import SeriesSettings
from contracts.settings.sources import Source
from contracts.settings.writing import as_toml, source_text
from transforms.cells.keys import name_key
from warehouse.durable import drafted
from warehouse.lab import Lab


def write_settings(lab: Lab, text: str) -> None:
    """All at once. A link to the file stays one, and the file keeps its permissions."""
    target = lab.settings_file.resolve()
    with drafted(target) as draft:
        draft.write_bytes(text.encode())
        if target.exists():
            shutil.copymode(target, draft)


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


def with_values(text: str, sections: dict[str, dict[str, Any]]) -> str:
    """Set keys of plain sections, such as [defaults]. None takes a key out."""
    document = _parsed(text)
    for name, values in sections.items():
        for key, value in values.items():
            is_loose = name == "defaults" and key in document  # a lab-wide key may stand before any section
            if is_loose or value is not None or name in document:
                _put(document if is_loose else document.setdefault(name, tomlkit.table()), {key: value})
    return _checked(document, text)


def with_series_values(text: str, names: dict[str, str], values: dict[str, Any]) -> str:
    """Set one series' own settings, in the block that names its analyte, method and matrix. None takes a key out.

    A block that names less may hold for other series too, so it is left as it is.
    """
    for key in values.keys() - SeriesSettings.model_fields.keys():
        raise UsageError(Message('"{}" is not a setting of a series.', key))
    document = _parsed(text)
    blocks = document.setdefault("series", tomlkit.aot())
    own = [b for b in blocks if all(key in b and name_key(b[key]) == name_key(name) for key, name in names.items())]
    if not own:
        own = [tomlkit.inline_table() if isinstance(blocks, Array) else tomlkit.table()]
        own[0].update(names)
        blocks.append(own[0])
    _put(own[-1], values)
    return _checked(document, text)


def _parsed(text: str) -> tomlkit.TOMLDocument:
    parse_settings(text)
    return tomlkit.parse(text.replace("\r\n", "\n"))


def _put(table: Any, values: dict[str, Any]) -> None:
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value


def _checked(document: tomlkit.TOMLDocument, before: str) -> str:
    text = tomlkit.dumps(document)
    parse_settings(text)
    return text.replace("\n", "\r\n") if "\r\n" in before else text
