"""Where a table's results stand: in one column, in a column an analyte, or in pairs or replicates side by side."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from contracts.errors import UsageError, nearest
from contracts.language import Message
from contracts.settings.sources import glob_regex
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at, is_just
from transforms.descriptions.matching import fits
from transforms.importing.analytes import known_as, looks_like_analyte
from transforms.importing.guessing.arithmetic import worked_out
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.families import is_repeated_group
from transforms.importing.guessing.roles import (
    EXACT,
    JUST,
    MOST_LISTED,
    NOT,
    REFERENCES,
    Roles,
    fitting,
    grade,
    has_unit,
    is_analyte_header,
    is_statistic,
    listed,
)
from transforms.importing.guessing.side_columns import repeats
from transforms.importing.questions import Question, meant_by, names_in_answer
from transforms.reading.routing import analyte_and_unit
from transforms.self_checks.remark import some

_NUMBERING = re.compile(r"(?i)(?:#|\bn[or°]\.?|(?<!value[ _])\bnumber)$")
MANY_UNITS = 20
AGREE_WITHIN = 0.2
"""The median relative difference of results that are duplicates."""


@dataclass
class Results:
    columns: list[Column] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict)
    """What the description says about them, outside `columns`."""
    named: dict[str, str] = field(default_factory=dict)
    """What it says inside `columns`."""
    remarks: list[str] = field(default_factory=list)

    @property
    def are_pairs(self) -> bool:
        return "value_2" in self.named


def find_results(roles: Roles) -> Results:
    """They are taken without a question only where the headers leave no other column that could be a result."""
    if roles.family:
        return _family(roles)
    numbers = roles.numbers()
    if answer := roles.dialogue.said(roles.table.file, "analytes"):
        return _as_answered(roles, answer, _candidates(roles, numbers))
    plausible = _plausible(numbers)
    named = [] if roles.is_wide else _named_results(numbers)
    firsts = [] if roles.is_marked() else list(filter(None, [roles["native"]]))  # "Sample result" can be either
    may_be_pairs = not (roles["value"] or "second" in roles.absent)
    if may_be_pairs and (beside := _side_by_side(roles, [*firsts, *numbers], plausible, named)):
        return beside
    if not roles.is_wide and not is_repeated_group(roles, named):
        for role, column in worked_out(roles).items():
            roles.take(role, column)
    if is_repeated_group(roles, named):
        roles.give("value", named)
    elif len(named) == 2 and not roles["value"]:
        _tell_result_from_target(roles, named)
    if roles["value"] or (roles["recovery_pct"] and not named and (roles["analyte"] or not plausible)):
        return _one_column(roles)
    if roles["analyte"] or not roles.table.header_row:
        _choose_the_result(roles, named, numbers)
        return _one_column(roles)
    if len(named) == 1 and not _rivals(named[0], [one for one in plausible if len(one.counts) > 2], tolerated=1):
        roles.give("value", named)
        return _one_column(roles)
    others = [*_without_unit_among_many(plausible), *_internal_standards(roles, plausible)]
    if not named and (analytes := _sure_analytes(roles, [one for one in plausible if one not in others])):
        return _wide(roles, analytes, others)
    if not (candidates := _candidates(roles, numbers)):
        return Results()
    text = Message(
        "which of these columns hold results? Name them, with commas, or say all or none: {}", listed(candidates)
    )
    if rest := [one.name for one in numbers if one not in candidates and not one.is_counter]:
        text = Message("{}. You can also name any of its other figures: {}", text, some(rest, MOST_LISTED))
    likely = [one.name for one in candidates if one in named or _is_surely_an_analyte(one.header)]
    question = Question("analytes", text, among=tuple(one.name for one in candidates))
    is_likely = bool(likely) or len(candidates) == 1
    answer = roles.dialogue.ask(roles.table.file, question, ", ".join(likely) or "all", is_likely=is_likely)
    return _as_answered(roles, answer, candidates)


def _plausible(numbers: list[Column]) -> list[Column]:
    return [one for one in numbers if is_analyte_header(one.header) or not _is_something_else(one)]


def _candidates(roles: Roles, numbers: list[Column]) -> list[Column]:
    """The columns to offer as results. Signals such as peak areas are offered where no header says more."""
    numbers = [one for one in numbers if not hints_at(one.header, "coordinate")]
    named = [] if roles.is_wide else _named_results(numbers)
    likely = [one for one in _without_repeats(roles, _plausible(numbers)) if one.header or not roles.table.header_row]
    if not (named or any(_is_surely_an_analyte(one.header) for one in likely)):
        likely += [one for one in numbers if hints_at(one.header, "signal")]
    return [one for one in numbers if one in named or one in likely] or [one for one in numbers if not one.is_counter]


def _as_answered(roles: Roles, answer: str, candidates: list[Column]) -> Results:
    """Several columns are an analyte each. So is a single one, if its header can be the name of an analyte."""
    special: dict[str, list[Column]] = {"all": candidates, "none": []}
    chosen = special[answer.lower()] if answer.lower() in special else columns_named(answer, roles.numbers())
    if len(chosen) == 1 and not _can_name_its_analyte(roles, chosen[0]):
        roles.give("value", chosen)
        return _one_column(roles)
    roles.columns.pop("analyte", None)
    roles.is_wide = True
    return Results(chosen, {"wide": [one.name for one in chosen]})


def _can_name_its_analyte(roles: Roles, column: Column) -> bool:
    if _is_surely_an_analyte(column.header) and grade(column.header, "value") > JUST:
        return True
    is_spiked = any(is_just(one.header, "added") for one in roles.numbers())
    may_be_named_elsewhere = roles["analyte"] or roles.groupings() or is_spiked or not column.header
    return not (may_be_named_elsewhere or grade(column.header, "value") < NOT or _is_something_else(column))


def _one_column(roles: Roles) -> Results:
    value = roles["value"]
    return Results([value], named={"value": value.name}) if value else Results()


def _wide(roles: Roles, analytes: list[Column], left_out: list[Column]) -> Results:
    """An analyte with no result in this file may have some in the next."""
    analytes = [*analytes, *roles.free(lambda column: not column.counts and is_analyte_header(column.header))]
    read = [*analytes, *(second for _, second in repeats(roles, roles.numbers()))]
    contents = [one for one in roles.numbers() if _is_content(one.header)]
    contents = [one for one in contents if hints_at(one.header, "sum") or not is_statistic(one.header)]
    left_out = list(dict.fromkeys([*left_out, *(one for one in contents if one not in read)]))
    text = Message("Check: these columns of figures are not taken as results: {}.", listed(left_out))
    return Results(analytes, {"wide": _all_but(roles, analytes) or True}, remarks=[text] if left_out else [])


def _without_unit_among_many(columns: list[Column]) -> list[Column]:
    """An analyser that gives the unit of its many results gives none for its flags and settings."""
    unitless = [one for one in columns if not is_analyte_header(one.header)]
    return unitless if sum(has_unit(one.header) for one in columns) > max(MANY_UNITS, 0.3 * len(columns)) else []


def _choose_the_result(roles: Roles, named: list[Column], numbers: list[Column]) -> None:
    """In a table with a row for each result."""
    varying = [one for one in numbers if not one.is_counter and _varies_within_analyte(roles, one)]
    plausible = _plausible(varying)
    if named:
        columns = [*named, *(one for one in _rivals(named[0], plausible, tolerated=len(plausible)) if one not in named)]
    else:
        columns = plausible or varying or _plausible(numbers)
    text = Message("which column holds the results as the laboratory reports them?")
    is_alone = len(varying) < 2 and bool(_plausible(columns))
    roles.choose("value", columns, text, is_sure=bool(named) or is_alone)


def _rivals(named: Column, others: list[Column], tolerated: int) -> list[Column]:
    """The columns that could be the result instead of the one whose header says so.

    "Result" or "Final conc" has no rival. "Amount" has one in "Conc", or in more than `tolerated` unknown columns,
    as it may be a weight. A header that only contains such a word has one in any unknown column.
    """
    fit, others = grade(named.header, "value"), [one for one in others if one is not named]
    if fit == EXACT or hints_at(named.header, "final"):
        return []
    others = [one for one in others if grade(one.header, "not_value") == NOT]
    return others if fit > JUST or len(others) > tolerated else [one for one in others if hints_at(one.header, "value")]


def _family(roles: Roles) -> Results:
    """Results under a pattern such as `* Conc`. Other headers that fit it are listed as exceptions."""
    patterns, own = roles.family_patterns, {one.position for one in roles.set_aside}
    if patterns["value"] == "*":
        return Results(roles.family, {"wide": _all_but(roles, roles.set_aside) or True}, patterns)
    regex = re.compile(glob_regex(patterns["value"]))
    strays = [one.header for one in roles.table.columns if one.counts and one.position not in own]
    strays = [header for header in strays if regex.match(header) or regex.match(analyte_and_unit(header)[0])]
    return Results(roles.family, {"wide": {"all_but": strays}} if strays else {}, patterns)


def columns_named(answer: str, columns: list[Column]) -> list[Column]:
    """By their names, with commas, or by a pattern such as `* Conc`."""
    known, found = {one.name: one for one in columns}, []
    for name in names_in_answer(answer, list(known)):
        meant = meant_by(name, list(known)) if name in known or "*" not in name else None
        fitting_ones = [meant] if meant else [one for one in known if "*" in name and fits(name, one)]
        if not fitting_ones:
            advice = Message('Did you mean "{}"?', nearest(name, known)) if known else Message("The file has none.")
            raise UsageError(Message('No column of numbers is called "{}". {}', name, advice))
        found += [known[one] for one in fitting_ones]
    return list(dict.fromkeys(found))


def _tell_result_from_target(roles: Roles, both: list[Column]) -> None:
    """Of two columns that agree, one that hardly ever changes is what the other should read."""
    target, result = sorted(both, key=lambda column: len(column.counts))
    is_steady = 5 * len(target.counts) <= target.n and len(result.counts) > 0.8 * result.n
    if is_steady and columns_agree(roles, target, result):
        roles.give("value", [result])
        roles.give("target_value", [target])


def _is_something_else(column: Column) -> bool:
    is_standard_error = re.search(r"^se[_.](?!\d|pp|[mµun]g)|[_. ]se$", column.header)  # Se is selenium
    is_other = grade(column.header, "not_analyte", *REFERENCES) < NOT or bool(_NUMBERING.search(column.header))
    is_other |= is_statistic(column.header)
    is_setting = len(column.counts) == 1 and column.n > 5
    is_chart_line = re.match(r"(?i)(?:mean|x)? ?[+±−-] ?\d ?(?:s|σ)", column.header)
    return column.is_counter or column.is_caption or is_setting or is_other or bool(is_standard_error or is_chart_line)


def _named_results(numbers: list[Column]) -> list[Column]:
    """A final or corrected result comes before a plain one."""
    results = [one for one in numbers if grade(one.header, "not_value", *REFERENCES) == NOT and not _is_replicate(one)]
    results = [one for one in results if not _NUMBERING.search(one.header)]
    final = [one for one in results if hints_at(one.header, "final") and hints_at(one.header, "value")]
    return final or fitting("value", numbers, EXACT) or fitting("value", results)


def _without_repeats(roles: Roles, columns: list[Column]) -> list[Column]:
    seconds = [second for _, second in repeats(roles, columns)]
    return [one for one in columns if one not in seconds]


def _sure_analytes(roles: Roles, plausible: list[Column]) -> list[Column]:
    """All these columns, if each has a known name or the unit of a content. Otherwise none.

    An unknown name in the middle of many known ones passes, unless it is named after its neighbour, as an error is.
    """
    columns = [one for one in _without_repeats(roles, plausible) if one.header]
    sure = [at for at, one in enumerate(columns) if _is_surely_an_analyte(one.header)]
    are_most = 2 * len(sure) > len(columns)

    def passes(at: int) -> bool:
        follows_its_neighbour = columns[at].header.startswith(f"{columns[at - 1].header} ")
        return at in sure or (are_most and sure[0] < at < sure[-1] and not follows_its_neighbour)

    return columns if all(map(passes, range(len(columns)))) else []


def _internal_standards(roles: Roles, columns: list[Column]) -> list[Column]:
    """Elements that read about 100 % on every row, among results in other units."""
    percents = [one for one in columns if analyte_and_unit(one.header)[1] == "%"]
    elements = [one for one in percents if len(known_as(analyte_and_unit(one.header)[0]) or "other") <= 2]
    about_100 = [one for one in elements if roles.table.numbers(one).is_between(70, 130).all()]
    return about_100 if len(percents) < len(columns) else []


def _is_content(header: str) -> bool:
    return bool(re.search(r"(?i)/|%|^pp[mbt]", analyte_and_unit(header)[1] or ""))


def _is_surely_an_analyte(header: str) -> bool:
    name, is_content = analyte_and_unit(header)[0], _is_content(header)
    is_named = any(known_as(word) for word in re.findall(r"[^\W_]+", name)[:1]) or looks_like_analyte(name)
    return bool(known_as(name)) or (
        (is_content or is_named or hints_at(name, "substance")) and grade(name, "not_analyte", "not_value") == NOT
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


def agree(one: pl.Series, other: pl.Series, within: float = AGREE_WITHIN) -> bool:
    difference = (2 * (one - other) / (one + other)).abs().fill_nan(None).median()
    return isinstance(difference, float) and difference < within


def columns_agree(roles: Roles, one: Column, other: Column, within: float = AGREE_WITHIN) -> bool:
    return agree(roles.table.numbers(one), roles.table.numbers(other), within)


def _side_by_side(roles: Roles, numbers: list[Column], plausible: list[Column], named: list[Column]) -> Results | None:
    """Columns that differ only by a mark such as 1 and 2, and whose numbers agree."""
    table = roles.table
    numbered = [one for one in numbers if _is_replicate(one)] or _counted_off(roles, plausible)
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
    agreeing = [columns_agree(roles, one, other) for (_, one), (_, other) in couples.values()]
    if not couples or sum(agreeing) <= MOSTLY * len(agreeing):
        return None
    (first_pattern, first), (second_pattern, second) = next(iter(couples.values()))
    stem = next(iter(couples))
    if not stem and sum(is_analyte_header(one.header) for one in plausible) > len(couples) + 2:
        return None  # A and B are two of several analytes
    if len(couples) == 1 and (roles["analyte"] or not stem or _is_result(stem) or _is_replicate(first)):
        return Results([first, second], named={"value_1": first.name, "value_2": second.name})
    columns = [column for both in couples.values() for _, column in both]
    if len(columns) < 0.8 * sum(not hints_at(one.header, "name") for one in plausible):
        return None
    strays = [
        one.header
        for one in table.columns
        if one not in columns and any(re.match(glob_regex(p), one.header) for p in (first_pattern, second_pattern))
    ]
    keys: dict[str, Any] = {"wide": {"all_but": strays}} if strays else {}
    return Results(columns, keys, {"value_1": first_pattern, "value_2": second_pattern})


def _counted_off(roles: Roles, columns: list[Column]) -> list[Column]:
    """Columns that agree, and are numbered 1, 2, 3 under any word, are replicates and no analytes."""
    stems = [re.sub(rf"(?<!\d){number}$", "", analyte_and_unit(one.header)[0]) for number, one in enumerate(columns, 1)]
    is_series = len(columns) > 2 and len(set(stems)) == 1 and stems[0] != analyte_and_unit(columns[0].header)[0]
    return columns if is_series and all(columns_agree(roles, columns[0], one) for one in columns[1:]) else []


def _is_result(stem: str) -> bool:
    return grade(stem, "value", "replicate") < NOT and not _is_surely_an_analyte(stem)


def _is_replicate(column: Column) -> bool:
    match = re.fullmatch(r"(.*?)[\W_]*\d\d?\W*(?:[(\[].*)?", column.header)
    return match is not None and (not skeleton(match[1]) or grade(match[1], "value", "replicate") < NOT)


def _marked(columns: list[Column], side: str) -> dict[str, tuple[str, Column]]:
    """The columns marked as first or second results. `Cu dup` gives the key `Cu`, and the pattern `* dup`."""
    found: dict[str, tuple[str, Column]] = {}
    for column in columns:
        header = analyte_and_unit(column.header)[0]
        cuts = [match.span() for match in re.finditer(r"[\W_]+", header)]
        is_numbered = _is_replicate(column) or (known_as(header[:-1]) and header[-1].isdigit() and not known_as(header))
        cuts += [(len(header) - 1,) * 2] if is_numbered else []
        forms = [("*", "")] if is_just(header, side) else []
        forms += [(f"{header[:end]}*", header[end:]) for start, end in cuts[:1] if is_just(header[:start], side)]
        forms += [(f"*{header[start:]}", header[:start]) for start, end in cuts[-1:] if is_just(header[end:], side)]
        found |= {stem: (pattern, column) for pattern, stem in forms[:1]}
    return found
