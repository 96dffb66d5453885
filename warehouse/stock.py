"""All that a computation starts from: the series, their rows in their own units, and the budgets."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from contracts.inputs import KINDS
from contracts.settings import Settings
from transforms.budget.evaluation import BudgetFile, budget_labels, read_budget
from transforms.qc_data.accounts import unit_rejections
from transforms.qc_data.evidence import Evidence, in_series_unit
from transforms.qc_data.lots import in_lots
from transforms.qc_data.names import with_aliases
from transforms.qc_data.percent_controls import as_recoveries
from transforms.qc_data.series import Catalogue, catalogue
from warehouse.store.database import Connection
from warehouse.store.queries import file_doubts
from warehouse.store.rows import HeadStart, census, current_rows


@dataclass
class Stock:
    catalogue: Catalogue
    rows: Evidence
    misfits: pl.DataFrame
    """The rows whose unit cannot be converted, as rejections."""
    budgets: list[BudgetFile]
    file_doubts: pl.DataFrame | None = None
    """What the checks on the files raised."""


def load(
    store: Connection,
    settings: Settings,
    budget_texts: dict[str, str],
    run_id: int | None = None,
    head_start: HeadStart | None = None,
) -> Stock:
    """From the rows that count now, or that counted when a past run ended."""
    budgets = [read_budget(file, text) for file, text in budget_texts.items()]
    stored = {"control_results": head_start.finish(store)} if head_start else {}
    labels = pl.concat([census(store, run_id), budget_labels(budgets)], how="diagonal_relaxed")
    with ThreadPoolExecutor(1) as beside:
        catalogued = beside.submit(catalogue, labels, settings)
        stored |= {name: current_rows(store, kind, run_id) for name, kind in KINDS.items() if name not in stored}
    stored, known = as_recoveries(stored, catalogued.result())
    rows, unconvertible = {}, []
    for name, kind in KINDS.items():
        rows[name], misfits = in_series_unit(kind, with_aliases(stored.pop(name), settings.aliases), known)
        unconvertible.append(unit_rejections(name, misfits, known.series))
    rows["control_results"] = in_lots(rows["control_results"])
    return Stock(known, rows, pl.concat(unconvertible), budgets, file_doubts(store, run_id))
