"""Which rows are controls, blanks, duplicates or spikes: by a column of types, or else by the samples' names."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import polars as pl

from contracts.errors import UsageError, nearest
from contracts.language import Message
from transforms.cells.keys import name_key
from transforms.cells.text import NO_NAME, skeleton
from transforms.cells.words import has_word, hints_at, is_just, tokens, type_of
from transforms.descriptions.matching import fits
from transforms.importing.analytes import known_as
from transforms.importing.guessing import names
from transforms.importing.guessing.columns import MOSTLY, Column, is_any_unit
from transforms.importing.guessing.results import Results, agree
from transforms.importing.guessing.roles import JUST, MOST_LISTED, Roles, grade
from transforms.importing.guessing.steadiness import STEADY_WITHIN, results_of, spreads, steady_names, steady_series
from transforms.importing.guessing.table import Table
from transforms.importing.questions import Question, names_in_answer
from transforms.self_checks.remark import some

RECURS_FROM = 5
_MOST_CODES, _LONGEST_CODE = 12, 4
_NAME = pl.col("name")
CHOICES = (*names.QC_TYPES, "field_duplicate", "skip")


@dataclass
class Sorting:
    column: Column | None = None
    """The one that tells the rows apart."""
    cells: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """For each type of row, what that column holds."""
    marks: dict[str, dict[str, list[str]]] = field(default_factory=lambda: defaultdict(dict))
    """For duplicates and spikes that are named after their sample: each `suffix` and `prefix`."""
    recurring: list[str] = field(default_factory=list)
    """The controls that are known by nothing but their own names."""
    series: dict[str, list[str]] = field(default_factory=dict)
    """Of those, the ones whose names hold a running number: a pattern for each material, and the names."""
    calibration: list[str] = field(default_factory=list)
    """Where names sort the rows: what the column of types holds on the rows of the calibration, and on other blanks."""
    is_asked: bool = False
    """A person says which of these cells are controls."""

    def has_qc(self) -> bool:
        return any(self.cells.get(kind) or self.marks.get(kind) for kind in names.QC_TYPES if kind != "blank")

    def rows_of(self, kind: str, table: Table) -> pl.Series:
        """Which rows are of this type. Where nothing tells, all are."""
        if not (self.column and self.cells[kind]):
            return pl.repeat(True, table.rows.height, eager=True)
        return table.rows.select(self.column.text.is_in(self.cells[kind]).fill_null(False)).to_series()

    def others(self, kind: str) -> list[str]:
        return [cell for other, cells in self.cells.items() if other != kind for cell in cells]


def sort_rows(roles: Roles, results: Results) -> Sorting:
    types = roles["type"] or _with_own_codes(roles)
    by_type = _by_cells(roles, types, is_name=False) if types else Sorting()
    _take_named_standards(roles, by_type)
    if not by_type.has_qc():
        _reconsider_name(roles, results)
    name = roles["name"]
    if not by_type.cells["control"] and (by_type.has_qc() or by_type.cells["blank"] or not _names_qc(name)):
        _ask_about_standards(roles, results, by_type)
    if by_type.has_qc() or not name:
        return _without_calibration_blanks(roles, results, by_type)
    sorting = _by_cells(roles, name, is_name=True)
    sorting.calibration = [*by_type.cells["calibration"], *by_type.cells["other_blank"]]
    add_marks(roles, results, sorting)
    _add_recurring(roles, results, sorting)
    return _without_calibration_blanks(roles, results, sorting)


def _with_own_codes(roles: Roles) -> Column | None:
    """A column headed "QC type" or the like, whose codes no word list knows. A person says what they mean."""
    headed = [one for one in roles.texts() if is_just(one.header, "qc_type")]
    column = next((one for one in headed if len(one.counts) <= _MOST_CODES and one.n < roles.table.rows.height), None)
    if not column or max(map(len, column.counts)) > _LONGEST_CODE:  # longer ones are the names of materials
        return None
    text = Message(
        'what do the codes in "{}" mean? Write it like A=control, B=duplicate, or say none. They can be {}: {}',
        column.name,
        ", ".join(CHOICES),
        some(column.counts, _MOST_CODES),
    )
    answer = roles.dialogue.ask(roles.table.file, Question("types", text), "none")
    roles.codes = {
        name_key(code.strip()): kind.strip().lower()
        for code, _, kind in (one.partition("=") for one in answer.split(","))
        if kind
    }
    known = set(map(name_key, column.counts))
    if answer.lower() != "none" and not (
        roles.codes and roles.codes.keys() <= known and {*roles.codes.values()} <= {*CHOICES}
    ):
        raise UsageError(Message('"{}" is no answer to this: {}', answer, text))
    roles.give("type", [column] if roles.codes else [])
    return roles["type"]


def _take_named_standards(roles: Roles, by_type: Sorting) -> None:
    """A type is that of controls if a column of materials names one on each of its rows."""
    if not (by_type.column and (material := roles["material"])):
        return
    named = roles.table.rows.group_by(by_type.column.text.alias("cell")).agg(it=material.text.is_not_null().all())
    for kind in ("calibration", "unknown"):
        for cell in [cell for cell in by_type.cells[kind] if cell in named.filter("it")["cell"]]:
            if kind == "unknown" or may_be_control(cell):
                by_type.cells[kind].remove(cell)
                by_type.cells["control"].append(cell)


def _reconsider_name(roles: Roles, results: Results) -> None:
    """If the column of names shows no sign of QC and another column does, that one sorts the rows."""
    name = roles["name"]
    if "name" in roles.answered or _names_qc(name):
        return

    def has_qc_words(column: Column) -> bool:
        return any(may_be_control(cell) for cell in list(column.counts)[:500] if len(cell.split()) < 5)

    def has_steady_names(column: Column) -> bool:
        unknown = [cell for cell in column.counts if not type_of(cell)]
        are_several = name and len(name.counts) > 1 and len(column.counts) > 1
        return bool(
            are_several and steady_names(roles, results, column, unknown, 2 if hints_at(column.header, "name") else 3)
        )

    if name and (has_qc_words(name) or has_steady_names(name)):
        return
    others = [one for one in roles.texts() if not hints_at(one.header, "comment") and one.n > 1]
    others = [one for one in others if name or roles.table.rows.select(one.text.is_null().mean()).item() < 0.1]
    if found := next((one for sign in (has_qc_words, has_steady_names) for one in others if sign(one)), None):
        roles.columns["name"] = found


def _names_qc(name: Column | None) -> bool:
    return bool(name and any(names.type_in_name(cell) in names.QC_TYPES for cell in name.counts))


def _ask_about_standards(roles: Roles, results: Results, by_type: Sorting) -> None:
    """Where no type is that of a control, "Standard" may be."""
    offered = [cell for kind in ("calibration", "unknown") for cell in by_type.cells[kind] if may_be_control(cell)]
    if (name := roles["name"]) and by_type.column:
        rows = roles.table.rows.filter(by_type.column.text.is_in(offered)).select(
            by_type.column.text.alias("type"), name=name.text
        )
        offered = [kind for kind, cell in rows.unique(maintain_order=True).rows() if not _is_calibrant(cell or "")]
    if offered:
        ask_for_controls(roles, results, by_type, offered)


def _is_calibrant(name: str) -> bool:
    return names.type_in_name(name) == "calibration" and not _is_more_than_a_standard(name)


def _by_cells(roles: Roles, column: Column, *, is_name: bool) -> Sorting:
    sorting, answered = Sorting(column), answered_types(roles)
    is_material = column is roles["material"] or (is_name and grade(column.header, "material") <= JUST)
    for cell in roles.table.telling_values(column, wanted=roles.named_in_answers()):
        kind = names.type_in_name(cell) if is_name else type_of(cell) or names.type_in_name(cell)
        if kind is None and has_word(names.shape(cell), "field_duplicate"):
            kind = "field_duplicate"
        if is_material and kind not in ("blank", "other_blank") and cell not in NO_NAME:
            kind = "control"
        sorting.cells[answered(cell) or kind or "unknown"].append(cell)
    return sorting


def type_keys(roles: Roles) -> Callable[[str], str | None]:
    """For a cell, the name or pattern in the answer that is about it: `CC*` in `type.CC*=control`."""
    keys = {
        name_key(key.rpartition("type.")[2]): key.rpartition(":type.")[2].removeprefix("type.")
        for key in roles.dialogue.answers
        if "type." in key
    }
    starred = [key for key in keys.values() if "*" in key]
    return lambda cell: keys.get(name_key(cell)) or next((one for one in starred if fits(one, cell)), None)


def answered_types(roles: Roles) -> Callable[[str], str | None]:
    """What a person has said that a cell marks, as `type.CCV=control`."""
    key_of = type_keys(roles)

    def answered(cell: str) -> str | None:
        key = key_of(cell)
        return roles.dialogue.said(roles.table.file, f"type.{key}", CHOICES) if key else roles.codes.get(name_key(cell))

    return answered


def add_marks(roles: Roles, results: Results, sorting: Sorting, *, only_words: bool = False) -> None:
    """A word after or before a sample's name. An unknown suffix marks duplicates where the results agree."""
    assert sorting.column
    candidates = [cell for kind in ("unknown", "duplicate", "spike", "rerun") for cell in sorting.cells[kind]]
    if both := names.marked_twice(candidates):
        first, second, couples = both
        may_be_halves = len(couples) >= 3 and not sorting.cells["duplicate"]
        if type_of(second) == "duplicate" or (
            may_be_halves and _are_confirmed(roles, results, sorting.column, couples)
        ):
            sorting.marks["duplicate"] |= {"first_suffix": [first], "suffix": [second]}
            paired = {name for couple in couples for name in couple}
            candidates = [cell for cell in candidates if cell not in paired]
            for cells in (sorting.cells["unknown"], sorting.cells["duplicate"]):
                cells[:] = [cell for cell in cells if cell not in paired]
    for side, find in (("suffix", names.suffixes), ("prefix", names.prefixes)):
        for word, couples in find(candidates).items():
            kind = type_of(word)
            if kind in (None, "sample") and side == "suffix" and not only_words and (len(word) <= 3 or couples[2:]):
                are_pairs = _couples_agree if couples[2:] else _are_confirmed
                kind = "duplicate" if are_pairs(roles, results, sorting.column, couples) else None
            if kind in ("duplicate", "spike"):
                sorting.marks[kind].setdefault(side, []).append(word)
                has_it = str.endswith if side == "suffix" else str.startswith
                sorting.cells[kind] = [cell for cell in sorting.cells[kind] if not has_it(cell.lower(), word.lower())]


def _are_confirmed(roles: Roles, results: Results, column: Column, couples: list[tuple[str, str]]) -> bool:
    """`12A` and `12B`, or `12` and `12 D`, can be two portions of one sample, or two samples."""
    text = Message(
        "some samples have two results. Are these duplicates that the laboratory prepared separately? {}",
        some((f"{first}, {second}" for second, first in couples), 3, "; "),
    )
    return _couples_agree(roles, results, column, couples) and roles.dialogue.is_yes(roles.table.file, "twice", text)


def _couples_agree(roles: Roles, results: Results, column: Column, couples: list[tuple[str, str]]) -> bool:
    is_coupled = _NAME.is_in([name for couple in couples for name in couple])
    means = results_of(roles, results, column, is_coupled).group_by("name", "analyte").agg(pl.col("x").mean())
    both = pl.DataFrame(couples, ["name", "stem"], orient="row").join(means, on="name")
    both = both.join(means, left_on=["stem", "analyte"], right_on=["name", "analyte"])
    return agree(both["x"], both["x_right"])


def may_be_control(cell: str) -> bool:
    """A standard can be a calibrant or a reference material, and a pool a sample or a control."""
    return _may_be_control(re.sub(r"\d+", "0", cell))


@lru_cache(maxsize=10_000)
def _may_be_control(cell: str) -> bool:
    """Numbers say nothing here, so the many names of one form are judged once."""
    kind = names.type_in_name(cell)
    is_calibrant = any(type_of(word) == "calibration" and not has_word(word, "maybe_control") for word in tokens(cell))
    return kind == "control" or (kind in (None, "calibration") and has_word(cell, "maybe_control") and not is_calibrant)


def _add_recurring(roles: Roles, results: Results, sorting: Sorting) -> None:
    """Among samples that come once, a name that keeps coming back with steady results is a control.

    Where most names recur, as the sites of a monitoring programme do, or one comes back only a few times, only a
    person can tell.
    """
    assert sorting.column
    unknown = sorting.cells["unknown"]
    candidates = [*unknown, *sorting.cells["calibration"]]
    recurring = spreads(roles, results, sorting.column, candidates)
    steady = recurring.filter(pl.col("spread") < STEADY_WITHIN)
    sure = steady.filter(pl.col("n") >= RECURS_FROM, "is_positive", _NAME.is_in(unknown))
    chosen = sure["name"].to_list() if recurring.height < MOSTLY * len(unknown) else []
    measured = set(results_of(roles, results, sorting.column, _NAME.is_in(candidates))["name"].unique())
    measured -= {cell for cell in candidates if _is_stated(cell)}
    unknown, candidates = ([cell for cell in own if cell in measured] for own in (unknown, candidates))
    worded = [cell for cell in unknown if may_be_control(cell)]
    worded += [cell for cell in sorting.cells["calibration"] if _is_more_than_a_standard(cell)]
    calibrants = roles.table.telling_values(sorting.column, _rows_typed(roles, sorting.calibration))
    odd = names.unlike_the_rest([cell for cell in unknown if cell not in calibrants])
    twice = [name for name in steady.filter("is_positive")["name"] if name in odd]
    if chosen or sorting.cells["control"]:
        doubtful = [*steady.filter(pl.col("n") > 2, "is_positive")["name"], *twice, *worded]
        doubtful = [name for name in doubtful if name not in chosen and (name in unknown or may_be_control(name))]
        doubtful += [] if chosen else steady_series(roles, results, sorting.column, unknown)
        offered = [*chosen, *doubtful] if doubtful else []
    else:
        likely = steady if sorting.has_qc() else recurring
        offered = [*likely["name"], *worded, *steady_series(roles, results, sorting.column, candidates), *odd]
    if offered or roles.dialogue.said(roles.table.file, "controls"):
        ask_for_controls(roles, results, sorting, offered or chosen)
    else:
        _take_as_controls(sorting, chosen)


def _rows_typed(roles: Roles, cells: list[str]) -> pl.DataFrame:
    types = roles["type"]
    return roles.table.rows.filter(types.text.is_in(cells)) if types else roles.table.rows.clear()


def _is_stated(cell: str) -> bool:
    """A row such as `GXR-1 Cert` or `Detection limit` gives what was expected, and no result."""
    return has_word(names.shape(cell), "stated")


def _is_more_than_a_standard(cell: str) -> bool:
    """`Check std` or `STD OREAS 45`, unlike `Std 3`."""
    words = [word for word in tokens(cell) if word.isalpha() and word[1:] and not is_any_unit(word)]
    words = [word for word in words if not (known_as(word) or known_as(word.upper()))]
    return may_be_control(cell) and len(words) > 1


def ask_for_controls(roles: Roles, results: Results, sorting: Sorting, offered: list[str]) -> None:
    """One question serves the column of types and that of names. Numbered names that agree are offered as a pattern."""
    assert sorting.column
    series = steady_series(roles, results, sorting.column, offered)
    numbered = {cell for own in series.values() for cell in own}
    offered = list(dict.fromkeys([*(cell for cell in offered if cell not in numbered), *series]))
    everyone = [cell for cells in sorting.cells.values() for cell in cells]
    roles.maybe_controls |= _with_results(roles, results, sorting.column, offered)
    text = Message(
        "which of these are control materials? Name them or any others, with commas, or say all or none: {}",
        some(roles.maybe_controls.values(), MOST_LISTED, "; "),
    )
    roles.dialogue.withdraw(roles.table.file, "controls")
    answer = roles.dialogue.ask(roles.table.file, Question("controls", text, among=tuple(roles.maybe_controls)), "all")
    wanted = {"all": offered, "none": []}.get(answer.lower())
    wanted = _named(roles, answer, everyone) if wanted is None else wanted
    starred = [one for one in wanted if "*" in one and one not in everyone]
    sorting.series = {one: [cell for cell in everyone if fits(one, cell)] for one in starred}
    sorting.is_asked = True
    _take_as_controls(sorting, [cell for one in wanted for cell in sorting.series.get(one, [one])])


def _with_results(roles: Roles, results: Results, column: Column, offered: list[str]) -> dict[str, str]:
    """Each name, and how the question shows it: with its first results of one analyte."""
    found = results_of(roles, results, column, _NAME.is_in(offered[:MOST_LISTED]))
    found = found.filter(pl.col("analyte") == pl.col("analyte").first().over("name"))
    firsts = dict(found.group_by("name").agg(pl.col("x").head(4)).rows())
    return {
        name: f"{name} ({some((f'{x:g}' for x in firsts[name]), 3)})" if name in firsts else name for name in offered
    }


def _take_as_controls(sorting: Sorting, chosen: list[str]) -> None:
    """Move these names, and other spellings of them, to the controls."""
    everyone = [cell for cells in sorting.cells.values() for cell in cells]
    spellings, starts = {skeleton(name) for name in chosen if name[:1].isalpha()}, {name[:2].lower() for name in chosen}
    twins = [cell for cell in everyone if cell[:2].lower() in starts and skeleton(cell) in spellings]
    sorting.recurring = list(dict.fromkeys([*chosen, *twins]))
    named = set(sorting.recurring)
    for kind in sorting.cells:
        sorting.cells[kind] = [cell for cell in sorting.cells[kind] if cell not in named]
    sorting.cells["control"] += sorting.recurring


def _named(roles: Roles, answer: str, cells: list[str]) -> list[str]:
    """The names and patterns in the answer that fit these cells. The others must fit another column's."""
    own = {name_key(cell): cell for cell in cells}
    columns = filter(None, (roles["type"], roles["name"], roles["material"]))
    everyone = [*cells, *(cell for column in columns for cell in roles.table.values(column))]
    elsewhere = [cell for _, cells in named_in_other_columns(roles) for cell in cells]
    known, found = {name_key(cell): cell for cell in (*everyone, *elsewhere)}, []
    stems = {name_key(one.strip("*_- ")): one for one in roles.maybe_controls if "*" in one}
    for name in names_in_answer(answer, [*everyone, *elsewhere]):
        name = name if name_key(name) in known else stems.get(name_key(name), name)
        if name_key(name) in own or ("*" in name and fits(name, *cells)):
            found.append(own.get(name_key(name), name))
        elif name_key(name) not in known and not ("*" in name and fits(name, *everyone)):
            raise UsageError(Message('No sample is called "{}". Did you mean "{}"?', name, known[nearest(name, known)]))
    return found


def named_in_other_columns(roles: Roles) -> list[tuple[Column, list[str]]]:
    """The controls that a person has named from a column that does not sort the rows, each under the first such."""
    answer = roles.dialogue.said(roles.table.file, "controls")
    if not answer or answer.lower() in ("all", "none"):
        return []
    sorted_by = list(filter(None, (roles["type"], roles["name"], roles["material"])))
    cells = {one: list(roles.table.telling_values(one, wanted=answer)) for one in (*sorted_by, *roles.texts())}
    wanted = set(map(name_key, names_in_answer(answer, [cell for own in cells.values() for cell in own])))
    found = []
    for column, own in cells.items():
        named = [cell for cell in own if name_key(cell) in wanted]
        wanted -= set(map(name_key, named))
        found += [(column, named)] if named and column not in sorted_by else []
    return found


def _without_calibration_blanks(roles: Roles, results: Results, sorting: Sorting) -> Sorting:
    """A blank that always reads exactly zero is the zero of the calibration."""
    if sorting.column and sorting.cells["blank"] and not roles["qualifier"]:
        blanks = results_of(roles, results, sorting.column, _NAME.is_in(sorting.cells["blank"]))
        zeros = blanks.group_by("name").agg((pl.col("x") == 0).all()).filter("x")["name"].to_list()
        sorting.cells["blank"] = [cell for cell in sorting.cells["blank"] if cell not in zeros]
        sorting.cells["calibration"] += zeros
    return sorting
