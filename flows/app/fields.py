"""What a person typed into a form. An empty field is None."""

from argparse import ArgumentTypeError
from datetime import date

from contracts.errors import UsageError
from contracts.language import Message
from flows.typed_values import number


def typed_number(text: str) -> float | None:
    try:
        return number(text) if text.strip() else None
    except ArgumentTypeError as error:
        raise UsageError(Message("{}.", error.args[0])) from None


def typed_date(text: str) -> date | None:
    try:
        return date.fromisoformat(text.strip()) if text.strip() else None
    except ValueError:
        raise UsageError(Message('"{}" is not a date. Write it like 2025-03-14.', text)) from None
