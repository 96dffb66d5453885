"""What a file cannot tell, and what a person has answered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from contracts.errors import Refusal, UsageError, nearest
from contracts.language import Message, translatable
from transforms.cells.keys import name_key
from transforms.cells.text import skeleton
from transforms.tables.headers import split_unit

DIALECT = {
    "date_order": (translatable("In which order are day, month and year?"), ("dmy", "mdy", "ymd")),
    "decimal_mark": (translatable("Which is its decimal mark?"), (".", ",")),
    "encoding": (translatable("Which code page is it in, such as cp1250 or cp1251?"), ()),
}
"""The settings that a person can be asked for, with all their choices."""
_SHARED = ("date", *DIALECT)
_KEYS = (*_SHARED, "material", "analyte", "unit", "method", "matrix", "controls", "value", "assigned_value",
         "analytes", "hidden", "aliases", "above", "numbered", "twice", "level", "laboratory", "accept",
         "reported", "duplicates", "holds", "types", "second", "added", "native", "paired")  # fmt: skip
_ASKED_ONCE = ("value", "analytes", "holds", *DIALECT)
"""Once these are answered, the guess does not come to their questions again. They still count."""
MOST_QUESTIONS = 3
"""Beyond these, a question that has a likely answer becomes a warning."""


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


def meant_by(answer: str, choices: Sequence[str]) -> str | None:
    """Case does not count. Nor do punctuation and a unit, if that leaves one choice: `Au_ppm` means `Au (ppm)`."""
    same = [one for one in choices if name_key(one) == name_key(answer)]
    alike = [one for one in choices if not same and skeleton(answer) and skeleton(one) == skeleton(answer)]
    alike = alike or [one for one in choices if name_key(split_unit(one)[0]) == name_key(answer)]
    return same[0] if same else alike[0] if len(alike) == 1 else None


def names_in_answer(answer: str, known: Sequence[str]) -> list[str]:
    """Split an answer at its commas, except at those inside a known name such as `Iron, total`."""
    keys, parts, found = set(map(name_key, known)), answer.split(","), []
    while parts:
        n = next((n for n in range(len(parts), 1, -1) if name_key(",".join(parts[:n])) in keys), 1)
        found.append(",".join(parts[:n]).strip())
        parts = parts[n:]
    return found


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
    asked: dict[str, set[str]] = field(default_factory=dict)
    """For each table, the keys of its questions, whether open or answered."""
    warnings: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each open question that can be spared: its table, and what to say instead."""

    def said(self, file: str, key: str, choices: Sequence[str] = ()) -> str | None:
        """The answer under this key, if a person gave one. No question is opened."""
        self.offered[f"{file}:{key}"] = choices
        for name in (f"{file}:{key}", key):
            if answer := self.answers.get(name, "").strip():
                if chosen := meant_by(answer, choices or [answer]):
                    self.heard |= {name, key}
                    self.asked.setdefault(file, set()).update({key} & {*_ASKED_ONCE})
                    return chosen
                self.misheard[name] = choices
        return None

    def ask(self, file: str, question: Question, meanwhile: str, *, is_likely: bool = False) -> str:
        """The answer. Without one, the question stays open, and the guess goes on with `meanwhile`.

        Where that `is_likely` right, the question can be spared.
        """
        self.asked.setdefault(file, set()).add(question.key)
        if answer := self.said(file, question.key, question.choices):
            return answer
        key = self._open_key(file, question.key)
        self.open.setdefault(key, question._replace(key=key, text=Message("{}: {}", file, question.text)))
        if is_likely:
            text = Message(
                'Check: "{}" was taken as the answer to one more question. If it is wrong, say --answer {}=ANSWER. '
                "The question: {}",
                meanwhile,
                key,
                question.text,
            )
            self.warnings[key] = file, text
        return meanwhile

    def spare(self, file: str) -> list[str]:
        """Close the questions that this file has too many of, as far as they can be spared. Returns their warnings."""
        spared = []
        for key, (table, warning) in reversed(self.warnings.items()):
            if table.partition("/")[0] == file and key in self.open and len(self.asked[table]) > MOST_QUESTIONS:
                self.asked[table].discard(self.open.pop(key).key.rpartition(":")[2])
                spared.append(warning)
        return spared

    def is_yes(self, file: str, key: str, text: str) -> bool:
        """While the question is open, it counts as yes."""
        return self.ask(file, Question(key, text, ("yes", "no")), "yes") == "yes"

    def withdraw(self, file: str, key: str) -> None:
        """So that a question can be asked again with more candidates."""
        self.open.pop(self._open_key(file, key), None)

    def _open_key(self, file: str, key: str) -> str:
        return f"{file}:{key}" if self.has_many and key not in _SHARED else key

    def require_all_heard(self) -> None:
        """An answer that did nothing is most likely mistyped."""
        for key in sorted(self.answers.keys() - self.heard):
            if choices := self.misheard.get(key):
                raise UsageError(f'"{self.answers[key]}" is no answer to {key}. Choose one of: {", ".join(choices)}')
            if key not in _KEYS and not self.open:
                known = nearest(key, [*_KEYS, *self.heard])
                raise UsageError(f'The answer "{key}" fits nothing in these files. Did you mean "{known}"?')
