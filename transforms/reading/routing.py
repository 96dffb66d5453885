"""Sending a table's rows down their routes, under our column names."""

from collections.abc import Sequence

import polars as pl

from transforms.cells.numbers import flag_sign
from transforms.cells.text import skeleton, trimmed
from transforms.cells.units import is_unit
from transforms.cells.words import type_of
from transforms.descriptions.modifiers import with_modifiers
from transforms.descriptions.naming import Misfit, locate
from transforms.descriptions.planning import Plan, plan_route
from transforms.tables import field_duplicates
from transforms.tables.headers import split_unit
from transforms.tables.pairing import pair_rows, with_native
from transforms.tables.rows import TextTable

__all__ = ["Misfit", "Plan", "analyte_and_unit", "locate", "plan_route", "route_rows", "what_it_reads", "with_routes"]
_GAPS = ["-", "–", "n/a", "N/A", "NA"]


def route_rows(rows: pl.DataFrame, plans: list[Plan]) -> tuple[list[TextTable], int]:
    """One table a route, and how many rows none of them used."""
    if (
        len(plans) == 1
        and plans[0].kind
        and not (plans[0].route.where or plans[0].route.unless or plans[0].route.pairs)
    ):
        return [TextTable(plans[0].kind, _cells(rows, plans[0]), plans[0].found.units)], 0
    rows = with_routes(rows, plans)
    skips = [number for number, plan in enumerate(plans) if plan.kind is None]
    is_skipped = pl.col("route").is_in(skips).fill_null(False)
    unused = rows.filter(pl.col("route").is_null() | is_skipped)
    is_cut = pl.col("fault").is_not_null()  # its cells have slipped, so its route cannot be known
    tables: list[TextTable] = []
    leaders = [_leader(number, plans) for number in range(len(plans))]
    for number, plan in enumerate(plans):
        if plan.kind is None:
            continue
        is_own = pl.col("route").eq_missing(leaders[number])
        if plan.route.pairs and plan.route.pairs.above:
            rows = rows.with_columns(sample_above=_sample_above(plan, is_own))
        cells, units = _cells(rows.filter(is_own), plan), plan.found.units
        if _is_one_of_several_columns(number, plans, leaders):
            results = [name for name in ("value", "qualifier") if name in cells.columns]
            cells = cells.filter(_has_any_result(results) | is_cut)
        if plan.route.pairs:
            others = _possible_firsts(
                rows.filter(~is_own & ~is_cut) if cells.height else rows.clear(), rows.filter(is_own), plan
            )
            others = _with_field_duplicates_last(others, rows, plans)
            if plan.kind.name == "recovery_runs":
                cells = with_native(cells, others, plan.route.pairs)
            elif plan.kind is field_duplicates.KIND:
                cells = field_duplicates.as_two_samples(pair_rows(cells, others, plan.route.pairs), cells)
            else:
                cells = pair_rows(cells, others, plan.route.pairs)
                units = {f"{name}_{n}": unit for name, unit in units.items() for n in (1, 2)}
            unused = unused.filter(~pl.col("row_number").is_in(cells["first_row"].drop_nulls().implode()))
        if not tables:
            cells = pl.concat([cells, unused.filter(is_cut).select("row_number", "fault")], how="diagonal")
        tables.append(TextTable(plan.kind, cells, units))
    return tables, unused.filter(~is_cut).height


def _sample_above(plan: Plan, is_own: pl.Expr) -> pl.Expr:
    """Empty under a blank or a control, rather than the name of some sample further up."""
    name = pl.when(pl.col("route").is_null()).then(plan.cells["sample"]).fill_null("")
    return pl.when(~is_own).then(name).forward_fill().replace("", None)


def with_routes(rows: pl.DataFrame, plans: list[Plan]) -> pl.DataFrame:
    """Add `route`: the number of the first that fits."""
    if "route" in rows.columns:
        return rows
    return rows.with_columns(route=pl.coalesce(pl.when(plan.takes).then(number) for number, plan in enumerate(plans)))


def what_it_reads(plan: Plan) -> tuple[object, ...]:
    """The kind and the result columns of a route. Two routes with the same would store one result twice."""
    results = [text for name, text in sorted(plan.shown.items()) if name.startswith(("value", "recovery"))]
    return plan.route.kind, results, list(plan.analytes), plan.across


def _leader(number: int, plans: list[Plan]) -> int:
    """The route whose rows this one gets: its own, or an earlier one's that asks the same and reads something else."""

    def asks(plan: Plan) -> tuple[object, ...]:
        pairs = None if plan.route.where else plan.route.pairs
        return plan.route.where, plan.route.unless, pairs and (pairs.suffix, pairs.prefix, pairs.parent, pairs.twice)

    same = [at for at in range(number) if asks(plans[at]) == asks(plans[number])]
    is_new = all(plans[at].kind and what_it_reads(plans[at]) != what_it_reads(plans[number]) for at in same)
    return same[0] if same and is_new else number


def _is_one_of_several_columns(number: int, plans: list[Plan], leaders: list[int]) -> bool:
    """Where a row gives several control results, each by a route of its own, a gap is no fault, as in a wide table."""
    controls = [at for at, plan in enumerate(plans) if plan.route.kind == "control_results" and "value" in plan.cells]
    return number in controls and sum(leaders[at] == leaders[number] for at in controls) > 1


def _possible_firsts(rows: pl.DataFrame, seconds: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """With `is_plain`, for a row that the type column does not call a spike, a blank or the like.

    A spike shares its sample's name, and is the first result only of another spike, or where a parent column says so.
    """
    rows = rows if plan.may_be_first is None else rows.filter(plan.may_be_first)
    is_qc = pl.lit(False)
    for name in map(str, plan.tested):
        types = {cell: type_of(cell) for cell in rows[name].drop_nulls().unique()}
        is_qc |= pl.col(name).is_in([cell for cell, kind in types.items() if kind not in (None, "sample")])
        are_spikes = plan.route.kind == "duplicate_pairs" and "spike" in map(type_of, seconds[name].unique())
        if not (are_spikes or "parent" in plan.cells):
            rows = rows.remove(pl.col(name).is_in([cell for cell, kind in types.items() if kind == "spike"]))
    special = rows.filter(is_qc)["row_number"]
    return _cells(rows, plan).with_columns(is_plain=~pl.col("row_number").is_in(special.implode()))


def _with_field_duplicates_last(firsts: pl.DataFrame, rows: pl.DataFrame, plans: list[Plan]) -> pl.DataFrame:
    """Where a field duplicate has its routine sample's name, the routine sample is the first result."""
    routes = [at for at, plan in enumerate(plans) if plan.kind is field_duplicates.KIND and plan.route.pairs]
    taken = rows.filter(pl.col("route").is_in(routes))["row_number"]
    return firsts.with_columns(pl.col("is_plain") & ~pl.col("row_number").is_in(taken.implode()))


def analyte_and_unit(header: str) -> tuple[str, str | None]:
    """`Pb (µg/L)` has a unit, and `Cr (VI)` has none."""
    name, unit = split_unit(header)
    has_unit = unit is not None and (is_unit(unit) or skeleton(unit) in ("ntu", "fnu", "c", "ph") or "/" in unit)
    return (name, unit) if has_unit or unit == "°F" else (header, None)


def _cells(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """The rows under our column names. A row with several results becomes one row for each."""
    if plan.starred:
        cells = _starred_cells(rows, plan)
    elif plan.analytes or plan.across:
        cells = _stacked_cells(rows, plan)
    else:
        cells = rows.select("row_number", "fault", **plan.cells)
    return with_modifiers(cells, plan.route.kind)


def _has_result(cell: pl.Expr) -> pl.Expr:
    return trimmed(cell).is_not_null() & ~trimmed(cell).is_in(_GAPS)


def _has_any_result(names: Sequence[str]) -> pl.Expr:
    """A flag alone is a result only if it says that one is censored."""
    return pl.any_horizontal(
        flag_sign(pl.col(name)).is_not_null() if "qualifier" in name else _has_result(pl.col(name)) for name in names
    )


def _stacked_cells(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    columns = [str(at) for at in plan.analytes or plan.across]
    own = ("analyte", "value") if plan.analytes else ("value",)
    shared = {name: cell for name, cell in plan.cells.items() if name not in own}
    stacked = (
        rows.select("row_number", "fault", *columns, **shared)
        .unpivot(columns, index=["row_number", "fault", *shared], variable_name="position")
        .filter(_has_result(pl.col("value")))
        .sort("row_number", maintain_order=True)
    )
    if not plan.analytes:
        return stacked

    def by_position(texts: dict[int, str | None]) -> pl.Expr:
        return pl.col("position").replace_strict({str(at): text for at, text in texts.items()}, return_dtype=pl.String)

    parts = {at: analyte_and_unit(header) for at, header in plan.analytes.items()}
    unit = by_position({at: unit for at, (_, unit) in parts.items()})
    return stacked.with_columns(
        analyte=by_position({at: name for at, (name, _) in parts.items()}),
        unit=pl.coalesce(unit, "unit") if "unit" in shared else unit,
        header=by_position(dict(plan.analytes)),
    )


def _starred_cells(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    names = list(dict.fromkeys(name for own in plan.starred.values() for name in own))
    parts = []
    for header, own in plan.starred.items():
        analyte, unit = analyte_and_unit(header)
        cells = plan.cells | {
            name: pl.col(str(own[name])) if name in own else pl.lit(None, pl.String) for name in names
        }
        cells["analyte"] = pl.lit(analyte)
        cells["unit"] = pl.lit(unit) if unit else plan.cells.get("unit", pl.lit(None, pl.String))
        parts.append(rows.lazy().select("row_number", "fault", **cells, header=pl.lit(header)))
    is_filled = _has_any_result(names)
    return pl.concat(parts).filter(is_filled).sort("row_number", maintain_order=True).collect()
