"""Errors whose message is written for the user: what happened, where, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self

from contracts.language import Message


class _Worded(Exception):
    """Given a `Message`, it can be shown in any language: `words.message(error)`. `str(error)` is the English."""

    @property
    def message(self) -> str:
        """The `Message` that it carries, or else its plain text."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], Message) else str(self)


class UsageError(_Worded):
    """A wrong call or wrong settings. Exit status 2."""


class RunError(_Worded):
    """A run cannot go on, and the last publication stands. Exit status 1."""


class Refusal(_Worded):
    """A file or source cannot be read without guessing. The other files are still published."""

    def at(self, place: str) -> Self:
        """The same refusal, with its place in front."""
        self.args = (Message("{}{}", place, self.message),)
        return self


class Ambiguity(Refusal):
    """A refusal that one setting would end, so a person can be asked."""

    def __init__(self, message: str, setting: str, cause: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.setting, self.cause, self.choices = setting, cause, choices


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that a mistyped one most resembles."""
    return get_close_matches(name.lower(), list(known), n=1, cutoff=0)[0]
