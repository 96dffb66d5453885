"""Applying a source's description to a table: routes, mapped columns, wide tables and paired rows."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind, result
from contracts.settings.sources import SKIP, Route, Source, Span, as_list, glob_regex, mappable
from transforms.cells.keys import name_key
from transforms.cells.text import TYPED, as_text, skeleton, trimmed
from transforms.cells.units import is_unit
from transforms.tables.headers import Mapping, match_headers, split_unit
from transforms.tables.pairing import pair_rows, suffix_regex
from transforms.tables.rows import TextTable

_PAIRS = KINDS["duplicate_pairs"]
_HALF_A_PAIR = replace(_PAIRS, name="half a pair", own_columns=(result(""), *_PAIRS.own_columns[2:]))


class Misfit(Refusal):
    """A row of headers does not have what the description needs."""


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


def locate(header: str, headers: list[str]) -> int:
    """A header's position: as it is written, else without regard to case, spacing and accents."""
    for simplify in (str.strip, name_key, skeleton, lambda text: skeleton(split_unit(text)[0])):
        positions = [at for at, other in enumerate(headers) if other and simplify(other) == simplify(header)]
        if len(positions) > 1:
            raise Refusal(f'several columns are headed "{header}". Rename all but one')
        if positions:
            return positions[0]
    raise Misfit(f'the column "{header}"')


def plan_route(source: Source, route: Route, headers: list[str], sheet: str | None) -> Plan:
    tests = {locate(header, headers): glob_regex(patterns) for header, patterns in route.where.items()}
    takes = pl.all_horizontal(True, *(_text(at).fill_null("").str.contains(regex) for at, regex in tests.items()))
    if route.kind == SKIP:
        return Plan(None, route, takes)
    plan = Plan(KINDS[route.kind], route, takes)
    shape, names = _HALF_A_PAIR if route.pairs else KINDS[route.kind], mappable(route)
    said = [(source.columns, source.constants), (route.columns, route.constants)]
    stated: dict[str, tuple[bool, str]] = {}
    for columns, constants in said:
        stated |= {name: (False, header) for name, header in columns.items() if name in names}
        stated |= {name: (True, _constant(value)) for name, value in constants.items() if name in names}
    claimed = set()
    for name, (is_constant, text) in stated.items():
        if is_constant:
            plan.cells[name], plan.shown[name] = pl.lit(text), f'always "{text.strip(TYPED)}"'
        elif text:
            claimed |= _map(plan, shape, name, text, headers, sheet)
    plan.analytes = _listed_analytes(source, headers)
    free = [header if at not in claimed and at not in plan.analytes else "" for at, header in enumerate(headers)]
    found = match_headers(shape, free, without=set(stated))
    for name, at in found.positions.items():
        plan.cells[name], plan.shown[name] = pl.col(str(at)), headers[at]
    plan.found = Mapping(plan.found.positions | found.positions, plan.found.units | found.units, found.clashes)
    taken = claimed | set(found.positions.values()) | _routing_positions(source, headers)
    if source.wide is True:
        plan.analytes = {at: header for at, header in enumerate(headers) if header and at not in taken}
    elif not plan.analytes and not {"analyte", "value"} & set(plan.cells) and shape.name == "control_results":
        plan.analytes = {at: h for at, h in enumerate(headers) if at not in taken and is_unit(split_unit(h)[1] or "")}
    given = set(plan.cells) | ({"analyte", "value"} if plan.analytes else set())
    if lacking := shape.lacking(given) + (["sample"] if route.pairs and "sample" not in given else []):
        raise Misfit("; ".join(lacking))
    if route.pairs and route.pairs.suffix and not route.where:
        plan.takes = as_text(plan.cells["sample"]).str.contains(suffix_regex(as_list(route.pairs.suffix)))
    return plan


def _text(position: int) -> pl.Expr:
    return as_text(pl.col(str(position)))


def _constant(value: str | float | bool) -> str:
    return str(value) if isinstance(value, str | bool) else f"{TYPED}{value}"


def _map(plan: Plan, shape: Kind, name: str, text: str, headers: list[str], sheet: str | None) -> set[int]:
    """Fill one of our columns from a header, or from a template of several. Returns the position that it claims."""
    plan.shown[name] = text
    parts = re.split(r"\{([^{}]+)\}", text)
    if len(parts) == 1 or text in headers:
        at = plan.found.positions[name] = locate(text, headers)
        plan.cells[name] = pl.col(str(at))
        unit = split_unit(headers[at])[1]
        if unit and is_unit(unit) and any(column.name == name and column.in_unit for column in shape.columns):
            plan.found.units[name] = unit
        return {at}
    positions = {part: locate(part, headers) for part in parts[1::2] if part != "sheet"}
    pieces = [
        pl.lit(part) if i % 2 == 0 else _text(positions[part]) if part in positions else pl.lit(sheet or "")
        for i, part in enumerate(parts)
    ]
    plan.cells[name] = pl.concat_str(pieces, ignore_nulls=True)
    return set(positions.values()) if name == "measured_at" else set()


def _routing_positions(source: Source, headers: list[str]) -> set[int]:
    """The columns that any route of a wide table names, which are therefore not analytes."""
    if source.wide is not True:
        return set()
    named = [
        text for columns in (source.columns, *(r.columns for r in source.routes)) for text in columns.values() if text
    ]
    named = [part for text in named for part in (re.findall(r"\{([^{}]+)\}", text) or [text]) if part != "sheet"]
    return {locate(header, headers) for header in (*named, *(h for route in source.routes for h in route.where))}


def _listed_analytes(source: Source, headers: list[str]) -> dict[int, str]:
    if isinstance(source.wide, Span):
        first, last = sorted((locate(source.wide.first, headers), locate(source.wide.last, headers)))
        return {at: headers[at] for at in range(first, last + 1) if headers[at]}
    listed = source.wide if isinstance(source.wide, list) else []
    return {at: headers[at] for at in (locate(header, headers) for header in listed)}


def route_rows(rows: pl.DataFrame, plans: list[Plan]) -> tuple[list[TextTable], int]:
    """One table a route, and how many rows none of them used."""
    if len(plans) == 1 and plans[0].kind and not (plans[0].route.where or plans[0].route.pairs):
        return [TextTable(plans[0].kind, _cells(rows, plans[0]), plans[0].found.units)], 0
    rows = rows.with_columns(route=pl.coalesce(pl.when(plan.takes).then(number) for number, plan in enumerate(plans)))
    skips = [number for number, plan in enumerate(plans) if plan.kind is None]
    is_skipped = pl.col("route").is_in(skips).fill_null(False)
    unused = rows.filter(pl.col("route").is_null() | is_skipped)
    is_cut = pl.col("fault").is_not_null()  # its cells have slipped, so its route cannot be known
    tables: list[TextTable] = []
    for number, plan in enumerate(plans):
        if plan.kind is None:
            continue
        cells, units = _cells(rows.filter(pl.col("route") == number), plan), plan.found.units
        if plan.route.pairs:
            others = _cells(rows.filter(pl.col("route").ne_missing(number) & ~is_cut), plan)
            cells = pair_rows(cells, others, plan.route.pairs)
            unused = unused.filter(~pl.col("row_number").is_in(cells["first_row"].drop_nulls().implode()))
            units = {f"{name}_{n}": unit for name, unit in units.items() for n in (1, 2)}
        if not tables:
            cells = pl.concat([cells, unused.filter(is_cut).select("row_number", "fault")], how="diagonal")
        tables.append(TextTable(plan.kind, cells, units))
    return tables, unused.filter(~is_cut).height


def _cells(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """The rows under our column names. A wide row becomes one row for each analyte that has a result."""
    if not plan.analytes:
        return rows.select("row_number", "fault", **plan.cells)
    names, units = {}, {}
    for at, header in plan.analytes.items():
        name, unit = split_unit(header)
        has_unit = unit is not None and (is_unit(unit) or skeleton(unit) in ("ntu", "fnu", "c", "ph") or "/" in unit)
        names[str(at)], units[str(at)] = (name, unit) if has_unit else (header, None)
    shared = {name: cell for name, cell in plan.cells.items() if name not in ("analyte", "value")}
    position = pl.col("position")
    unit_cell = pl.col("unit") if "unit" in shared else pl.lit(None, pl.String)
    return (
        rows.select("row_number", "fault", *names, **shared)
        .unpivot(list(names), index=["row_number", "fault", *shared], variable_name="position")
        .filter(trimmed(pl.col("value")).is_not_null() & ~trimmed(pl.col("value")).is_in(["-", "–", "n/a", "N/A"]))
        .with_columns(
            analyte=position.replace_strict(names, return_dtype=pl.String),
            unit=pl.coalesce(position.replace_strict(units, return_dtype=pl.String), unit_cell),
            header=position.replace_strict({str(at): h for at, h in plan.analytes.items()}, return_dtype=pl.String),
        )
        .sort("row_number", maintain_order=True)
    )
