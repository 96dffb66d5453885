"""What `import` is given, and what it proposes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from contracts.errors import Refusal
from transforms.cells.words import tokens
from transforms.importing.questions import Question
from transforms.reading.layout import Understanding
from transforms.tables.blocks import layout_key
from transforms.tables.grid import Grid

_RESERVED = ("con", "prn", "aux", "nul", "com", "lpt", "readme")


@dataclass
class Offer:
    """A file that a person gives."""

    name: str
    grids: list[Grid]
    refusal: Refusal | None = None
    """Why it could not be opened."""
    place: str | None = None
    """Its path from the lab folder, if it is in the inbox already."""
    origin: str = ""
    """Files from one folder can belong together."""

    @cached_property
    def layout_keys(self) -> set[str]:
        """The checksums of all the rows that could be its header."""
        return {layout_key(headers) for grid in self.grids for _, headers in grid.top_rows()}


@dataclass
class Outcome:
    offer: Offer
    place: str = ""
    """Its path from the lab folder, once it is imported."""
    how: str = "refused"
    """`new` description, one that is `described` already, a `standard`, the usual `headers`, or a `companion`."""
    sheets: list[Understanding] = field(default_factory=list)
    refusal: str | None = None
    remarks: list[str] = field(default_factory=list)


@dataclass
class Proposal:
    files: list[Outcome]
    sources: list[dict[str, Any]] = field(default_factory=list)
    """The new descriptions. They are saved before those that the lab already has."""
    defaults: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    """While there are any, nothing may be saved."""
    log_series: list[dict[str, str]] = field(default_factory=list)
    """The names of the series that get `basis = "log"`."""
    offered: dict[str, Sequence[str]] = field(default_factory=dict)
    """Each `file:key` that a person may correct, with its choices."""
    unheard: set[str] = field(default_factory=set)
    """The keys of the answers that did nothing."""

    @property
    def is_sketch(self) -> bool:
        """Whether an answer could still change the reading. One that is only to be accepted is final, and is shown."""
        return any(question.key.rpartition(":")[2] != "accept" for question in self.questions)


def folder_name(text: str) -> str:
    """Its first words, without the dates and numbers that change from one export to the next."""
    words = [word for word in tokens(text) if word.isalpha() and word.isascii() and len(word) > 1]
    name = "-".join(words[:3])[:40]
    return name if len(name) > 2 and name not in _RESERVED else "export"
