"""A message as its template and its values, its stored form, and how a language words it."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property, lru_cache, reduce
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

from contracts.language.codes import CODE_NAMES

_PLACEHOLDER = re.compile(r"\{(\d*)\}")
_ALL_DIGITS = 12


def translatable(template: str) -> str:
    """Marks a template or word that is kept in a table, so that it reaches the catalogues. It stays English here."""
    return template


class Number(NamedTuple):
    value: float | None
    digits: int = 4
    """Significant digits."""
    unit: str | None = None


class Count(NamedTuple):
    """A large whole number, with its thousands set apart."""

    value: int


class Word(NamedTuple):
    """One of Incerta's own words, or a code such as `not_met`."""

    text: str


class Message(str):
    """A template and its values, which any language can word. Used as a plain text, it reads in English.

    To add to a message, nest it in another: joining it with `+` or in an f-string leaves only the English.
    """

    template: str
    values: tuple[Any, ...]

    def __new__(cls, template: str, *values: Any) -> Self:
        message = super().__new__(cls, ENGLISH.say(template, *values))
        message.template, message.values = template, values
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.template, *self.values)

    @classmethod
    def from_wording(cls, wording: str) -> Self:
        tree = json.loads(wording)
        return cls(tree["text"], *tree["values"])


def joined(separator: str, parts: Sequence[Any]) -> Message:
    """Messages or names, with a mark between them that is the same in every language."""
    return Message(separator.join(["{}"] * len(parts)), *parts)


def all_of(parts: Sequence[str]) -> str:
    return reduce(lambda first, second: Message("{} and {}", first, second), parts)


def any_of(parts: Sequence[str]) -> str:
    return reduce(lambda first, second: Message("{} or {}", first, second), parts)


def recalled(english: str, wording: str | None) -> str:
    """A stored text as a Message. One that was stored without its wording stays English."""
    return Message.from_wording(wording) if wording else english


def wording_of(text: str) -> str:
    """The stored form of a message: JSON, with its template as "text". A plain text is stored as the user's own."""
    tree = _tree(text) if isinstance(text, Message) else {"text": "{}", "values": [text]}
    return json.dumps(tree, ensure_ascii=False, separators=(",", ":"))


def _tree(value: Any) -> Any:
    match value:
        case Message():
            return {"text": value.template, "values": [_tree(one) for one in value.values]}
        case None | str() | dict():
            return value
        case Count(count):
            return {"count": int(count)}
        case Word(text):
            return {"word": text}
        case Number(number, digits, unit):
            if number is None or not math.isfinite(number):
                return _tree(number)
            return {"number": float(f"{number:.{digits}g}"), "digits": digits} | ({"unit": unit} if unit else {})
        case list() | tuple():
            return [_tree(one) for one in value]
        case Integral():
            return int(value)
        case Real() | Decimal() if math.isfinite(value):
            return float(value)
        case datetime():
            return value.isoformat(" ", "minutes")
        case BaseException(args=[Message() as message]):
            return _tree(message)
    return str(value)


@lru_cache(maxsize=4096)
def split_template(template: str) -> tuple[list[str], list[int]]:
    """The texts around the placeholders, and which value each placeholder takes."""
    parts = _PLACEHOLDER.split(template)
    return parts[::2], [int(index) if index else position for position, index in enumerate(parts[1::2])]


class Language:
    """`phrases` translates each template and word. What it lacks stays English."""

    def __init__(
        self,
        code: str,
        decimal_mark: str = ".",
        phrases: Mapping[str, str] | None = None,
        meanings: Mapping[str, str] | None = None,
        messages: Mapping[str, str] | None = None,
    ) -> None:
        self.code, self.decimal_mark = code, decimal_mark
        self.phrases = self.messages = {**(messages or {}), **(phrases or {})}
        self._meanings = dict(meanings or {})

    @cached_property
    def meanings(self) -> dict[str, str]:
        """What each code of finding means."""
        from contracts.findings import CODES

        return {code: self.phrases.get(about.meaning, about.meaning) for code, about in CODES.items()} | self._meanings

    def say(self, template: str, *values: Any) -> str:
        return self._filled(template, [_tree(value) for value in values])

    def word(self, text: str) -> str:
        """One of Incerta's own words. A code that has no name is shown with spaces for its underscores."""
        return self.phrases.get(text) or (text if " " in text else text.replace("_", " "))

    def message(self, value: Any) -> str:
        """A Message, an error that carries one, or any other value. A plain text stays as it is."""
        return self._shown(_tree(value))

    def worded(self, wording: str) -> str:
        """A message from its stored form."""
        return self._shown(json.loads(wording))

    def _filled(self, template: str, trees: list[Any]) -> str:
        texts, order = split_template(self.phrases.get(template, template))
        return texts[0] + "".join(self._shown(trees[i]) + text for i, text in zip(order, texts[1:], strict=True))

    def _shown(self, tree: Any) -> str:
        if isinstance(tree, str):
            return tree
        if isinstance(tree, dict):
            if "text" in tree:
                return self._filled(tree["text"], tree["values"])
            if "word" in tree:
                return self.word(tree["word"])
            if "count" in tree:
                return f"{tree['count']:,}".replace(",", "," if self.decimal_mark == "." else "\N{NO-BREAK SPACE}")
            number = self._number(tree["number"], tree["digits"])
            return f"{number} {tree['unit']}" if tree.get("unit") else number
        if isinstance(tree, list):
            return ", ".join(map(self._shown, tree))
        if isinstance(tree, float):
            return self._number(tree, _ALL_DIGITS)
        return "?" if tree is None else str(tree)

    def _number(self, number: float, digits: int) -> str:
        text = f"{number + 0.0:.{digits}g}"
        if "e" in text:
            text = format(Decimal(text), "f" if 1e-5 <= abs(number) < 1e16 else "e")
        return text.replace(".", self.decimal_mark)


ENGLISH = Language("en", ".", CODE_NAMES)
