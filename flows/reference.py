"""Writes the manual's reference pages from the contracts: `make docs`."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic import BaseModel

from contracts.columns import Column
from contracts.findings import CODES
from contracts.inputs import KINDS
from contracts.inputs.kind import EXCLUDED, LABELS, MEASUREMENT
from contracts.published import INPUTS, RESULTS
from contracts.published.fields import SERIES, SERIES_NAMES
from contracts.settings.budget import Budget, Input
from contracts.settings.operation import Notifications, Publish, Schedule, Wording
from contracts.settings.reading import Dialect
from contracts.settings.series import SeriesSettings
from contracts.settings.sources import MODIFIERS, Aliases, Join, Pairs, Route, Source
from contracts.settings.writing import as_toml, shown_value

SETTINGS: dict[str, type[BaseModel]] = {
    "Series: in `[defaults]` or `[[series]]`": SeriesSettings,
    "Reading: in `[defaults]` or `[[sources]]`": Dialect,
    "`[[sources]]`": Source,
    "`[[sources.routes]]`": Route,
    "`pairs`, in a source or a route": Pairs,
    "`join`, in a source": Join,
    "`[aliases]`": Aliases,
    "Language: in `[defaults]`": Wording,
    "`[publish]`": Publish,
    "`[schedule]`": Schedule,
    "`[notifications]`": Notifications,
    "A file of `budgets/`": Budget,
    "An input of a budget": Input,
}


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def _meaning(column: Column) -> str:
    choices = (
        f" One of {', '.join(f'`{choice}`' for choice in column.choices)}." if 0 < len(column.choices) < 12 else ""
    )
    return column.description + choices + ("" if column.default is None else f" Default `{as_toml(column.default)}`.")


def _input_columns(columns: Iterable[Column]) -> str:
    rows = [(f"**{c.name}**" if c.required else c.name, _meaning(c), ", ".join(c.other_headers)) for c in columns]
    return _table(("Column", "Meaning", "Other headers"), rows)


def _published_columns(columns: Iterable[Column]) -> str:
    return _table(("Column", "Type", "Meaning"), [(f"`{c.name}`", c.type, _meaning(c)) for c in columns])


def _inputs() -> list[str]:
    parts = ["Bold columns are required.", "## Every kind", _input_columns((*LABELS, EXCLUDED))]
    parts += ["## Every dated kind", _input_columns(MEASUREMENT)]
    for name, kind in KINDS.items():
        needs = f" It needs {kind.alternatives}." if kind.one_of else ""
        parts += [
            f"## {name}",
            f"{kind.description}{' Dated.' if kind.window else ''}{needs}",
            _input_columns(kind.own_columns),
        ]
    return parts


def _tables() -> list[str]:
    parts = ["A table about series starts with these columns:", _published_columns(SERIES)]
    for name, table in RESULTS.items():
        parts += [
            f"## {name}",
            table.description,
            _published_columns(c for c in table.columns if c.name not in SERIES_NAMES),
        ]
    own = {column.name for column in KINDS["control_results"].columns}
    added = [column for column in INPUTS["control_results"].columns if column.name not in own]
    intro = (
        "Each has the current rows of its [kind](inputs.md), in the series' unit, and these columns where they apply:"
    )
    return [*parts, "## The input tables", intro, _published_columns(added)]


def _settings() -> list[str]:
    parts = []
    for title, section in SETTINGS.items():
        rows = [
            (
                f"`{field.alias or name}`",
                f"{'none; e.g. ' if field.examples else ''}`{shown_value(field)}`",
                field.description or "",
            )
            for name, field in section.model_fields.items()
            if section is not Source or name not in Dialect.model_fields
        ]
        parts += [f"## {title}", _table(("Setting", "Default", "Meaning"), rows)]
    modifiers = _table(("Column", "Meaning"), [(f"`{name}`", meaning) for name, meaning in MODIFIERS.items()])
    return [*parts, "## Columns that change another", "A source or a route can name these under `columns`.", modifiers]


def pages() -> dict[str, str]:
    findings = _table(("Code", "Severity", "Meaning"), [(f"`{code}`", *about) for code, about in CODES.items()])
    contents = {
        "inputs": ("Input columns", _inputs()),
        "tables": ("Published tables", _tables()),
        "settings": ("All settings", _settings()),
        "findings": ("Finding codes", [findings]),
    }
    note = "<!-- Written by `make docs` from contracts/. Change the contracts, not this page. -->"
    return {f"{name}.md": "\n\n".join([f"# {title}", note, *parts]) + "\n" for name, (title, parts) in contents.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8")
