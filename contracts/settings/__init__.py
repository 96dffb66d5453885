"""incerta.toml."""

import tomllib
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError, field_validator, model_validator

from contracts.errors import UsageError, nearest
from contracts.language import Message, joined, translatable
from contracts.settings.operation import App, Notifications, Publish, Schedule, Wording
from contracts.settings.reading import Dialect
from contracts.settings.series import Section, SeriesBlock, SeriesSettings
from contracts.settings.sources import Aliases, Source

Model = TypeVar("Model", bound=BaseModel)
_OR = translatable("{} Or: {}")


class Defaults(SeriesSettings, Dialect, Wording):
    pass


class Settings(Section):
    defaults: Defaults = Defaults()
    series: list[SeriesBlock] = []  # noqa: RUF012
    sources: list[Source] = []  # noqa: RUF012
    aliases: Aliases = Aliases()
    schedule: Schedule = Schedule()
    notifications: Notifications = Notifications()
    publish: Publish = Publish()
    app: App = App()

    @model_validator(mode="before")
    @classmethod
    def _lab_wide_keys_may_stand_first(cls, data: dict[str, Any]) -> dict[str, Any]:
        """They belong to no series, so the top of the file is as natural a place as [defaults]."""
        loose = {key: data[key] for key in (*Dialect.model_fields, *Wording.model_fields) if key in data}
        if not loose or not isinstance(data.get("defaults", {}), dict):
            return data
        return {key: data[key] for key in data.keys() - loose} | {"defaults": loose | data.get("defaults", {})}

    @field_validator("sources")
    @classmethod
    def _names_differ(cls, sources: list[Source]) -> list[Source]:
        names = [source.name for source in sources if source.url_env]
        if len(set(names)) < len(names):
            raise ValueError("two databases have the same name; rename one")
        return sources


def parse_settings(text: str, file: str = "incerta.toml") -> Settings:
    return parse_toml(Settings, text, file)


def parse_toml(model: type[Model], text: str, file: str) -> Model:
    """Read TOML into a model, or say where each mistake is and how to mend it."""
    try:
        return validated(model, _loaded(text, file), file)
    except RecursionError:
        raise UsageError(
            Message("{} has lists or tables nested too deeply to be read. Remove the surplus brackets or dots.", file)
        ) from None


def _loaded(text: str, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(
            Message("{} is not valid TOML: {}. Text needs quotes, and decimals a point.", file, str(error))
        ) from None
    except ValueError:
        raise UsageError(Message("{} has a number of thousands of digits. Correct it.", file)) from None


def validated(model: type[Model], data: dict[str, Any], file: str) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for detail in error.errors():
            place, owner = _locate(model, detail["loc"])
            problems.setdefault(place, []).append(_explain(detail, owner, model))
        lines = [
            Message("{}, {}: {}", file, place or Message("top level"), reduce(partial(Message, _OR), texts))
            for place, texts in problems.items()
        ]
        raise UsageError(joined("\n", lines)) from None


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _inner_model(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_inner_model, get_args(annotation))), None)


def _locate(model: type[BaseModel], path: Sequence[str | int]) -> tuple[str, type[BaseModel]]:
    """The place of a mistake in the file's own words, and the section that it stands in."""
    words: list[str] = []
    for step in path:
        if isinstance(step, int):
            words[-1:] = [f"{words[-1]} no. {step + 1}"]
            continue
        words.append(step)
        annotation = _keys(model).get(step)
        inner = _inner_model(annotation)
        if annotation is not None and inner is None:
            break
        model = inner or model
    return " > ".join(words), model


def _explain(detail: Any, owner: type[BaseModel], root: type[BaseModel]) -> str:
    if detail["type"] == "extra_forbidden":
        key = str(detail["loc"][-1])
        for section, annotation in _keys(root).items():
            inner = _inner_model(annotation)
            if inner and key in _keys(inner) and inner is not Aliases:
                return Message('"{}" does not belong here. Move it to the {} section.', key, section)
        return Message('unknown key "{}". Did you mean "{}"?', key, nearest(key, _keys(owner)))
    if detail["type"] == "missing":
        return Message("this key is required. Add it.")
    if detail["type"] == "list_type":
        return Message("must be a list. For a section, write its name in double brackets, like [[series]].")
    if detail["type"] == "value_error":
        return f"{detail['ctx']['error']}."
    return f"{detail['msg'].replace('Input should', 'should')}, not {detail['input']!r}."
