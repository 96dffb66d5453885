"""What each column is for. A header suggests, and the cells must bear it out."""

from collections.abc import Callable, Iterable

import polars as pl

from contracts.words import header_words, words
from transforms.cells.numbers import ORDINARY_FLAGS, flag_sign
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at, says, tokens, type_of
from transforms.importing.analytes import known_as, looks_like_analyte
from transforms.importing.names import QC_TYPES, type_in_name
from transforms.importing.questions import Dialogue, Question
from transforms.importing.table import MOSTLY, Column, Table, is_any_unit
from transforms.tables.headers import split_unit
from transforms.tables.routing import analyte_and_unit

EXACT, JUST, PARTLY = 0, 1, 2
_NOT_RESULTS = ("not_value", "target_value", "native", "recovery_pct", "rpd", "z_score", "assigned_value",
                "detection_limit", "reporting_limit")  # fmt: skip
ANSWERABLE = ("value", "measured_at", "analyte", "name", "type", "unit", "target_value", "assigned_value", "native")
"""The roles that a person can give to a column, as `column.value=Header`."""


def rank(header: str, role: str) -> tuple[int, int] | None:
    """How well a header fits a role: by being one of its headers, one of its hints, or by holding a hint."""
    forms = {skeleton(header), skeleton(split_unit(header)[0])}
    for grade, listed in ((EXACT, (role, *header_words(role))), (JUST, words("hints").get(role, ()))):
        for place, word in enumerate(listed):
            if skeleton(word) in forms:
                return grade, place
    return (PARTLY, 0) if hints_at(header, role) else None


def is_analyte_header(header: str) -> bool:
    name, unit = analyte_and_unit(header)
    unit = unit if unit and (is_any_unit(unit) or " " not in unit) else None
    return bool(known_as(name) or (unit and not any(rank(header, role) for role in ("value", *_NOT_RESULTS[1:]))))


class Roles:
    """Each column gets one role at most."""

    def __init__(self, table: Table, dialogue: Dialogue) -> None:
        self.table, self.dialogue = table, dialogue
        self.columns: dict[str, Column] = {}
        by_name = {column.name: column for column in table.columns}
        for role in ANSWERABLE:
            if answer := dialogue.said(table.file, f"column.{role}", list(by_name)):
                self.columns[role] = by_name[answer]
        self.is_wide = sum(column.is_number and is_analyte_header(column.header) for column in table.columns) >= 2
        self._dates()
        self._labels()
        self._results()
        self._qc_columns()

    def __getitem__(self, role: str) -> Column | None:
        return self.columns.get(role)

    def free(self, holds: Callable[[Column], object] = lambda column: column.counts) -> list[Column]:
        taken = {column.position for column in self.columns.values()}
        return [column for column in self.table.columns if column.position not in taken and holds(column)]

    def fitting(self, role: str, columns: Iterable[Column], worst: int = PARTLY) -> list[Column]:
        """Those whose headers fit the role best."""
        ranked = [(own, column) for column in columns if (own := rank(column.header, role)) and own[0] <= worst]
        return [column for own, column in ranked if own == min(own for own, _ in ranked)]

    def give(self, role: str, columns: Iterable[Column]) -> None:
        """To the first of them, unless the role is taken."""
        if role not in self.columns and (first := next(iter(columns), None)):
            self.columns[role] = first

    def choose(self, role: str, columns: list[Column], question: str) -> None:
        """Of several that fit equally well and differ, a person must choose."""
        if role not in self.columns and any(other.counts != columns[0].counts for other in columns[1:]):
            names = tuple(column.name for column in columns)
            answer = self.dialogue.ask(self.table.file, Question(role, question, names), names[0])
            columns = [columns[names.index(answer)]]
        self.give(role, columns)

    def _dates(self) -> None:
        dates = self.free(lambda column: column.is_date)

        def order(column: Column) -> tuple[object, ...]:
            own = rank(column.header, "measured_at") or (PARTLY + 1, 0)
            return hints_at(column.header, "other_date"), own, -column.n

        self.give("measured_at", sorted(dates, key=order))
        date = self["measured_at"]
        if date and not date.has_clock:
            subject = {word for word in tokens(date.header) if not hints_at(word, "date")}
            times = self.free(lambda column: column.time_share >= MOSTLY)
            self.give("time", [one for one in times if subject & set(tokens(one.header))])
            self.give("time", [one for one in times if abs(one.position - date.position) == 1 and not subject])
            self.give("time", [one for one in times if one.position == date.position + 1])

    def _labels(self) -> None:
        def text() -> list[Column]:
            return self.free(lambda column: column.is_text)

        by_content = sorted(text(), key=lambda column: -column.share(looks_like_analyte))
        self.give("analyte", self.fitting("analyte", by_content, EXACT))
        if not self.is_wide:
            self.give("analyte", self.fitting("analyte", by_content, JUST))
            self.give(
                "analyte",
                [
                    one
                    for one in by_content[:1]
                    if one.share(looks_like_analyte) > MOSTLY and not hints_at(one.header, "name")
                ],
            )
            if self.fitting("value", self.free(lambda column: column.is_number), JUST):
                self.give("analyte", self.fitting("analyte", [c for c in by_content if not hints_at(c.header, "type")]))
        self.is_wide &= self["analyte"] is None
        self.give(
            "method",
            self.fitting("method", self.free(lambda c: c.counts and not hints_at(c.header, "other_method")), JUST),
        )
        self.give("matrix", self.fitting("matrix", text(), JUST))
        for role in ("operator", "instrument", "lot", "result_id", "excluded"):
            self.give(role, self.fitting(role, self.free(), JUST))
        statuses = [one for one in text() if one.share(lambda cell: says(cell) in ("kept", "rejected")) > MOSTLY]
        self.give("status", self.fitting("status", text(), EXACT))
        self.give("status", [one for one in statuses if any(says(cell) == "rejected" for cell in one.counts)])
        fractions = [one for one in text() if one.share(lambda cell: says(cell) in ("total", "dissolved")) == 1]
        self.give("fraction", self.fitting("fraction", text(), EXACT) or self.fitting("fraction", fractions))
        self.give(
            "level",
            self.fitting("level", self.free(lambda c: 0 < len(c.counts) <= 6 and not rank(c.header, "value")), JUST),
        )

    def _results(self) -> None:
        numbers = self.free(lambda column: column.is_number and not (self.is_wide and is_analyte_header(column.header)))
        results = [one for one in numbers if not any(hints_at(one.header, role) for role in _NOT_RESULTS)]
        if not self.is_wide:
            final = [one for one in results if hints_at(one.header, "final") and hints_at(one.header, "value")]
            named = self.fitting("value", numbers, EXACT) or self.fitting("value", results)
            self.value_candidates = final or named
        self.give(
            "recovery_pct", self.fitting("recovery_pct", [c for c in numbers if not hints_at(c.header, "not_value")])
        )
        for role in ("detection_limit", "reporting_limit"):
            self.give(role, self.fitting(role, self.free(lambda one: one in numbers or not one.counts), JUST))
        self.give("reporting_limit", self.fitting("quantification_limit", self.free(), EXACT))
        self.give("native", self.fitting("native", self.free(lambda column: column in numbers)))
        flags = self.free(lambda column: column.is_text or column.share(lambda cell: cell in "<>") > 0)
        if not self.is_wide:
            self.give(
                "qualifier",
                [one for one in flags if (one.header or not self.table.header_row) and _holds_qualifiers(one)],
            )
            self.give("qualifier", self.fitting("qualifier", self.free(lambda column: not column.counts), EXACT))

    value_candidates: list[Column] = []  # noqa: RUF012

    def find_unit(self, result: Column | None) -> None:
        """Of several, the first one after the result."""
        units = self.free(
            lambda one: one.counts and (one.share(is_any_unit) > MOSTLY or rank(one.header, "unit") == (EXACT, 0))
        )
        units = units or self.fitting("unit", self.free(), EXACT)
        after = [one for one in units if result and one.position == result.position + 1]
        self.give("unit", after or self.fitting("unit", units) or ([] if self.is_wide else units))

    def _qc_columns(self) -> None:
        self.give("parent", self.fitting("parent", self.free(lambda column: not hints_at(column.header, "value"))))
        self.give(
            "type", sorted(self.free(_holds_types), key=lambda c: (not hints_at(c.header, "type"), -c.share(type_of)))
        )
        free = self.free(lambda column: column.counts and not column.is_date and not is_analyte_header(column.header))

        def order(column: Column) -> tuple[object, ...]:
            own = min(
                filter(None, (rank(column.header, role) for role in ("material", "sample", "name"))), default=None
            )
            has_qc_names = column.is_text and column.share(lambda cell: type_in_name(cell) in QC_TYPES) > 0
            is_material = (rank(column.header, "material") or (PARTLY,))[0] < PARTLY
            return not is_material, not (has_qc_names and (own or not column.header)), (own or (9,))[0], -column.n

        names = [one for one in free if order(one)[2] != 9 or (one.is_text and not one.header)]
        self.give("name", sorted((one for one in names if one.is_text or order(one)[2] != PARTLY), key=order))
        self.give("name", [one for one in free if one.is_text and one.share(lambda c: type_in_name(c) in QC_TYPES) > 0])
        self.give("run", [one for one in self.fitting("run", self.free(), JUST) if self._is_within_a_day(one)])

    def _is_within_a_day(self, column: Column) -> bool:
        """A batch that spans days is a lot, or a counter that starts again."""
        date = self["measured_at"]
        if date is None:
            return True
        days = date.text.str.replace(r"[ T]+\d\d?:.*", "").n_unique().alias("days")
        spans = self.table.rows.group_by(column.text.alias("run")).agg(days).drop_nulls()
        return bool(spans.select((pl.col("days") <= 2).all()).item())


def _holds_qualifiers(column: Column) -> bool:
    cells = list(column.counts)
    if len(cells) > 20 or any(map(str.isdigit, "".join(cells))):
        return False
    signs = pl.DataFrame({"cell": cells}).select(flag_sign(pl.col("cell"))).to_series().to_list()
    are_flags = all(
        sign or len(cell) <= 2 or cell.lower() in ORDINARY_FLAGS for cell, sign in zip(cells, signs, strict=True)
    )
    is_named = rank(column.header, "qualifier")
    return bool(any(signs) and (is_named or (are_flags and (not column.header or "<" in cells or len(cells) < 4))))


def _holds_types(column: Column) -> bool:
    types = {type_of(cell) for cell in column.counts} - {None}
    if not column.is_text or not types & set(QC_TYPES):
        return False
    if hints_at(column.header, "type"):
        return len(column.counts) <= 60
    is_a_name = any(hints_at(column.header, role) for role in ("name", "material"))
    return not is_a_name and len(types) > 1 and column.share(type_of) > 0.8
