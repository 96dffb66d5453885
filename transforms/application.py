"""The tables that apply each series' curve: steps for a LIMS, acceptance limits and requirements."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import polars as pl

from contracts.columns import Table
from contracts.published.application import ACCEPTANCE_LIMITS, REQUIREMENTS, UNCERTAINTY_STEPS
from transforms.curve.formula import TERMS
from transforms.frame_types import CurvesWithDoubts, LabSeries, StatedUncertainty
from transforms.frame_types.description import ADDED_WHEN_PUBLISHED
from transforms.reporting import requirements
from transforms.reporting.conformity import GUARD_SETTINGS, GUARDS, Specification, acceptance_limit
from transforms.reporting.curve import Curve, out_of_reach_below
from transforms.reporting.rounding import rounded_u
from transforms.reporting.steps import steps

Record = dict[str, Any]


def curves_by_series(pieces: pl.DataFrame) -> dict[int, Curve]:
    names = ["series_id", "concentration_from", "concentration_to", "derived_from", "coverage_factor", "status", *TERMS]
    names += {"doubts", "supported_from", "loq", "is_log"}.intersection(pieces.columns)
    grouped = defaultdict(list)
    for piece in pieces.select(names).iter_rows(named=True):
        grouped[piece["series_id"]].append(piece)
    return {series_id: Curve(own) for series_id, own in grouped.items()}


def apply_curves(
    pieces: CurvesWithDoubts, uncertainty: StatedUncertainty, series: LabSeries
) -> dict[str, pl.DataFrame]:
    curves = curves_by_series(pieces)
    verdicts = _requirements(curves, uncertainty, series.filter(pl.col("series_id").is_in(list(curves))))
    return _stated(curves, series) | {REQUIREMENTS.name: _frame(REQUIREMENTS, verdicts)}


def stated_tables(pieces: pl.DataFrame, series: LabSeries) -> dict[str, pl.DataFrame]:
    """The LIMS steps and acceptance limits of these curves. They are made again from an approved curve.

    The requirements are not, because they are checked against tonight's evidence.
    """
    return _stated(curves_by_series(pieces), series)


def _stated(curves: dict[int, Curve], series: LabSeries) -> dict[str, pl.DataFrame]:
    is_alone = pl.len().over(pl.col("analyte").str.to_lowercase()) == 1
    series = series.with_columns(lims_name=pl.coalesce("lims_name", pl.when(is_alone).then("analyte"), "title"))
    series = series.filter(pl.col("series_id").is_in(list(curves)))
    return {
        UNCERTAINTY_STEPS.name: _frame(UNCERTAINTY_STEPS, _steps(curves, series)),
        ACCEPTANCE_LIMITS.name: _frame(ACCEPTANCE_LIMITS, _acceptance_limits(curves, series)),
    }


def _frame(table: Table, rows: Iterator[Record]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), {"series_id": pl.Int32(), **table.schema}).drop(ADDED_WHEN_PUBLISHED, strict=False)


def _steps(curves: dict[int, Curve], series: LabSeries) -> Iterator[Record]:
    for series_id, name in series.select("series_id", "lims_name").rows():
        yield from (step | {"series_id": series_id} for step in steps_of(curves[series_id], name))


def steps_of(curve: Curve, lims_name: str) -> Iterator[Record]:
    """One series' rows of `uncertainty_steps`, lowest first."""
    lowest = curve.pieces[0]
    reportable_from = max(filter(None, (out_of_reach_below(lowest), lowest.get("loq"))), default=None)
    for step in steps(curve):
        form, u = step.figure() or ("absolute", max(step.absolute or (0.0,)))
        yield {
            "lims_name": lims_name,
            "range_from": step.start if step.start > -1e308 else None,
            "range_to": step.end if step.end < 1e308 else None,
            "expanded_u": float(rounded_u(u)) if form == "absolute" else None,
            "expanded_u_pct": float(rounded_u(u)) if form == "percent" else None,
            "unrounded": u,
            "status": "provisional" if step.doubts else "ok",
            "doubts": step.doubts,
            "reportable_from": reportable_from,
            "is_log": curve.is_log,
        }


def _acceptance_limits(curves: dict[int, Curve], series: LabSeries) -> Iterator[Record]:
    for row in series.filter(pl.any_horizontal(pl.col("upper_limit", "lower_limit").is_not_null())).to_dicts():
        curve, guard = curves[row["series_id"]], {name: row[name] for name in GUARD_SETTINGS}
        band = Specification(**guard).band(curve.own_u, curve.own_standard_u)
        for side, rule, u_at in product(("upper", "lower"), GUARDS, ("result", "limit")):
            if (limit := row[f"{side}_limit"]) is not None:
                yield {
                    "series_id": row["series_id"], "side": side, "rule": rule, "u_at": u_at, "limit_value": limit,
                    "acceptance_limit": acceptance_limit(limit, side, rule, u_at, band, is_log=curve.is_log),
                    "is_selected": (rule, u_at) == (row["decision_rule"], row["u_at"]), **guard,
                }  # fmt: skip


def _requirements(curves: dict[int, Curve], uncertainty: StatedUncertainty, series: LabSeries) -> Iterator[Record]:
    levels = uncertainty.group_by("series_id").agg(levels=pl.col("level").drop_nulls().unique().sort())
    for row in (
        series.filter(pl.any_horizontal(pl.col(requirements.SETTINGS).is_not_null()))
        .join(levels, on="series_id")
        .to_dicts()
    ):
        for verdict in requirements.check_requirements(row, curves[row["series_id"]], row["levels"]):
            yield verdict | {"series_id": row["series_id"]}
