"""Where a table's results stand: in one column, in a column an analyte, or in pairs or replicates side by side."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from contracts.settings.sources import glob_regex
from transforms.cells.text import skeleton
from transforms.cells.words import hints_at, is_just
from transforms.importing.roles import Roles, is_analyte_header, rank
from transforms.importing.table import MOSTLY, Column
from transforms.tables.routing import analyte_and_unit

AGREE_WITHIN = 0.2
"""The median relative difference of results that are duplicates."""
_REFERENCES = ("target_value", "assigned_value", "rpd", "z_score", "not_analyte")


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
    table, numbers = roles.table, roles.free(lambda column: column.is_number)
    plausible = [one for one in numbers if is_analyte_header(one.header) or not _is_something_else(one)]
    if not roles["value"] and (beside := _side_by_side(roles, numbers, plausible)):
        return beside
    if roles["value"] or roles.value_candidates:
        roles.choose("value", roles.value_candidates, "which column holds the results as the laboratory reports them?")
    elif roles["analyte"] or not table.header_row:
        varying = [one for one in plausible if _varies_within_analyte(roles, one)]
        if not roles["recovery_pct"]:
            roles.choose("value", varying or plausible, "which column holds the results?")
    elif plausible:
        with_units = [one for one in plausible if is_analyte_header(one.header)]
        has_units = sum(bool(analyte_and_unit(one.header)[1]) for one in plausible) > 0.3 * len(plausible)
        analytes = with_units if has_units else plausible
        analytes += roles.free(lambda column: not column.counts and is_analyte_header(column.header))
        return Results(analytes, {"wide": _all_but(roles, analytes) or True})
    value = roles["value"]
    return Results([value], named={"value": value.name}) if value else Results()


def _is_something_else(column: Column) -> bool:
    return column.is_counter or any(hints_at(column.header, role) for role in _REFERENCES)


def _varies_within_analyte(roles: Roles, column: Column) -> bool:
    """A target or a limit is the same on each row of an analyte."""
    analyte = roles["analyte"]
    groups = roles.table.rows.group_by(analyte.text if analyte else pl.lit(0)).agg(
        n=column.text.n_unique(), of=pl.len()
    )
    return bool(groups.select((pl.col("n") > pl.min_horizontal(2, pl.col("of") - 1)).mean() > MOSTLY).item())


def _all_but(roles: Roles, analytes: list[Column]) -> dict[str, list[str]]:
    """The headers that are no analytes. Many that start or end alike stand as one pattern."""
    kept = [column.header for column in analytes]
    left = list(dict.fromkeys(c.header for c in roles.table.columns if c.header and c.header not in kept))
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


def _side_by_side(roles: Roles, numbers: list[Column], plausible: list[Column]) -> Results | None:
    """Columns that differ only by a mark such as 1 and 2, and whose numbers agree."""
    table = roles.table
    numbered = [one for one in numbers if _is_replicate(one)]
    if len(numbered) > 2:
        return Results(numbered, {"across": [one.name for one in numbered]})
    firsts, seconds = (_marked(numbers, side) for side in ("first", "second"))
    if len(roles.value_candidates) == 1 and "" not in firsts:
        firsts[""] = ("*", roles.value_candidates[0])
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
    if len(couples) == 1 and (roles["analyte"] or not stem or rank(stem, "value") or _is_replicate(first)):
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
    return match is not None and (
        not skeleton(match[1]) or any(rank(match[1], role) for role in ("value", "replicate"))
    )


def _marked(columns: list[Column], side: str) -> dict[str, tuple[str, Column]]:
    """By the rest of their header: the columns with a mark of this side at one end, and the pattern of that."""
    found = {}
    for column in columns:
        header = column.header
        cuts = [match.span() for match in re.finditer(r"[\W_]+", header)]
        cuts += [(len(header) - 1,) * 2] if _is_replicate(column) else []
        forms = [("*", "")] if is_just(header, side) else []
        forms += [(f"{header[:end]}*", header[end:]) for start, end in cuts[:1] if is_just(header[:start], side)]
        forms += [(f"*{header[start:]}", header[:start]) for start, end in cuts[-1:] if is_just(header[end:], side)]
        found |= {stem: (pattern, column) for pattern, stem in forms[:1]}
    return found
