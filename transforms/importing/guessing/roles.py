"""The role of each column, and how well a header fits one."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from contracts.language import Message
from contracts.words import header_words, words
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at, in_full, is_just, tokens, type_of
from transforms.importing.analytes import known_as
from transforms.importing.guessing.columns import Column, is_any_unit
from transforms.importing.guessing.names import QC_TYPES, type_in_name
from transforms.importing.guessing.table import Table
from transforms.importing.questions import Dialogue, Question
from transforms.reading.routing import analyte_and_unit
from transforms.self_checks.remark import some
from transforms.tables.headers import split_unit

EXACT, JUST, PARTLY, NOT = range(4)
"""A header is one of a role's usual headers; is one of its hints; holds a hint; or none of these."""
REFERENCES = ("target_value", "native", "recovery_pct", "rpd", "z_score", "assigned_value", "detection_limit",
              "reporting_limit")  # fmt: skip
"""Figures that stand beside a result, and could be taken for it."""
_PORTION_UNITS = ("ml", "µl", "ul", "g", "mg", "min", "s")
"""Units of a weighed portion, an injected volume or a time, which are no results."""
ANSWERABLE = ("value", "measured_at", "analyte", "name", "type", "unit", "target_value", "assigned_value", "native",
              "method", "matrix", "qualifier", "level", "material", "added", "second", "parent")  # fmt: skip
"""The roles that a person can give to a column, as `column.value=Header`."""
HOLDS = ("controls", "duplicates", "spikes", "pt", "some")
MOST_LISTED = 40
NO_COLUMN = "(none)"
"""As such an answer, it gives the role to no column."""


@lru_cache(maxsize=50_000)
def rank(header: str, role: str) -> tuple[int, int]:
    """The grade of the fit, and the word's place in its list."""
    stem, unit = split_unit(header)
    written, spelled_out = {skeleton(header), skeleton(stem)}, in_full(stem)
    loose = {*written, "".join(spelled_out)}
    if role == "material" and len(spelled_out) > 1:  # "Standard ID" says no more than "Standard"
        loose.add("".join(word for word in spelled_out if not is_just(word, "label")))
    usual = (role, *header_words(role))
    for level, forms, listed in ((EXACT, written, usual), (JUST, loose, (*words("hints").get(role, ()), *usual))):
        for place, word in enumerate(listed):
            if skeleton(word) in forms:
                return level, place
    return PARTLY if hints_at(stem if "/" in (unit or "") else header, role) else NOT, 0  # mg/dL holds no "DL"


def grade(header: str, *roles: str) -> int:
    return min(rank(header, role)[0] for role in roles)


def has_unit(header: str) -> bool:
    unit = analyte_and_unit(header)[1]
    return bool(unit and (is_any_unit(unit) or is_any_unit(unit.partition("/")[0]) or unit.startswith("/")))


def is_statistic(header: str) -> bool:
    """`Diff (%)` and `Total` are worked out from the results, but `Total N` and `Low density lipoprotein` are some."""
    own = tokens(analyte_and_unit(header)[0])
    return bool(own) and all(is_just(word, "not_value") or is_just(word, "sum") for word in own)


def is_analyte_header(header: str) -> bool:
    name, unit = analyte_and_unit(header)
    if hints_at(name, "coordinate"):
        return False
    is_portion = (unit or "").lower() in _PORTION_UNITS and hints_at(name, "not_analyte")
    return bool(known_as(name) or (unit and name.islower() and known_as(name.capitalize()))) or (
        has_unit(header) and not (is_portion or is_statistic(header)) and grade(header, "value", *REFERENCES) == NOT
    )


def fitting(role: str, columns: Iterable[Column], worst: int = PARTLY) -> list[Column]:
    """The columns whose headers fit the role best."""
    ranked = [(rank(column.header, role), column) for column in columns]
    best = min((own for own, _ in ranked), default=None)
    return [column for own, column in ranked if own == best and own[0] <= worst]


def listed(columns: Iterable[Column]) -> str:
    """The candidates of a question, each with a few of its cells."""
    return some((column.shown for column in columns), MOST_LISTED, "; ")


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
        """The columns of `family` and their flags. They can get no other role."""
        self.maybe_controls: dict[str, str] = {}
        """The names that a person is asked about, and how each is shown."""
        self.codes: dict[str, str] = {}
        """What a person has said that the laboratory's own codes for types mean."""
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
        self.holds = dialogue.said(table.file, "holds", HOLDS)
        """What every row is, where a person has said so."""
        self.answered = {*self.columns, *self.absent}

    def __getitem__(self, role: str) -> Column | None:
        return self.columns.get(role)

    def free(self, holds: Callable[[Column], object] = lambda column: column.counts) -> list[Column]:
        taken = {column.position for column in (*self.columns.values(), *self.set_aside)}
        return [column for column in self.table.columns if column.position not in taken and holds(column)]

    def texts(self) -> list[Column]:
        return self.free(lambda column: column.is_text)

    def groupings(self) -> list[Column]:
        """The columns without a role that sort the rows into a few groups."""
        labels = self.free(lambda column: column.is_text or (column.is_number and hints_at(column.header, "name")))
        return [one for one in labels if 1 < len(one.counts) <= one.n / 2]

    def named_in_answers(self) -> str:
        """Whatever a person has typed that could be the name of a sample, a line each."""
        answers = self.dialogue.answers
        return "\n".join([*answers.values(), *(key.rpartition("type.")[2] for key in answers)])

    def is_marked(self) -> bool:
        """Whether a type or a name says of some row that it is QC."""
        types, names = (list(one.counts)[:500] if one else [] for one in (self["type"], self["name"]))
        kinds = {*map(type_of, types), *map(type_in_name, (*types, *names))}
        return bool(self["material"] or kinds & {*QC_TYPES} - {"pt"})

    def numbers(self) -> list[Column]:
        return self.free(lambda column: column.is_number)

    def give(self, role: str, columns: Iterable[Column]) -> None:
        """Give the role to the first of these columns, unless another has it already."""
        if role not in (*self.columns, *self.absent) and (first := next(iter(columns), None)):
            self.columns[role] = first

    def take(self, role: str, column: Column) -> None:
        """Give the role on evidence that outweighs the headers, though not a person's word."""
        if role not in self.answered and all(self[said] is not column for said in self.answered):
            self.columns = {other: one for other, one in self.columns.items() if one is not column} | {role: column}

    def choose(self, role: str, columns: list[Column], question: str, *, is_sure: bool = True) -> None:
        """A person must choose among several that differ, and confirm a single one that is not sure.

        The table's other figures come after these, as the right one may be among them.
        """
        is_open = not is_sure or any(other.counts != columns[0].counts for other in columns[1:])
        if role not in self.columns and columns and is_open:
            columns = list(dict.fromkeys([*columns, *(one for one in self.numbers() if not one.is_counter)]))
            names = tuple(column.name for column in columns)
            text = Message("{} {}", question, listed(columns))
            answer = self.dialogue.ask(self.table.file, Question(role, text, names), names[0])
            columns = [columns[names.index(answer)]]
        self.give(role, columns)

    def named(self, **columns: str) -> dict[str, str]:
        """Our columns, for those of these roles that the table has."""
        return {name: self.columns[role].name for name, role in columns.items() if role in self.columns}
