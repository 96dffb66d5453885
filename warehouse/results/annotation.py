"""Adding the uncertainty to each row of a table of results."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from contracts.columns import Column
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES, result
from contracts.published.curves import UNCERTAINTY_CURVES
from transforms.cells.keys import name_key
from transforms.cells.numbers import decimal_mark, flag_sign, parse_numbers
from transforms.cells.text import as_text
from transforms.cells.units import conversion_factor, scaled
from transforms.curve.reading import uncertainty_at
from transforms.formulas import quadrature
from transforms.messages import (
    in_english,
    stored,
)
from transforms.reporting.conformity import GUARD_SETTINGS
from transforms.reporting.rounding import plain
from transforms.tables.grid import Grid
from transforms.tables.headers import Mapping, match_headers
from warehouse import sql
from warehouse.database import lent, select
from warehouse.publication.reader import records
from warehouse.results import counted_rows
from warehouse.results.lookup import NAMES, OUT_OF_REACH, UNDER_LOQ, final_names, no_u_reason, stated_curves

SIDES = ("upper", "lower")
_RESULTS = replace(
    KINDS["reference_materials"],
    own_columns=(
        result("The result."),
        Column("upper_limit", "number", "", synonyms=("limit", "limite", "limite supérieure")),
        Column("lower_limit", "number", "", synonyms=("limite inférieure",)),
        *counted_rows.COLUMNS,
    ),
)
_SERIES: dict[str, Any] = {
    "series_id": pl.Int64, "multiplier": pl.Float64, "divisor": pl.Float64, "own_upper": pl.Float64,
    "own_lower": pl.Float64, "own_rule": pl.String, "own_u_at": pl.String, "problem": pl.String,
    "own_guard_band": pl.Float64, "own_guard_probability_pct": pl.Float64, "is_log": pl.Boolean,
}  # fmt: skip


def find_results(grid: Grid) -> tuple[int, list[str], Mapping] | None:
    for number, headers in grid.top_rows():
        mapping = match_headers(_RESULTS, headers)
        if {"analyte", "value"} <= set(mapping.positions):
            mapping.refuse_clashes(headers)
            return number, headers, mapping
    return None


def annotate(
    database: DuckDBPyConnection,
    grid: Grid,
    header_row: int,
    mapping: Mapping,
    asked: dict[str, Any],
    mark: str | None,
    *,
    nightly: bool = False,
) -> tuple[pl.DataFrame, str | None]:
    """The new columns for each row under the header, by `row_number`; and the table's decimal mark."""
    rows, mark = _parse(grid, header_row, mapping, mark)
    curves = stated_curves(database, nightly=nightly)
    pieces = select(
        database, f"SELECT *, dense_rank() OVER (ORDER BY analyte, method, matrix) AS series_id FROM {curves}"
    )
    ids, is_current = pieces.select("series_id", "approval_id"), "is_log" in pieces.columns
    # An older publication lacks some columns. The key is not needed here.
    pieces = UNCERTAINTY_CURVES.complete(pieces.with_columns(series_key=None)).hstack(ids)
    labels = rows.select(LABEL_NAMES).unique()
    labels = labels.hstack(pl.DataFrame(_match(database, labels, pieces), _SERIES))
    rows = rows.join(labels, on=LABEL_NAMES, nulls_equal=True, maintain_order="left").drop(LABEL_NAMES)
    rows = counted_rows.with_count_terms(
        _with_specification(rows, asked).with_columns(pl.col("is_log").fill_null(False))
    )
    to_series = pl.col("multiplier") / pl.col("divisor")

    def in_series_unit(name: str) -> pl.Expr:
        return pl.when(to_series == 1).then(name).otherwise((pl.col(name) * to_series).round_sig_figs(14))

    def u_at(name: str, *more: str) -> pl.DataFrame:
        """`u` is in the row's unit, or in log10 on a log basis."""
        c = in_series_unit(name)
        asking = rows.select("series_id", "is_log", "u_count", c=c, to_series=to_series)
        found, half = uncertainty_at(asking, "c", pieces, "coverage_factor", *more), pl.col("expanded_u")
        u_log = quadrature((1 + half / pl.col("c")).log10(), pl.col("coverage_factor") * pl.col("u_count"))
        u = pl.when("is_log").then(u_log).otherwise(half / pl.col("to_series"))
        return found.select("coverage_factor", *more, u=u)

    rows = rows.hstack(
        u_at(
            "value",
            "derived_from",
            "status",
            "run_id",
            "doubts",
            "supported_from",
            "loq",
            "approval_id",
            "includes_sampling",
        )
    )
    rows = rows.with_columns(
        expanded_u=pl.when("is_log").then(pl.col("value") * (10 ** pl.col("u") - 1)).otherwise("u")
    )
    rows = _with_note(rows, in_series_unit("value"), to_series)
    sides = [side for side in SIDES if rows[side].is_not_null().any()]
    for side in SIDES:
        at_limit = u_at(side) if side in sides and (rows["u_at"] == "limit").any() else rows
        rows = rows.with_columns(
            pl.when(pl.col("u_at") == "limit").then(at_limit[name]).otherwise(name).alias(f"{side}_{name}")
            for name in ("u", "coverage_factor")
        )
    no_u = (
        pl.when(pl.col("status") == "incomplete")
        .then(pl.lit(no_u_reason("incomplete")))
        .otherwise(pl.lit(no_u_reason("ok")))
    )
    rows = rows.with_columns(
        reason=pl.coalesce("reason", "problem", pl.when(pl.col("expanded_u").is_null()).then(no_u))
    )
    rows = rows.with_columns(_guard_band(rows, side) for side in SIDES)
    with nullcontext(database) if is_current else _with_macros() as engine, lent(engine, "results", rows):
        added = select(engine, sql.script("annotate"))
        if rows["is_log"].any():
            lines = select(engine, sql.script("annotate_log"))
            added = added.update(lines, on="row_number").join(
                lines.drop("reported_value"), on="row_number", how="left", maintain_order="left"
            )
    if not pieces["approval_id"].count():
        added = added.drop("approval_id")
    return added if sides else added.drop("situation", "decision", "probability_of_conformity", "ilac_statement"), mark


def _guard_band(rows: pl.DataFrame, side: str) -> pl.Expr:
    """As a multiple of U."""
    chance = rows["guard_probability_pct"]
    z = {one: NormalDist().inv_cdf(one / 100) for one in chance.drop_nulls().unique()}
    by_chance = pl.lit(chance.replace(z)) / pl.col(f"{side}_coverage_factor")
    return pl.coalesce(by_chance, "guard_band", 1.0).alias(f"{side}_r")


@contextmanager
def _with_macros() -> Iterator[DuckDBPyConnection]:
    """A publication from before an upgrade lacks the newer macros. They need no table, so they are made in memory."""
    with duckdb.connect() as scratch:
        for name in ("20_rounding", "30_conformity"):
            scratch.execute(sql.script(f"published/{name}"))
        yield scratch


def _with_note(rows: pl.DataFrame, c: pl.Expr, to_series: pl.Expr) -> pl.DataFrame:
    """Why a result that has a U is not reported with it. One under the LOQ is reported as under that."""
    supported_from, loq = pl.col("supported_from"), pl.col("loq") / to_series
    is_under_loq = c < pl.col("loq")
    is_out_of_reach = (pl.col("derived_from") == "carried_below") & (supported_from > 0) & ~pl.col("is_log")
    is_out_of_reach &= (c < supported_from) & (pl.col("value") < pl.col("expanded_u"))
    limits = rows.select(loq.drop_nulls().unique()).to_series()
    return rows.with_columns(
        note=pl.when(is_under_loq).then(pl.lit(UNDER_LOQ)).when(is_out_of_reach).then(pl.lit(OUT_OF_REACH)),
        shown_loq=pl.when(is_under_loq).then(
            loq.replace_strict({limit: plain(limit) for limit in limits}, default=None, return_dtype=pl.String)
        ),
    )


def _parse(grid: Grid, header_row: int, mapping: Mapping, mark: str | None) -> tuple[pl.DataFrame, str | None]:
    names = [*LABEL_NAMES, "value", "qualifier", "upper_limit", "lower_limit", *counted_rows.NAMES]
    cells = grid.below(header_row).select(
        "row_number",
        "fault",
        **{
            name: pl.col(str(mapping.positions[name])) if name in mapping.positions else pl.lit(None, pl.String)
            for name in names
        },
    )
    cells = cells.filter(pl.any_horizontal(pl.col("analyte", "value").is_not_null()))
    mark = decimal_mark(
        [cells[name] for name in ("value", "upper_limit", "lower_limit")], mark, semicolons=grid.delimiter == ";"
    )
    value, upper, lower = (parse_numbers(cells[name], mark) for name in ("value", "upper_limit", "lower_limit"))
    unit = pl.coalesce(as_text(pl.col("unit")), pl.lit(mapping.units.get("value"), pl.String))
    reason = (
        pl.when(pl.col("fault").is_not_null())
        .then(in_english(stored("fault")))
        .when(value["sign"].is_not_null() | flag_sign(pl.col("qualifier")).is_not_null())
        .then(pl.lit("the result is censored"))
        .when(value["problem"].is_not_null())
        .then("the result " + value["problem"])
        .when(value["number"].is_null() | (value["number"].abs() > 1e100))
        .then(pl.lit("there is no result"))
        .when(value["is_percent"] & (unit != "%"))
        .then(pl.lit("the result is a percentage, and its unit is not"))
        .when(upper["problem"].is_not_null() | lower["problem"].is_not_null())
        .then(pl.lit("the limit is not a number"))
    )
    unit = pl.coalesce(unit, pl.when(value["is_percent"]).then(pl.lit("%")))
    rows = cells.select(
        "row_number",
        *NAMES,
        *counted_rows.NAMES,
        unit=unit,
        reason=reason,
        upper=upper["number"],
        lower=lower["number"],
    )
    return rows.with_columns(value=pl.when(pl.col("reason").is_null()).then(value["number"])), mark


def _match(database: DuckDBPyConnection, labels: pl.DataFrame, pieces: pl.DataFrame) -> list[dict[str, Any]]:
    """For each spelling of a series: which it is, how to convert to its unit, and its own limits."""
    aliases, by_analyte = final_names(database), defaultdict(list)
    own: dict[tuple[str, ...], dict[str, Any]] = defaultdict(dict)
    for row in records(database, "FROM acceptance_limits WHERE is_selected"):
        own[tuple(row[name] for name in NAMES)] |= {
            f"own_{row['side']}": row["limit_value"],
            "own_rule": row["rule"],
            "own_u_at": row["u_at"],
            **{f"own_{name}": row.get(name) for name in GUARD_SETTINGS},
        }
    for series in pieces.select("series_id", "is_log", *LABEL_NAMES).unique().to_dicts():
        by_analyte[name_key(series["analyte"])].append(series)

    def match(label: dict[str, Any]) -> dict[str, Any]:
        keys = {name: name_key(aliases.get((name, name_key(label[name])), label[name])) for name in NAMES}
        kin = by_analyte.get(keys["analyte"], [])
        exact = [one for one in kin if all(key == name_key(one[name]) for name, key in keys.items())]
        fitting = exact or [one for one in kin if all(key in ("", name_key(one[name])) for name, key in keys.items())]
        if len(fitting) != 1:
            return {"problem": "several series fit; give method and matrix" if fitting else "unknown series"}
        (series,) = fitting
        factor = conversion_factor(label["unit"], series["unit"]) if label["unit"] else 1.0
        if factor is None:
            return {"problem": f'the unit cannot be converted to "{series["unit"]}"'}
        multiplier, divisor = scaled(factor)
        return {
            "series_id": series["series_id"],
            "is_log": series["is_log"],
            "multiplier": multiplier,
            "divisor": divisor,
            **own[tuple(series[name] for name in NAMES)],
        }

    return [
        match(label) for label in labels.with_columns(as_text(pl.col(name)).alias(name) for name in NAMES).to_dicts()
    ]


def _with_specification(rows: pl.DataFrame, asked: dict[str, Any]) -> pl.DataFrame:
    """A row's own limits come first, then those asked for, then its series'. Limits are in the row's unit."""
    rows = rows.with_columns(pl.coalesce(side, pl.lit(asked.get(side), pl.Float64)) for side in SIDES)
    has_limit = pl.any_horizontal(pl.col(SIDES).is_not_null())
    has_guard = bool(set(GUARD_SETTINGS) & set(asked))
    return rows.with_columns(
        *(
            (pl.lit(asked.get(name), pl.Float64) if has_guard else pl.col(f"own_{name}")).alias(name)
            for name in GUARD_SETTINGS
        ),
        *(
            pl.when(has_limit)
            .then(side)
            .otherwise(pl.col(f"own_{side}") * pl.col("divisor") / pl.col("multiplier"))
            .alias(side)
            for side in SIDES
        ),
        rule=pl.coalesce(pl.lit(asked.get("rule"), pl.String), "own_rule", pl.lit("simple")),
        u_at=pl.coalesce(pl.lit(asked.get("u_at"), pl.String), "own_u_at", pl.lit("result")),
    )
