"""Where a table's results stand: in one column, in a column an analyte, or in pairs or replicates side by side."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from contracts.errors import UsageError, nearest
from contracts.language import Message
from contracts.settings.sources import glob_regex
from transforms.cells.dates import look_like_dates
from transforms.cells.keys import name_key
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at, is_just
from transforms.importing.analytes import known_as, looks_like_analyte
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.families import is_repeated_group
from transforms.importing.guessing.roles import (
    EXACT,
    NOT,
    REFERENCES,
    Roles,
    fitting,
    grade,
    has_unit,
    is_analyte_header,
)
from transforms.importing.guessing.side_columns import repeats
from transforms.importing.questions import NoQcData, Question
from transforms.reading.routing import analyte_and_unit
from transforms.self_checks.remark import some

AGREE_WITHIN = 0.2
"""The median relative difference of results that are duplicates."""


@dataclass
class Results:
    columns: list[Column] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict)
    """What the description says about them, outside `columns`."""
    named: dict[str, str] = field(default_factory=dict)
    """And inside it."""

    @property
    def are_pairs(self) -> bool:
        return "value_2" in self.named


def find_results(roles: Roles) -> Results:
    if roles.family:
        return _family(roles)
    numbers = roles.numbers()
    if listed := roles.dialogue.said(roles.table.file, "analytes"):
        roles.is_wide, chosen = True, columns_named(listed, numbers)
        return Results(chosen, {"wide": [one.name for one in chosen]})
    plausible = [one for one in numbers if is_analyte_header(one.header) or not _is_something_else(one)]
    named = [] if roles.is_wide else _named_results(numbers)
    if not roles["value"] and (beside := _side_by_side(roles, numbers, plausible, named)):
        return beside
    if is_repeated_group(roles, named):
        roles.give("value", named)
    elif len(named) == 2 and not roles["value"]:
        _tell_result_from_target(roles, named)
    if _is_one_of_many(roles, named, plausible):
        text = Message("which column holds the results? If several each hold an analyte, name them, as analytes=A,B.")
        roles.choose("value", [*named, *(one for one in plausible if one not in named)], text)
    elif roles["value"] or named:
        roles.choose("value", named, Message("which column holds the results as the laboratory reports them?"))
    elif roles["analyte"] or not roles.table.header_row:
        _refuse_dates_across(numbers)
        varying = [one for one in numbers if not one.is_counter and _varies_within_analyte(roles, one)]
        is_plain = len(varying) == 1 and varying[0] in plausible
        if not roles["recovery_pct"] and (is_plain or set(plausible) & set(varying or plausible)):
            roles.choose("value", varying or plausible, Message("which column holds the results?"))
    elif analytes := _analyte_columns(roles, plausible):
        return Results(analytes, {"wide": _all_but(roles, analytes) or True})
    value = roles["value"]
    return Results([value], named={"value": value.name}) if value else Results()


def _is_one_of_many(roles: Roles, named: list[Column], plausible: list[Column]) -> bool:
    """Where no column names the analyte, `Amount` among many figures may be a weight, and the others the results."""
    others = [one for one in plausible if one not in named and len(one.counts) > 2]
    is_hint = bool(named) and grade(named[0].header, "value") > EXACT and not hints_at(named[0].header, "final")
    return is_hint and len(others) > 5 and not (roles["value"] or roles["analyte"])


def _family(roles: Roles) -> Results:
    """Other headers may fit the pattern too, and are then said to be no analytes."""
    patterns, own = roles.family_patterns, {one.position for one in roles.set_aside}
    if patterns["value"] == "*":
        return Results(roles.family, {"wide": _all_but(roles, roles.set_aside) or True}, patterns)
    regex = re.compile(glob_regex(patterns["value"]))
    strays = [one.header for one in roles.table.columns if one.counts and one.position not in own]
    strays = list(filter(regex.match, strays))
    return Results(roles.family, {"wide": {"all_but": strays}} if strays else {}, patterns)


def columns_named(answer: str, columns: list[Column]) -> list[Column]:
    known = {name_key(one.name): one for one in columns}
    for name in answer.split(","):
        if name_key(name) not in known:
            advice = (
                Message('Did you mean "{}"?', known[nearest(name, known)].name)
                if known
                else Message("The file has none.")
            )
            raise UsageError(Message('No column of numbers is called "{}". {}', name.strip(), advice))
    return [known[name_key(name)] for name in answer.split(",")]


def _tell_result_from_target(roles: Roles, both: list[Column]) -> None:
    """Of two columns that agree, one that hardly ever changes is what the other should read."""
    target, result = sorted(both, key=lambda column: len(column.counts))
    is_steady = 5 * len(target.counts) <= target.n and len(result.counts) > 0.8 * result.n
    if is_steady and agree(roles.table.numbers(target), roles.table.numbers(result)):
        roles.give("value", [result])
        roles.give("target_value", [target])


def _is_something_else(column: Column) -> bool:
    is_standard_error = re.search(r"^se[_.](?!\d|pp|[mµun]g)|[_. ]se$", column.header)  # Se is selenium
    is_other = grade(column.header, "not_analyte", *REFERENCES) < NOT
    return column.is_counter or column.is_caption or is_other or bool(is_standard_error)


def _named_results(numbers: list[Column]) -> list[Column]:
    """A final or corrected result comes before a plain one."""
    results = [one for one in numbers if grade(one.header, "not_value", *REFERENCES) == NOT and not _is_replicate(one)]
    results = [one for one in results if not re.search(r"(?i)(?:#|\bn[or°]\.?|\bnumber)$", one.header)]
    final = [one for one in results if hints_at(one.header, "final") and hints_at(one.header, "value")]
    return final or fitting("value", numbers, EXACT) or fitting("value", results)


def _refuse_dates_across(numbers: list[Column]) -> None:
    headers = [column.header for column in numbers]
    n_dates = look_like_dates(pl.Series(headers, dtype=pl.String)).sum()
    if n_dates > 2:
        raise NoQcData(
            Message("its samples run across the columns. Transpose it in a spreadsheet, so that each is a row")
        )


def _analyte_columns(roles: Roles, plausible: list[Column]) -> list[Column]:
    """Where many headers have a unit, those without one are something else. Where none is known, a person is asked."""
    seconds = [second for _, second in repeats(plausible)]
    named = [one for one in plausible if one.header and one not in seconds]
    known = [one for one in named if is_analyte_header(one.header)]
    if named and not known:
        listed = ", ".join(one.name for one in named[:12])
        text = Message(
            "does each of these columns hold the results of one analyte: {}? If only some do, name them instead, "
            "as analytes=A,B.",
            listed,
        )
        question = Question("wide", text, ("yes", "no"))
        if roles.dialogue.ask(roles.table.file, question, "yes") == "no":
            roles.choose("value", named, Message("which column holds the results?"))
            return []
    have_units = sum(has_unit(one.header) for one in named) > 0.3 * len(named)
    empty = roles.free(lambda column: not column.counts and is_analyte_header(column.header))
    return [*_without_doubtful(roles, known if have_units else named), *empty] if named else []


def _without_doubtful(roles: Roles, columns: list[Column]) -> list[Column]:
    """Beside sure analytes, a column with neither a known name nor the unit of a content could be anything.

    One that stands among many of them passes, unless it is named after its neighbour, as an error is.
    """
    sure = [at for at, one in enumerate(columns) if _is_surely_an_analyte(one.header)]
    are_most = 2 * len(sure) > len(columns)
    doubtful = [
        one
        for at, one in enumerate(columns)
        if sure
        and at not in sure
        and (not (are_most and sure[0] < at < sure[-1]) or one.header.startswith(f"{columns[at - 1].header} "))
    ]
    if not doubtful:
        return columns
    text = Message(
        "are these columns analytes too: {}? If only some are, name all the analytes instead, as analytes=A,B.",
        some((one.name for one in doubtful), 15),
    )
    is_so = roles.dialogue.ask(roles.table.file, Question("wide", text, ("yes", "no")), "yes") == "yes"
    return [one for one in columns if is_so or one not in doubtful]


def _is_surely_an_analyte(header: str) -> bool:
    name, unit = analyte_and_unit(header)
    is_content = bool(unit and re.search(r"(?i)/|%|^pp[mbt]", unit))
    is_named = any(known_as(word) for word in re.findall(r"[^\W_]+", name)[:1]) or looks_like_analyte(name)
    return bool(known_as(name)) or (
        (is_content or is_named or hints_at(name, "substance")) and not hints_at(name, "not_analyte")
    )


def _varies_within_analyte(roles: Roles, column: Column) -> bool:
    """A target or a limit is the same on each row of an analyte."""
    analyte = roles["analyte"]
    rows = roles.table.rows.filter(analyte.text.is_not_null()) if analyte else roles.table.rows
    groups = rows.group_by(analyte.text if analyte else pl.lit(0)).agg(n=column.text.n_unique(), of=pl.len())
    return bool(groups.select((pl.col("n") > pl.min_horizontal(2, pl.col("of") - 1)).mean() > MOSTLY).item())


def _all_but(roles: Roles, analytes: list[Column]) -> dict[str, list[str]]:
    """The headers that are no analytes. Many that start or end alike stand as one pattern."""
    kept = [column.header for column in analytes]
    left = list(
        dict.fromkeys(c.header for c in roles.table.columns if c.header and c.header not in kept and not c.is_caption)
    )
    ends = Counter(
        pattern
        for header in left
        for pattern in (re.sub(r"(?s)^(\W|\w+\W).*", r"\1*", header), re.sub(r"(?s).*?(\W\w+\W?)$", r"*\1", header))
        if "*" in pattern
    )
    found = []
    for pattern, _ in ends.most_common():
        regex = re.compile(glob_regex(pattern))
        if sum(map(bool, map(regex.match, left))) > 4 and not any(map(regex.match, kept)):
            found.append(pattern)
            left = [header for header in left if not regex.match(header)]
    return {"all_but": [*left, *found]} if left or found else {}


def agree(one: pl.Series, other: pl.Series) -> bool:
    difference = (2 * (one - other) / (one + other)).abs().fill_nan(None).median()
    return isinstance(difference, float) and difference < AGREE_WITHIN


def _side_by_side(roles: Roles, numbers: list[Column], plausible: list[Column], named: list[Column]) -> Results | None:
    """Columns that differ only by a mark such as 1 and 2, and whose numbers agree."""
    table = roles.table
    numbered = [one for one in numbers if _is_replicate(one)]
    if len(numbered) > 2 and not named:
        return Results(numbered, {"across": [one.name for one in numbered]})
    firsts, seconds = (_marked(numbers, side) for side in ("first", "second"))
    if len(named) == 1:  # then only a column that is headed "Duplicate" makes a pair with it
        firsts = {"": firsts.get("", ("*", named[0]))} if not _marked(named, "first") else firsts
    couples = {stem: (firsts[stem], seconds[stem]) for stem in firsts if stem in seconds}
    couples = {
        stem: both
        for stem, both in couples.items()
        if is_analyte_header(stem) or not hints_at(stem, "not_analyte") or _is_replicate(both[0][1])
    }
    agreeing = [agree(table.numbers(one), table.numbers(other)) for (_, one), (_, other) in couples.values()]
    if not couples or sum(agreeing) <= MOSTLY * len(agreeing):
        return None
    (first_pattern, first), (second_pattern, second) = next(iter(couples.values()))
    stem = next(iter(couples))
    if len(couples) == 1 and (roles["analyte"] or not stem or grade(stem, "value") < NOT or _is_replicate(first)):
        return Results([first, second], named={"value_1": first.name, "value_2": second.name})
    columns = [column for both in couples.values() for _, column in both]
    if len(columns) < 0.8 * len(plausible):
        return None
    strays = [
        one.header
        for one in table.columns
        if one not in columns and any(re.match(glob_regex(p), one.header) for p in (first_pattern, second_pattern))
    ]
    keys = {"wide": {"all_but": strays}} if strays else {}
    return Results(columns, keys, {"value_1": first_pattern, "value_2": second_pattern})


def _is_replicate(column: Column) -> bool:
    match = re.fullmatch(r"(.*?)[\W_]*\d\d?\W*(?:[(\[].*)?", column.header)
    return match is not None and (not skeleton(match[1]) or grade(match[1], "value", "replicate") < NOT)


def _marked(columns: list[Column], side: str) -> dict[str, tuple[str, Column]]:
    """By the rest of their header: the columns with a mark of this side at one end, and the pattern of that."""
    found: dict[str, tuple[str, Column]] = {}
    for column in columns:
        header = column.header
        cuts = [match.span() for match in re.finditer(r"[\W_]+", header)]
        cuts += [(len(header) - 1,) * 2] if _is_replicate(column) else []
        forms = [("*", "")] if is_just(header, side) else []
        forms += [(f"{header[:end]}*", header[end:]) for start, end in cuts[:1] if is_just(header[:start], side)]
        forms += [(f"*{header[start:]}", header[:start]) for start, end in cuts[-1:] if is_just(header[end:], side)]
        found |= {stem: (pattern, column) for pattern, stem in forms[:1]}
    return found
