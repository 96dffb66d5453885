"""The role of each column, and how well a header fits one."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from contracts.language import Message
from contracts.words import header_words, words
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at
from transforms.importing.analytes import known_as
from transforms.importing.guessing.columns import Column, is_any_unit
from transforms.importing.guessing.table import Table
from transforms.importing.questions import Dialogue, Question
from transforms.reading.routing import analyte_and_unit
from transforms.tables.headers import split_unit

EXACT, JUST, PARTLY, NOT = range(4)
"""A header is one of a role's usual headers; is one of its hints; holds a hint; or none of these."""
REFERENCES = ("target_value", "native", "recovery_pct", "rpd", "z_score", "assigned_value", "detection_limit",
              "reporting_limit")  # fmt: skip
"""Figures that stand beside a result, and could be taken for it."""
_PORTION_UNITS = ("ml", "µl", "ul", "g", "mg", "min", "s")
"""Those of how much was weighed or injected, and for how long."""
ANSWERABLE = ("value", "measured_at", "analyte", "name", "type", "unit", "target_value", "assigned_value", "native",
              "method", "matrix", "qualifier")  # fmt: skip
"""The roles that a person can give to a column, as `column.value=Header`."""
NO_COLUMN = "(none)"
"""As such an answer, it gives the role to no column."""


@lru_cache(maxsize=50_000)
def rank(header: str, role: str) -> tuple[int, int]:
    """The grade of the fit, and the word's place in its list."""
    forms = {skeleton(header), skeleton(split_unit(header)[0])}
    for level, listed in ((EXACT, (role, *header_words(role))), (JUST, words("hints").get(role, ()))):
        for place, word in enumerate(listed):
            if skeleton(word) in forms:
                return level, place
    return PARTLY if hints_at(header, role) else NOT, 0


def grade(header: str, *roles: str) -> int:
    return min(rank(header, role)[0] for role in roles)


def has_unit(header: str) -> bool:
    unit = analyte_and_unit(header)[1]
    return bool(unit and (is_any_unit(unit) or is_any_unit(unit.partition("/")[0]) or unit.startswith("/")))


def is_analyte_header(header: str) -> bool:
    name, unit = analyte_and_unit(header)
    is_portion = (unit or "").lower() in _PORTION_UNITS and hints_at(name, "not_analyte")
    return known_as(name) is not None or (
        has_unit(header) and not is_portion and grade(header, "value", *REFERENCES) == NOT
    )


def fitting(role: str, columns: Iterable[Column], worst: int = PARTLY) -> list[Column]:
    """Those whose headers fit the role best."""
    ranked = [(rank(column.header, role), column) for column in columns]
    best = min((own for own, _ in ranked), default=None)
    return [column for own, column in ranked if own == best and own[0] <= worst]


class Roles:
    """Each column gets one role at most. What a person has said comes first."""

    def __init__(self, table: Table, dialogue: Dialogue) -> None:
        self.table, self.dialogue = table, dialogue
        self.columns: dict[str, Column] = {}
        self.is_wide = False
        self.family: list[Column] = []
        """The results, where each analyte has several columns."""
        self.family_patterns: dict[str, str] = {}
        self.set_aside: list[Column] = []
        """Those results and their flags, which can have no role."""
        self.absent: set[str] = set()
        by_name = {column.name: column for column in table.columns}
        for role in ANSWERABLE:
            choices = [*by_name, *[NO_COLUMN] * (role not in ("value", "assigned_value"))]
            if (answer := dialogue.said(table.file, f"column.{role}", choices)) == NO_COLUMN:
                self.absent.add(role)
            elif answer:
                self.columns[role] = by_name[answer]
        if answer := dialogue.said(table.file, "value", list(by_name)):  # it holds even where no question comes up
            self.columns.setdefault("value", by_name[answer])

    def __getitem__(self, role: str) -> Column | None:
        return self.columns.get(role)

    def free(self, holds: Callable[[Column], object] = lambda column: column.counts) -> list[Column]:
        taken = {column.position for column in (*self.columns.values(), *self.set_aside)}
        return [column for column in self.table.columns if column.position not in taken and holds(column)]

    def texts(self) -> list[Column]:
        return self.free(lambda column: column.is_text)

    def numbers(self) -> list[Column]:
        return self.free(lambda column: column.is_number)

    def give(self, role: str, columns: Iterable[Column]) -> None:
        """To the first of them, unless the role is taken."""
        if role not in (*self.columns, *self.absent) and (first := next(iter(columns), None)):
            self.columns[role] = first

    def choose(self, role: str, columns: list[Column], question: str) -> None:
        """Of several that fit equally well and differ, a person must choose."""
        if role not in self.columns and any(other.counts != columns[0].counts for other in columns[1:]):
            names = tuple(column.name for column in columns)
            examples = "; ".join(f"{column.name}: {', '.join(list(column.counts)[:2])}" for column in columns[:15])
            answer = self.dialogue.ask(
                self.table.file, Question(role, Message("{} ({})", question, examples), names), names[0]
            )
            columns = [columns[names.index(answer)]]
        self.give(role, columns)

    def named(self, **columns: str) -> dict[str, str]:
        """Our columns, for those of these roles that the table has."""
        return {name: self.columns[role].name for name, role in columns.items() if role in self.columns}
