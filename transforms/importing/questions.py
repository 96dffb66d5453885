"""What a file cannot tell, and what a person has answered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from contracts.errors import Refusal, UsageError
from transforms.cells.keys import name_key


class NoQcData(Refusal):
    """A table has nothing that `import` can take."""


class Question(NamedTuple):
    key: str
    """What the answer is given under."""
    text: str
    choices: tuple[str, ...] = ()
    """Empty where the answer is free text."""


@dataclass
class Dialogue:
    """An answer under `file:key` holds for that file, and one under `key` for every file."""

    answers: Mapping[str, str]
    open: dict[str, Question] = field(default_factory=dict)
    heard: set[str] = field(default_factory=set)
    """The keys whose answers were used."""

    def said(self, file: str, key: str, choices: Sequence[str] = ()) -> str | None:
        """An answer that may be given, and is not asked for."""
        for name in (f"{file}:{key}", key):
            if answer := self.answers.get(name, "").strip():
                self.heard |= {name, key}
                chosen = [choice for choice in choices if name_key(choice) == name_key(answer)]
                if choices and not chosen:
                    raise UsageError(f'"{answer}" is no answer to {name}. Choose one of: {", ".join(choices)}')
                return chosen[0] if chosen else answer
        return None

    def ask(self, file: str, question: Question, meanwhile: str, *, is_own: bool = False) -> str:
        """The answer. Without one, the question stays open, and `meanwhile` serves to find the other questions.

        `is_own` marks a question whose answer is unlikely to hold for another file.
        """
        if answer := self.said(file, question.key, question.choices):
            return answer
        key = f"{file}:{question.key}" if is_own else question.key
        self.open.setdefault(key, question._replace(key=key, text=f"{file}: {question.text}"))
        return meanwhile
