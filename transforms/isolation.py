"""Keeping one series' fault from stopping the others. A series whose calculation fails is withheld: it gets no U."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl
from polars.exceptions import PanicException

from contracts.language import Message
from contracts.published import RESULTS
from contracts.published.fields import SERIES_NAMES
from contracts.schemas import broken_rows
from transforms.application import apply_curves
from transforms.budget.evaluation import BudgetFile
from transforms.estimation import Estimates, estimate
from transforms.log_axis import log_series
from transforms.log_scale.back import in_unit, with_log_columns
from transforms.log_scale.there import on_the_axis
from transforms.monitoring.points import control_points
from transforms.precision.runs import AnalyticalRuns
from transforms.qc_data.evidence import Evidence
from transforms.qc_data.series import BUDGET_KIND, Catalogue
from transforms.series_keys import PUBLISHED_NAMES

Faults = dict[int, str]
"""What went wrong, by series."""


def estimate_apart(
    evidence: Evidence,
    catalogue: Catalogue,
    budgets: list[BudgetFile],
    summed: AnalyticalRuns | None = None,
    raised: pl.DataFrame | None = None,
) -> tuple[Estimates, Faults]:
    """Run `estimate` and apply its curves, withholding any series that raises an error or breaks a table's contract.

    A withheld series is worked out as if it had no data, so its status is `incomplete`.
    """

    def without(withheld: set[int]) -> Estimates:
        rows, known, files = (
            _without(evidence, catalogue, budgets, withheld) if withheld else (evidence, catalogue, budgets)
        )
        if log_series(known.series).height:
            estimates = in_unit(estimate(*on_the_axis(rows, known, files), None, raised), known.series)
        else:
            estimates = estimate(rows, known, files, None if withheld else summed, raised)
        estimates = with_log_columns(estimates)
        series = known.series if estimates.series is None else estimates.series
        estimates.tables |= apply_curves(
            estimates.tables["uncertainty_curves"], estimates.tables["uncertainty"], series
        )
        charts, signals = estimates.tables["control_charts"], estimates.tables["control_signals"]
        estimates.tables["control_points"] = control_points(
            charts, estimates.chart_points, signals, rows["control_results"]
        )
        return estimates

    faults: Faults = {}
    try:
        estimates = without(set())
    except (Exception, PanicException):
        everyone = set(catalogue.series["series_id"])
        without(everyone)  # if this fails too, no series is at fault, and the error is raised
        faults = _bisect(sorted(everyone), lambda some: without(everyone - set(some)))
        estimates = without(set(faults))
    if broken := _broken(estimates.tables):
        faults |= broken
        estimates = without(set(faults))
    return estimates, faults


def _without(
    evidence: Evidence, catalogue: Catalogue, budgets: list[BudgetFile], withheld: set[int]
) -> tuple[Evidence, Catalogue, list[BudgetFile]]:
    """The inputs without the withheld series' rows and budgets, and without the settings that would give them a U."""
    is_withheld = pl.col("series_id").is_in(list(withheld))
    own_budgets = set(catalogue.labels.filter(is_withheld, kind=BUDGET_KIND)["label_id"])
    series = catalogue.series.with_columns(
        pl.when(~is_withheld).then(name).alias(name) for name in ("u_rw_pct", "declared_u", "declared_u_pct")
    )
    return (
        {kind: rows.remove(is_withheld) for kind, rows in evidence.items()},
        replace(catalogue, series=series),
        [
            replace(one, budget=None, problem=Message("{}: its series is withheld.", one.file))
            if number in own_budgets
            else one
            for number, one in enumerate(budgets)
        ],
    )


def _bisect(some: list[int], attempt: Callable[[list[int]], object]) -> Faults:
    """Find the series that make `attempt` fail, by halving the list until each is alone."""
    try:
        attempt(some)
    except (Exception, PanicException) as error:
        if len(some) == 1:
            return {some[0]: f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"}
        return _bisect(some[: len(some) // 2], attempt) | _bisect(some[len(some) // 2 :], attempt)
    return {}


def _broken(tables: dict[str, pl.DataFrame]) -> Faults:
    """The series that have a row which breaks the contract of a published table."""
    faults: Faults = {}
    for name, frame in tables.items():
        key = [column for column in RESULTS[name].key if column not in SERIES_NAMES]
        own = frame.drop(PUBLISHED_NAMES, strict=False)
        rows = broken_rows(RESULTS[name], own, ["series_id", *key] if RESULTS[name].key else [])
        faults |= {
            series_id: Message("in the table {}, {}", name, fault)
            for series_id, fault in rows.select("series_id", "fault").rows()
        }
    return faults
