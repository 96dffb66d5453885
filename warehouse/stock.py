"""All that a computation starts from: the series, their rows in their own units, and the budgets."""

from dataclasses import dataclass
from datetime import date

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
from transforms.scope import Scope, find_scope, fingerprints, narrowed
from warehouse.store.database import Connection
from warehouse.store.queries import file_doubts
from warehouse.store.rows import HeadStart, census, current_rows


@dataclass
class Stock:
    catalogue: Catalogue
    rows: Evidence
    misfits: pl.DataFrame
    """The rows whose unit cannot be converted, as rejections, with their `series_key`."""
    budgets: list[BudgetFile]
    file_doubts: pl.DataFrame | None = None
    """What the checks on the files raised."""
    scope: Scope | None = None
    """Where this holds only some of the lab's series: which."""


def load(
    store: Connection,
    settings: Settings,
    budget_texts: dict[str, str],
    run_id: int | None = None,
    head_start: HeadStart | None = None,
) -> Stock:
    """From the rows that count now, or that counted when a past run ended. `head_start` is not used."""
    budgets = [read_budget(file, text) for file, text in budget_texts.items()]
    known = _catalogue(census(store, run_id), budgets, settings)
    stored = {name: current_rows(store, kind, run_id) for name, kind in KINDS.items()}
    return Stock(*_in_series(stored, known, settings), budgets, file_doubts(store, run_id))


def load_changed(
    store: Connection, settings: Settings, budget_texts: dict[str, str], states: pl.DataFrame, today: date
) -> Stock:
    """Only the series whose `states` no longer hold."""
    budgets = [read_budget(file, text) for file, text in budget_texts.items()]
    labels, doubts = census(store), file_doubts(store)
    whole = _catalogue(labels, budgets, settings)
    shared = f"{settings.aliases.model_dump_json()} {settings.defaults.language} {settings.publish.report}"
    series = whole.series.with_columns(fingerprint=fingerprints(whole, labels, doubts, budget_texts, shared))
    scope = find_scope(series, states, today)
    known, budgets = narrowed(whole, budgets, scope.series["is_due"])
    stored = {
        name: current_rows(
            store, kind, labels=known.labels.filter(kind=name)["label_id"].to_list() if scope.kept.height else None
        )
        for name, kind in KINDS.items()
    }
    return Stock(*_in_series(stored, known, settings), budgets, doubts, scope)


def _catalogue(labels: pl.DataFrame, budgets: list[BudgetFile], settings: Settings) -> Catalogue:
    return catalogue(pl.concat([labels, budget_labels(budgets)], how="diagonal_relaxed"), settings)


def _in_series(stored: Evidence, known: Catalogue, settings: Settings) -> tuple[Catalogue, Evidence, pl.DataFrame]:
    """`stored` is emptied on the way, so that its memory is free for the next step."""
    moved, known = as_recoveries(stored, known)
    stored |= moved
    del moved
    rows, unconvertible = {}, []
    for name, kind in KINDS.items():
        rows[name], misfits = in_series_unit(kind, with_aliases(stored.pop(name), settings.aliases), known)
        keys = known.series["series_key"].gather(misfits["series_id"])
        unconvertible.append(unit_rejections(name, misfits, known.series).with_columns(keys))
    rows["control_results"] = in_lots(rows["control_results"])
    return known, rows, pl.concat(unconvertible)
