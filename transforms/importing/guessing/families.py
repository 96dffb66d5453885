"""Tables that give each analyte several columns: `Cu Conc` and `Cu Flag`, or one group of headers repeated."""

import re
from collections import defaultdict
from typing import Any

from contracts.language import Message
from transforms.cells.words import hints_at, is_just
from transforms.importing.analytes import known_as
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.roles import JUST, NOT, REFERENCES, Roles, grade, is_analyte_header, listed
from transforms.importing.questions import Question
from transforms.reading.routing import analyte_and_unit

_Family = dict[str, Column]
"""The columns that fit one pattern, by what stands in place of its star."""
_IN_EACH_GROUP = ("analyte", "value", "unit", "qualifier")


def find_family(roles: Roles) -> None:
    """Results headed by an analyte and a word such as Conc, and the flags that go with them."""
    if roles["value"] or roles["analyte"] or roles.dialogue.said(roles.table.file, "analytes"):
        return
    figures = roles.free(lambda column: column.is_number)
    words = roles.free(lambda column: not column.is_number or not column.share(lambda cell: re.search(r"\d", cell)))
    families = {pattern: own for pattern, own in _families(figures).items() if _are_results(roles, pattern, own)}
    pattern = _reported(roles, families)
    results = families[pattern] if pattern else {analyte_and_unit(one.header)[0]: one for one in figures}
    flags = {
        own: family
        for own, family in _families(words).items()
        if grade(own, "qualifier", "status") <= JUST and len(family.keys() & results.keys()) > 1
    }
    flagged = next(iter(flags), None)
    if not (pattern or flagged):
        return
    if not pattern:
        results = {
            stem: column
            for stem, column in results.items()
            if stem in flags[str(flagged)] or is_analyte_header(column.header)
        }
    roles.family = list(results.values())
    roles.family_patterns = {"value": pattern or "*"} | ({"qualifier": flagged} if flagged else {})
    roles.set_aside = [*roles.family, *(flags[flagged].values() if flagged else ())]
    roles.is_wide = True


def _families(columns: list[Column]) -> dict[str, _Family]:
    """Each way to part headers into a stem and the words before or after it, where several share those words."""
    found: dict[str, _Family] = defaultdict(dict)
    for column in columns:
        header = analyte_and_unit(column.header)[0]
        if inside := re.fullmatch(r"([^:]+?[(\[])([^()\[\]]+)([)\]])", header):
            found[f"{inside[1]}*{inside[3]}"][inside[2]] = column
            continue
        for cut in re.finditer(r"[\s_.:-]+", header):
            found[f"*{header[cut.start() :]}"][header[: cut.start()]] = column
            found[f"{header[: cut.end()]}*"][header[cut.end() :]] = column
    return {pattern: own for pattern, own in found.items() if len(own) > 1 and pattern.count("*") == 1}


def _are_results(roles: Roles, pattern: str, family: _Family) -> bool:
    """`Final Conc` and `Raw Conc` share a word too, but what is left of them is no analyte."""
    word = pattern.replace("*", "").strip(" _.:-")
    if roles.table.names_row:
        return pattern.endswith(": *") and hints_at(word, "value") and grade(word, "not_value", *REFERENCES) == NOT
    is_result = is_just(word, "value") or (hints_at(word, "value") and hints_at(word, "final"))
    unknown = [stem for stem in family if not known_as(analyte_and_unit(stem)[0])]
    are_other = [grade(stem, "final", "not_value", "first", "second", *REFERENCES) < NOT for stem in unknown]
    return is_result and len(unknown) < len(family) and not any(are_other)


def _reported(roles: Roles, families: dict[str, _Family]) -> str | None:
    """The pattern of the final results. A person chooses among several that could be."""
    patterns = [pattern for pattern in families if hints_at(pattern, "final")] or list(families)
    if len(patterns) < 2:
        return next(iter(patterns), None)
    firsts = {column.name: pattern for pattern in patterns for column in list(families[pattern].values())[:1]}
    examples = listed(next(iter(families[pattern].values())) for pattern in patterns)
    text = Message("each analyte has several columns. Which holds the results as they are reported? {}", examples)
    return firsts[roles.dialogue.ask(roles.table.file, Question("reported", text, tuple(firsts)), next(iter(firsts)))]


def namesakes(roles: Roles, column: Column | None) -> list[Column]:
    return [one for one in roles.table.columns if column and column.header and one.header == column.header]


def is_repeated_group(roles: Roles, results: list[Column]) -> bool:
    """Each of these results has the same header, and a column of its own that names its analyte."""
    return len(results) > 1 and results == namesakes(roles, results[0]) and (
        len(namesakes(roles, roles["analyte"])) == len(results)
    )  # fmt: skip


def for_each_group(roles: Roles, routes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The routes of the first group, each followed by the same for the others."""
    results = namesakes(roles, roles["value"])
    if not is_repeated_group(roles, results):
        return routes
    repeated = {role: own for role in _IN_EACH_GROUP if len(own := namesakes(roles, roles[role])) == len(results)}
    groups = [{role: own[at].name for role, own in repeated.items()} for at in range(len(results))]
    return [
        route | {"columns": route.get("columns", {}) | group}
        for route in routes
        for group in (groups if _reads_only_its_result(route) else [dict[str, str]()])
    ]


def _reads_only_its_result(route: dict[str, Any]) -> bool:
    """A target or an amount added is that of the first analyte alone."""
    own = {"value", "value_1", "added", "recovery_pct", "native"} & set(route.get("columns", {}))
    return route["kind"] != "skip" and not own and not route.get("columns", {}).get("target_value")
