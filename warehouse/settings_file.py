"""Changing incerta.toml, and keeping what a person wrote in it."""

import shutil
import tomllib
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable

from contracts.errors import UsageError
from contracts.language import Message
from contracts.settings import parse_settings
from contracts.settings.series import SeriesSettings
from contracts.settings.sources import Source
from contracts.settings.writing import as_toml, source_text
from transforms.cells.keys import name_key
from transforms.qc_data.names import renamed
from transforms.qc_data.own_settings import blocks_for, is_own
from warehouse.durable import drafted
from warehouse.lab import Lab

_Table = MutableMapping[str, Any]
_NewTable = Callable[[], _Table]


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
    text = with_values(text, {"defaults": defaults}) if defaults else text
    for column, names in aliases.items():
        text = _with_aliases(text, column, names)
    document = tomlkit.parse(text)
    if isinstance(listed := document.get("sources"), Array):
        for source in reversed(sources):
            listed.insert(0, tomlkit.parse(f"source = {as_toml(source)}")["source"])
        text = tomlkit.dumps(document)
    else:
        text = _with_blocks(tomlkit.dumps(document), "\n".join(map(source_text, sources)))
    if parse_settings(text).sources != [*map(Source.model_validate, sources), *before.sources]:
        raise UsageError(
            Message("incerta.toml is laid out in a way that `import` cannot add to. Add the description by hand.")
        )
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

    def change(top: _Table, new: _NewTable) -> None:
        for name, values in sections.items():
            for key, value in values.items():
                is_loose = name == "defaults" and key in top  # a lab-wide key may stand before any section
                if is_loose:
                    _put(top, {key: value})
                if key in top.get(name, {}) or not (is_loose or value is None):
                    _put(_section(top, name, new), {key: value})

    return _changed(text, change)


def with_series_values(text: str, names: dict[str, str], values: dict[str, Any]) -> str:
    """Set one series' own settings, in the block that names its analyte, method and matrix. None takes a key out.

    A block that names less may hold for other series too, so it is left as it is.
    """
    for key in values.keys() - SeriesSettings.model_fields.keys():
        raise UsageError(Message('"{}" is not a setting of a series.', key))
    settings = parse_settings(text)
    own = [at for at, block in blocks_for(settings, names) if is_own(block)]
    given = {key: value for key, value in values.items() if value is not None}

    def change(top: _Table, _: _NewTable) -> None:
        for at in own:  # of several, the last one wins
            block = top["series"][at]
            _put(block, {key: value for key, value in values.items() if key in block or at == own[-1]})
        if given and not own:
            blocks = top.setdefault("series", [] if type(top) is dict else tomlkit.aot())
            block = tomlkit.inline_table() if isinstance(blocks, Array) else {}
            block.update(names | given)
            blocks.append(block)

    return _changed(text, change)


def with_alias(text: str, column: str, other: str, name: str | None) -> str:
    """Let `other` stand for `name`, or for itself again. What stood for `other` then stands for `name` too."""
    known: dict[str, str] = getattr(parse_settings(text).aliases, column)
    final = renamed(name, known)
    if name is not None and name_key(final) == name_key(other):
        raise UsageError(Message('"{}" and "{}" count as one already.', other, name))
    changes: dict[str, str | None] = {key: None for key in known if name_key(key) == name_key(other)}
    if final:
        changes |= {key: final for key in known if name_key(known[key]) == name_key(other)} | {other: final}
    return _with_aliases(text, column, changes)


def _with_aliases(text: str, column: str, changes: Mapping[str, str | None]) -> str:
    def change(top: _Table, new: _NewTable) -> None:
        _put(_section(_section(top, "aliases", new), column, new), changes)

    return _changed(text, change) if changes else text


def _section(table: _Table, name: str, new: _NewTable) -> _Table:
    if name not in table:
        table[name] = tomlkit.inline_table() if isinstance(table, InlineTable) else new()
    section: _Table = table[name]
    return section


def _put(table: _Table, values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value


def _changed(text: str, change: Callable[[_Table, _NewTable], None]) -> str:
    """The change is made to the text and to its plain data, and the two must agree: so nothing else has changed.

    A new section can capture the dotted keys that follow it in the file. Then it is written in braces instead.
    """
    parse_settings(text)
    data = tomllib.loads(text)
    change(data, dict)
    wanted = parse_settings("\n".join(f"{key} = {as_toml(value)}" for key, value in data.items()))
    lines = text.replace("\r\n", "\n").removesuffix("\n") + "\n" * bool(text)
    for new in (dict, tomlkit.inline_table):
        with suppress(TOMLKitError, UsageError):
            document = tomlkit.parse(lines)
            change(document, new)
            if parse_settings(after := tomlkit.dumps(document)) == wanted:
                return after.replace("\n", "\r\n") if "\r\n" in text else after
    raise UsageError(Message("incerta.toml is laid out in a way that Incerta cannot change safely. Change it by hand."))
