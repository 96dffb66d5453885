"""What a file cannot tell, and what a person has answered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from contracts.errors import Refusal, UsageError, nearest
from contracts.language import Message, translatable
from transforms.cells.keys import name_key

DIALECT = {
    "date_order": (translatable("In which order are day, month and year?"), ("dmy", "mdy", "ymd")),
    "decimal_mark": (translatable("Which is its decimal mark?"), (".", ",")),
    "encoding": (translatable("Which code page is it in, such as cp1250 or cp1251?"), ()),
}
"""The settings that a person can be asked for, with all their choices."""
_SHARED = ("date", *DIALECT)
_KEYS = (*_SHARED, "material", "analyte", "unit", "method", "matrix", "controls", "wide", "value", "assigned_value",
         "analytes", "hidden", "aliases", "above", "numbered")  # fmt: skip


class NoQcData(Refusal):
    """A table has nothing that `import` can take."""


class Question(NamedTuple):
    key: str
    """What the answer is given under."""
    text: str
    choices: tuple[str, ...] = ()
    """Empty where the answer is free text."""
    among: tuple[str, ...] = ()
    """Where the answer is some names, with commas: the likely ones."""


@dataclass
class Dialogue:
    """An answer under `file:key` holds for that file, and one under `key` for every file that it fits."""

    answers: Mapping[str, str]
    has_many: bool = False
    """With several tables, a question is asked for each, unless they are likely to share its answer."""
    open: dict[str, Question] = field(default_factory=dict)
    heard: set[str] = field(default_factory=set)
    misheard: dict[str, Sequence[str]] = field(default_factory=dict)
    """The keys whose answers were none of the choices, with those."""
    offered: dict[str, Sequence[str]] = field(default_factory=dict)
    """Each `file:key` that could have been answered, with its choices."""

    def said(self, file: str, key: str, choices: Sequence[str] = ()) -> str | None:
        """An answer that may be given, and is not asked for."""
        self.offered[f"{file}:{key}"] = choices
        for name in (f"{file}:{key}", key):
            if answer := self.answers.get(name, "").strip():
                if chosen := [one for one in choices or [answer] if name_key(one) == name_key(answer)]:
                    self.heard |= {name, key}
                    return chosen[0]
                self.misheard[name] = choices
        return None

    def ask(self, file: str, question: Question, meanwhile: str) -> str:
        """The answer. Without one, the question stays open, and `meanwhile` serves to find the other questions."""
        if answer := self.said(file, question.key, question.choices):
            return answer
        key = f"{file}:{question.key}" if self.has_many and question.key not in _SHARED else question.key
        self.open.setdefault(key, question._replace(key=key, text=Message("{}: {}", file, question.text)))
        return meanwhile

    def require_all_heard(self) -> None:
        """An answer that did nothing is most likely mistyped."""
        for key in sorted(self.answers.keys() - self.heard):
            if choices := self.misheard.get(key):
                raise UsageError(f'"{self.answers[key]}" is no answer to {key}. Choose one of: {", ".join(choices)}')
            if key not in _KEYS and not self.open:
                known = nearest(key, [*_KEYS, *self.heard])
                raise UsageError(f'The answer "{key}" fits nothing in these files. Did you mean "{known}"?')
