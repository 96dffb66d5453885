"""Numbers and limits as a person types them, on the command line or in the app."""

import re
from argparse import ArgumentTypeError
from typing import Any

from contracts.errors import UsageError
from contracts.language import Message
from transforms.reporting.conformity import GUARD_SETTINGS


def number(text: str) -> float:
    """A decimal comma is taken, unless it could mark thousands."""
    plain = text.strip().replace("−", "-")
    if plain.startswith(("<", ">")):
        raise ArgumentTypeError(Message("{} is a censored result, which has no uncertainty", text))
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", plain):
        raise ArgumentTypeError(
            Message("{} could be a decimal or thousands; write it with a point, or without the comma", text)
        )
    if not re.fullmatch(r"(?i)[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d\d?)?", plain):
        raise ArgumentTypeError(Message("{} is not a number", text))
    return float(plain.replace(",", "."))


def whole(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise ArgumentTypeError(Message("{} is not a whole number", text))
    return int(text)


def checked_specification(given: dict[str, Any]) -> dict[str, Any]:
    asked = {name: value for name, value in given.items() if value is not None}
    if asked.get("lower", float("-inf")) > asked.get("upper", float("inf")):
        raise UsageError(Message("the lower limit is above the upper limit. Swap them."))
    if set(GUARD_SETTINGS) <= set(asked):
        raise UsageError(Message("give the guard band either as a multiple of U or by a probability, not both."))
    if not 0 < asked.get("guard_band", 1) <= 10:
        raise UsageError(Message("the guard band is a multiple of U, above 0 and at most 10, such as 0.83."))
    if not 50 < asked.get("guard_probability_pct", 95) < 100:
        raise UsageError(Message("the guard band's probability is in percent, between 50 and 100, such as 95."))
    return asked
