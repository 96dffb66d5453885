"""From a route's description and a table's headers to the cells that the route reads."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import polars as pl

from contracts.inputs import KINDS
from contracts.inputs.kind import Kind, result
from contracts.language import joined
from contracts.settings.sources import SKIP, AllBut, Route, Source, Span, glob_regex, mappable
from contracts.words import header_words
from transforms.cells.text import TYPED, as_text, skeleton
from transforms.cells.units import is_unit
from transforms.descriptions.naming import Misfit, Place, listed_positions
from transforms.tables import field_duplicates
from transforms.tables.full_headers import with_bracketed_unit
from transforms.tables.headers import Mapping, match_headers, split_unit
from transforms.tables.pairing import is_marked, is_second_of_two

_PAIRS = KINDS["duplicate_pairs"]
_HALF_A_PAIR = replace(_PAIRS, name="half a pair", own_columns=(result(""), *_PAIRS.own_columns[2:]))
_STATUS = frozenset(map(skeleton, header_words("status")))


@dataclass
class Plan:
    """How one route gets its cells from a table with certain headers."""

    kind: Kind | None
    route: Route
    takes: pl.Expr
    cells: dict[str, pl.Expr] = field(default_factory=dict)
    shown: dict[str, str] = field(default_factory=dict)
    """Where each of our columns comes from, in the user's words."""
    found: Mapping = field(default_factory=Mapping)
    analytes: dict[int, str] = field(default_factory=dict)
    """In a wide table, each analyte's position and header."""
    starred: dict[str, dict[str, int]] = field(default_factory=dict)
    """Where each analyte has several columns: its name, and the position of each of ours."""
    across: list[int] = field(default_factory=list)
    """The positions of a row's replicates."""
    may_be_first: pl.Expr | None = None
    tested: set[int] = field(default_factory=set)
    """The positions that say whether a row takes the route."""
    used: set[int] = field(default_factory=set)
    """The positions that it reads, or is told to ignore."""
    caption_rows: set[int] = field(default_factory=set)


def plan_route(source: Source, route: Route, headers: list[str], sheet: str | None, place: Place | None = None) -> Plan:
    """Which rows the route takes, and which cells it reads. Raises `Misfit` if a column that it needs is missing."""
    place = place or Place(headers, sheet)
    plan = _choose_rows(route, place)
    if plan.kind is None:
        return plan
    shape, stated = _shape_of_a_row(plan.kind, route), _stated(source, route)
    stars = {name: text for name, (is_constant, text) in stated.items() if not is_constant and _is_star(text, place)}
    claimed = _map_stated(plan, shape, {name: said for name, said in stated.items() if name not in stars}, place)
    if "value_1" in plan.cells:  # a pair that has its own two columns, in a table that is otherwise wide
        source = source.model_copy(update={"wide": False})
    claimed |= _map_listed(plan, source, headers)
    if not source.only_named:
        claimed |= _map_usual(plan, shape, ["" if at in claimed else h for at, h in enumerate(headers)], stated)
    _map_analytes(plan, shape, source, stars, claimed, place)
    if route.pairs:
        _plan_partner(plan, place)
    plan.cells |= {
        name: _translated(plan.cells[name], table) for name, table in source.translate.items() if name in plan.cells
    }
    plan.used |= claimed | _fitting(source.ignore, headers)
    _require_columns(plan, shape, stars)
    return plan


def _choose_rows(route: Route, place: Place) -> Plan:
    """A plan that knows its rows, by `where` and `unless`, and no cells yet."""
    plan = Plan(None if route.kind == SKIP else KINDS[route.kind], route, pl.lit(True), caption_rows=place.caption_rows)
    plan.takes, plan.tested = place.holds(route.where)
    if route.unless:
        is_excepted, tested = place.holds(route.unless)
        plan.takes, plan.tested = plan.takes & ~is_excepted, plan.tested | tested
    return plan


def _shape_of_a_row(kind: Kind, route: Route) -> Kind:
    """Where a route pairs rows, one row holds only a part of the kind's columns."""
    if route.pairs and kind is _PAIRS:
        return _HALF_A_PAIR
    return field_duplicates.WITHOUT_TARGET if route.pairs and kind is field_duplicates.KIND else kind


def _map_listed(plan: Plan, source: Source, headers: list[str]) -> set[int]:
    """The columns that the description lists as replicates or as analytes."""
    plan.across = listed_positions(source.across, headers) if source.across else []
    if isinstance(source.wide, list | Span):
        plan.analytes = {at: headers[at] for at in listed_positions(source.wide, headers) if headers[at]}
    return {*plan.analytes, *plan.across}


def _require_columns(plan: Plan, shape: Kind, stars: dict[str, str]) -> None:
    given = set(plan.cells) | ({"analyte", *(stars or ["value"])} if plan.analytes or plan.starred else set())
    given |= {"value"} if plan.across else set()
    if lacking := shape.lacking(given) + (["sample"] if plan.route.pairs and "sample" not in given else []):
        raise Misfit(joined("; ", lacking))


def _stated(source: Source, route: Route) -> dict[str, tuple[bool, str]]:
    """For each column that the description gives: whether as a constant, and its text."""
    names = mappable(route)
    stated: dict[str, tuple[bool, str]] = {}
    for columns, constants in ((source.columns, source.constants), (route.columns, route.constants)):
        stated |= {name: (False, header) for name, header in columns.items() if name in names}
        stated |= {name: (True, _constant(value)) for name, value in constants.items() if name in names}
    return stated


def _constant(value: str | float | bool) -> str:
    return str(value) if isinstance(value, str | bool) else f"{TYPED}{value}"


def _is_star(text: str, place: Place) -> bool:
    return text.count("*") == 1 and text not in place.headers and not place.is_template(text)


def _fitting(patterns: list[str], headers: list[str]) -> set[int]:
    return {at for at, header in enumerate(headers) if patterns and re.match(glob_regex(patterns), header)}


def _map_stated(plan: Plan, shape: Kind, stated: dict[str, tuple[bool, str]], place: Place) -> set[int]:
    """Fill our columns from constants, headers and templates. Returns the positions that no other column may have."""
    claimed = set()
    quantities = {column.name for column in shape.columns if column.in_unit}
    for name, (is_constant, text) in stated.items():
        if is_constant:
            plan.cells[name], plan.shown[name] = pl.lit(text), f'always "{text.strip(TYPED)}"'
        elif text:
            plan.cells[name], positions = place.cell(text)
            found = " + ".join(place.headers[at] for at in sorted(positions))
            plan.shown[name], plan.used = found if "|" in text else text, plan.used | positions
            claimed |= positions if name == "measured_at" or not place.is_template(text) else set()
            if not place.is_template(text):
                at = plan.found.positions[name] = min(positions)
                unit = split_unit(place.headers[at])[1]
                plan.found.units |= {name: unit} if unit and is_unit(unit) and name in quantities else {}
    return claimed


def _map_usual(plan: Plan, shape: Kind, free: list[str], stated: dict[str, tuple[bool, str]]) -> set[int]:
    """Find the other columns by their usual headers."""
    found = match_headers(shape, free, without={*stated, *(["value"] if plan.across else [])})
    statuses = [at for at, header in enumerate(free) if skeleton(header) in _STATUS]
    if statuses and "status" not in stated:
        found.positions["status"] = statuses[0]
    for name, at in found.positions.items():
        plan.cells[name], plan.shown[name] = pl.col(str(at)), free[at]
    plan.found = Mapping(plan.found.positions | found.positions, plan.found.units | found.units, found.clashes)
    if unwanted := {name for name, said in stated.items() if said == (False, "")}:
        plan.used |= {at for name, at in match_headers(shape, free).positions.items() if name in unwanted}
    return set(found.positions.values())


def _map_analytes(
    plan: Plan, shape: Kind, source: Source, stars: dict[str, str], claimed: set[int], place: Place
) -> None:
    """The columns that are left can each be an analyte."""
    takes_the_rest = source.wide is True or isinstance(source.wide, AllBut)
    taken = claimed | (_named_anywhere(source, place) if takes_the_rest or stars else set())
    taken |= _fitting(source.wide.all_but, place.headers) if isinstance(source.wide, AllBut) else set()
    left = {at: header for at, header in enumerate(place.headers) if header and at not in taken}
    if stars:
        plan.starred, plan.shown = _starred(stars, plan.analytes | left, source), plan.shown | stars
        plan.analytes = {}
    elif takes_the_rest:
        plan.analytes = left
    elif not (plan.analytes or plan.across or {"analyte", "value"} & set(plan.cells)):
        is_controls = shape.name == "control_results" and not source.only_named
        plan.analytes = {at: h for at, h in left.items() if is_controls and is_unit(split_unit(h)[1] or "")}
    plan.used |= {*plan.analytes, *(at for own in plan.starred.values() for at in own.values())}


def _named_anywhere(source: Source, place: Place) -> set[int]:
    """The columns that any route names, which are therefore not analytes."""
    named = [text for columns in (source.columns, *(r.columns for r in source.routes)) for text in columns.values()]
    named += [header for route in source.routes for header in (*route.where, *route.unless)]
    return {at for text in named if text and not _is_star(text, place) for at in place.cell(text)[1]}


def _starred(stars: dict[str, str], headers: dict[int, str], source: Source) -> dict[str, dict[str, int]]:
    """`A1_*` is every header that starts so, and the rest of it names the analyte. Longer patterns choose first."""
    found: dict[str, dict[str, int]] = {}
    free = dict(headers)
    for name, pattern in sorted(stars.items(), key=lambda star: -len(star[1])):
        regex = "(?is)" + "(.+)".join(map(re.escape, pattern.split("*")))
        for at, header in list(free.items()):
            if analyte := _under_star(regex, header, has_units=source.units_in_headers):
                found.setdefault(analyte, {})[name] = at
                del free[at]
    return {analyte: own for analyte, own in found.items() if any("qualifier" not in name for name in own)}


def _under_star(regex: str, header: str, *, has_units: bool) -> str | None:
    """With units in the headers, `*_Dup` finds `Au (ppm)` in both `Au_ppm_Dup` and `Au_Dup (ppm)`."""
    if match := re.fullmatch(regex, header):
        return with_bracketed_unit(match[1].strip()) if has_units else match[1].strip()
    stem, unit = split_unit(header)
    match = re.fullmatch(regex, stem) if has_units and unit and is_unit(unit) else None
    return f"{match[1].strip()} ({unit})" if match else None


def _plan_partner(plan: Plan, place: Place) -> None:
    pairs = plan.route.pairs
    assert pairs
    for name, text in (("parent", pairs.parent), ("other_name", pairs.parent_in), ("otherwise", pairs.otherwise)):
        if text:
            plan.cells[name], positions = place.cell(text)
            plan.used |= positions
    if pairs.above:
        plan.cells["parent"] = pl.col("sample_above")
    plan.may_be_first, tested = place.holds(pairs.where)
    plan.used |= tested
    if pairs.twice:
        series = (plan.cells.get(name) for name in ("sample", "analyte", "method", "matrix", "fraction"))
        plan.takes &= is_second_of_two([as_text(cell) for cell in series if cell is not None])
    elif not plan.route.where and pairs.parent:
        plan.takes &= as_text(plan.cells["parent"]).is_not_null()
    elif not plan.route.where:
        with suppress(KeyError):  # a missing sample is reported with the other missing columns
            plan.takes &= is_marked(plan.cells["sample"], pairs)


def _translated(cell: pl.Expr, table: dict[str, str]) -> pl.Expr:
    text = as_text(cell).fill_null("")
    cases = (pl.when(text.str.contains(glob_regex(pattern))).then(pl.lit(word)) for pattern, word in table.items())
    return pl.coalesce(*cases, cell)
