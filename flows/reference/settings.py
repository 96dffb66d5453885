"""The page that lists every key of incerta.toml and of a budget."""

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from contracts.settings.budget import Budget, Input
from contracts.settings.operation import App, Notifications, Publish, Schedule, Wording
from contracts.settings.reading import Dialect
from contracts.settings.series import SeriesBlock, SeriesSettings
from contracts.settings.sources import MODIFIERS, Aliases, Join, Pairs, Route, Source
from contracts.settings.writing import shown_value
from flows.reference.markdown import paragraph, table

_ABOUT = """
This page lists every key of `incerta.toml` and of an uncertainty budget, for whoever edits those files.
[The settings file](settings-file.md) shows how to write them, and [the glossary](../glossary.md) explains the terms.
"""
_SECTIONS: dict[type[BaseModel], tuple[str, str]] = {
    SeriesSettings: ("Settings of a series", "Put these in `[defaults]` for all series, or in a `[[series]]` block."),
    SeriesBlock: ("`[[series]]`", "These keys say which series the block is for."),
    Dialect: ("Reading files", "Put these in `[defaults]` for all files, or in a `[[sources]]` block."),
    Source: ("`[[sources]]`", "Each block [describes an export or a database](../it/sources.md)."),
    Route: ("`[[sources.routes]]`", "Each route picks the rows of one kind from its source."),
    Pairs: ("`pairs`, in a source or a route", "These find the first result of a pair that is on two rows."),
    Join: ("`join`, in a source", "These [add the columns of another table](../it/sources.md#two-tables)."),
    Aliases: ("`[aliases]`", "These [merge two spellings of a name](input-files.md#series-and-units)."),
    Wording: ("Language", "Put this in `[defaults]`."),
    Publish: ("`[publish]`", "These say what each run publishes."),
    Schedule: ("`[schedule]`", "These time [the nightly run](../it/every-night.md)."),
    Notifications: ("`[notifications]`", "These say [who is told of a problem](../it/every-night.md#notifications)."),
    App: ("`[app]`", "These set up [the app for several people](../it/app.md#for-several-people)."),
    Budget: ("A file of `budgets/`", "Each file is one [uncertainty budget](../methods/approaches.md#gum-budgets)."),
    Input: ("An input of a budget", "Give each input its value, and its uncertainty in exactly one way."),
}
SETTINGS: dict[str, type[BaseModel]] = {title: section for section, (title, _) in _SECTIONS.items()}


def _own_fields(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """Without the keys that it inherits, which have a table of their own."""
    inherited = {name for base in _SECTIONS if base in section.__bases__ for name in base.model_fields}
    return {field.alias or name: field for name, field in section.model_fields.items() if name not in inherited}


def _row(key: str, field: FieldInfo) -> tuple[str, str, str]:
    is_unset = field.examples or field.default is None
    default = "required" if field.is_required() else "not set" if is_unset else f"`{shown_value(field)}`"
    example = f" Example: `{shown_value(field)}`" if field.examples else ""
    return f"`{key}`", default, f"{field.description}{example}"


def all_settings() -> list[str]:
    parts = [paragraph(_ABOUT)]
    for section, (title, about) in _SECTIONS.items():
        rows = [_row(key, field) for key, field in _own_fields(section).items()]
        parts += [f"## {title}", about, table(("Setting", "Default", "Meaning"), rows)]
    return [
        *parts,
        "## Columns that change another",
        "Besides [the input columns](inputs.md), a source or a route can name these under `columns`.",
        table(("Column", "Meaning"), [(f"`{name}`", meaning) for name, meaning in MODIFIERS.items()]),
    ]
