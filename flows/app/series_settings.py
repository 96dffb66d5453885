"""The form for the settings of a series, read and checked."""

from typing import Any

from pydantic import ValidationError
from starlette.datastructures import FormData

from contracts.errors import UsageError
from contracts.language import Message, Word
from contracts.settings.series import SeriesSettings
from flows.app.fields import typed_date
from flows.app.forms import about_field, number_of, text_of
from flows.app.series_fields import FIELDS, Field
from flows.typed_values import checked_specification
from transforms.qc_data.own_settings import Holding

_SWITCH = {"false": False, "true": True}


def changed_values(form: FormData) -> dict[str, Any]:
    """Only what the person changed since the page was opened, so that a colleague's change stays. Empty is None."""
    changed = [one for one in FIELDS if one.key in form and text_of(form, one.key) != text_of(form, f"was:{one.key}")]
    return {one.key: _value(one, form) for one in changed}


def _value(field: Field, form: FormData) -> Any:
    text = text_of(form, field.key)
    if field.is_date:
        with about_field(field.label):
            return typed_date(text)
    value = _SWITCH.get(text, text or None) if field.choices else number_of(form, field.key, field.label)
    try:
        SeriesSettings.model_validate({} if value is None else {field.key: value})
    except ValidationError:
        is_too_low = isinstance(value, float) and -1e50 < value <= 0
        why = Message("it must be above zero, or empty.") if is_too_low else Message('"{}" is not possible here.', text)
        raise UsageError(Message("{}: {}", Word(field.label), why)) from None
    return value


def require_limits_in_order(held: dict[str, Holding]) -> None:
    checked_specification({"lower": held["lower_limit"].value, "upper": held["upper_limit"].value})
