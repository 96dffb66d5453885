"""The report's language. English is the source, and each language has a TOML file here."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources import files


@dataclass
class Language:
    code: str
    decimal_mark: str = "."
    phrases: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)
    """What each code of finding means."""
    messages: dict[str, str] = field(default_factory=dict)
    """Findings and reasons, as templates with {} for what varies."""

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        most_specific_first = sorted(self.messages.items(), key=lambda pair: -len(pair[0].replace("{}", "")))
        return [
            (re.compile(re.escape(english).replace(r"\{\}", "(.*?)"), re.DOTALL), ours)
            for english, ours in most_specific_first
        ]

    def message(self, text: str) -> str:
        """Translate a finished message by the template that it fits, and its parts likewise. Else it stays as it is."""
        if re.fullmatch(r"-?\d+\.\d+( %)?", text):
            return text.replace(".", self.decimal_mark)
        for pattern, template in self._patterns:
            if match := pattern.fullmatch(text):
                return template.format(*map(self.message, match.groups()))
        return text


def language(code: str) -> Language:
    return Language(code, **tomllib.loads(files(__package__).joinpath(f"{code}.toml").read_text(encoding="utf-8")))
