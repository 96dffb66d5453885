"""Which approved curve held when, and the curve that a lab states: the approved one, else tonight's."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from contracts.published.decisions import APPROVED_CURVES, PIECE
from contracts.published.fields import SERIES_KEY
from transforms.application import stated_tables
from transforms.cells.units import conversion_factor
from transforms.curve.reading import uncertainty_at
from transforms.decisions.register import Record, Register
from transforms.formulas import percent

_CONCENTRATIONS = ("concentration_from", "concentration_to", "anchor", "supported_from", "supported_to", "loq")
_TERMS = pl.Schema(
    {name: APPROVED_CURVES.schema[name] for name in APPROVED_CURVES.names if name not in PIECE} | {"factor": pl.Float64}
)


def approved_curves(register: Register, series: pl.DataFrame) -> pl.DataFrame:
    """The published table, with the inner `series_key`. An approval that the series' unit has left behind has no U."""
    if not register.approvals:
        return APPROVED_CURVES.empty()
    present = {row.pop("series_key"): row for row in series.select("series_key", *SERIES_KEY, "unit").to_dicts()}
    breaks = _retirements(register)
    terms = []
    for key, own in register.approvals_by_series.items():
        names = present.get(key) or register.names_of(own[-1]) | {"unit": own[-1]["unit"]}
        for approval, start, end in _terms_of_office(own, breaks.get(key, [])):
            unit = approval.get("unit_of_pieces", approval["unit"])  # they differ only after a rebuild
            factor = 1 if unit == names["unit"] else conversion_factor(unit, names["unit"])
            terms.append(
                names
                | {name: approval[name] for name in ("approval_id", "run_id")}
                | {"in_force_from": start, "in_force_to": end, "series_key": key, "factor": factor}
            )
    pieces = pl.DataFrame(
        [[one["approval_id"], *whole_piece(piece)] for one in register.approvals for piece in one["pieces"]],
        {name: APPROVED_CURVES.schema[name] for name in ("approval_id", *PIECE)},
        orient="row",
    )
    rows = pl.DataFrame(terms, _TERMS).join(pieces, on="approval_id", maintain_order="left_right")
    return _converted(rows).sort("series_key", maintain_order=True).select(APPROVED_CURVES.names)


def whole_piece(piece: list[object]) -> list[object]:
    """Pad a piece of an older approval, which stored fewer columns, with None for the columns that it lacks."""
    return [*piece, *[None] * (len(PIECE) - len(piece))]


def _converted(rows: pl.DataFrame) -> pl.DataFrame:
    factor = pl.col("factor")
    rows = rows.with_columns(
        *(pl.col(name) * factor for name in _CONCENTRATIONS),
        *(pl.col(name) * factor.pow(1 / pl.col("outer_power")) for name in ("intercept", "slope")),
        derived_from=pl.when(factor.is_not_null()).then("derived_from"),
        doubts=pl.when(factor.is_not_null()).then("doubts"),
        status=pl.when(factor.is_null()).then(pl.lit("incomplete")).otherwise("status"),
    )
    return rows.filter(factor.is_not_null() | pl.struct("approval_id", "in_force_from").is_first_distinct())


def _retirements(register: Register) -> dict[str | None, list[Record]]:
    """For each series, the decisions that retired it or brought it back."""
    retiring = {one["decision_id"] for one in register.decisions if one["action"] == "retire"}
    found: dict[str | None, list[Record]] = {}
    for one in register.decisions:
        if retiring & {one["decision_id"], one["ends_decision_id"]}:
            found.setdefault(register.key_of(one), []).append(one)
    return found


def _terms_of_office(approvals: list[Record], breaks: list[Record]) -> Iterator[tuple[Record, date, date | None]]:
    """Each period in which one of a series' approvals was in force. `breaks` retire the series or bring it back."""
    terms: list[tuple[Record, date, date | None]] = []
    for event in sorted([*approvals, *breaks], key=lambda one: one.get("approved_at") or one["decided_at"]):
        day, action = event.get("approved_on") or event["decided_on"], event.get("action")
        if terms and action == "undo":
            last, start, end = terms[-1]
            if end == day:
                terms[-1] = last, start, None
            elif end:
                terms.append((last, day, None))
            continue
        if terms and terms[-1][2] is None:
            terms[-1] = *terms[-1][:2], day
        if action is None:
            terms.append((event, day, None))
    yield from terms


def with_approvals(
    tables: dict[str, pl.DataFrame], approved: pl.DataFrame, series: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """The tables that change: `uncertainty` gains the approved U, and the steps and acceptance limits follow it."""
    pieces = approved.filter(pl.col("in_force_to").is_null()).join(
        series.select("series_key", "series_id"), on="series_key", maintain_order="left"
    )
    if pieces.is_empty():
        return {}
    levels = tables["uncertainty"]
    ids = pieces.select("series_id", "approval_id").unique()
    at = levels.select("series_id", c=pl.col("level").fill_null(1))  # without a level there is only the percentage
    found = uncertainty_at(at, "c", pieces, "is_log")
    u, c = pl.lit(found["expanded_u"]), pl.lit(found["c"])
    levels = (
        levels.drop("approval_id")
        .join(ids, on="series_id", how="left", maintain_order="left")
        .with_columns(
            approved_u=pl.when(pl.col("level").is_not_null()).then(u),
            approved_u_pct=pl.when(c > 0).then(percent(u, c)),
            approved_u_log=pl.when(found["is_log"]).then((1 + u / c).log10()),
        )
    )
    changed = {"uncertainty": levels}
    for name, rows in stated_tables(pieces, series).items():
        rows = rows.drop("approval_id").join(ids, on="series_id", maintain_order="left")
        changed[name] = pl.concat([tables[name].join(ids, on="series_id", how="anti"), rows], how="diagonal")
    return changed
