"""All that a computation starts from: the series, their rows in their own units, the budgets and the decisions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from contracts.inputs import KINDS
from contracts.settings import Settings
from transforms.budget.evaluation import BudgetFile, budget_labels, read_budget
from transforms.decisions.register import Register
from transforms.decisions.results import OUTDATED, decide_rows
from transforms.qc_data.accounts import unit_rejections
from transforms.qc_data.evidence import Rows, in_series_unit
from transforms.qc_data.lots import in_lots
from transforms.qc_data.names import with_aliases
from transforms.qc_data.percent_controls import as_recoveries
from transforms.qc_data.series import Catalogue, catalogue, with_settings
from transforms.scope import Scope, find_scope, fingerprints, narrowed, with_neighbours
from warehouse.chain.register import read_register
from warehouse.database import Connection
from warehouse.store.queries import file_doubts
from warehouse.store.rows import HeadStart, census, count_rows, current_rows, in_use


@dataclass
class Stock:
    catalogue: Catalogue
    rows: Rows
    misfits: pl.DataFrame
    """The rows whose unit cannot be converted, as rejections, with their `series_key`."""
    budgets: list[BudgetFile]
    file_doubts: pl.DataFrame | None = None
    """What the checks on the files raised."""
    scope: Scope | None = None
    """Which of the lab's series these are, if they are not all of them."""
    register: Register = field(default_factory=Register)
    outdated: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=OUTDATED))
    """The decisions whose result has been corrected, or is gone."""
    sizes: dict[str, int] = field(default_factory=dict)
    """The stored rows of each retired series, by `series_key`."""
    counts: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The whole lab's rows as `count_rows` counted them, for the next `load_changed`."""


def load(
    store: Connection,
    settings: Settings,
    budget_texts: dict[str, str],
    run_id: int | None = None,
    head_start: HeadStart | None = None,
    *,
    only: str | None = None,
    register: Register | None = None,
) -> Stock:
    """Load the rows that count now, or that counted when a past run ended. `head_start` is deprecated, and ignored.

    `only` is the key of one series to load, along with any series of nearly the same name. `register` is used in place
    of the store's approvals and decisions.
    """
    shelf = _Shelf(store, settings, budget_texts, run_id, register)
    series = shelf.catalogue.series
    return shelf.take(with_neighbours(series, only) if only else pl.repeat(True, series.height, eager=True))


def load_changed(
    store: Connection,
    settings: Settings,
    budget_texts: dict[str, str],
    states: pl.DataFrame,
    today: date,
    counts: pl.DataFrame | None = None,
) -> Stock:
    """Load only the series that have changed.

    `states` says what each was made from in the last run, and `counts` are that run's `Stock.counts`.
    """
    shelf = _Shelf(store, settings, budget_texts, counts=counts)
    whole = shelf.catalogue
    shared = f"{settings.aliases.model_dump_json()} {settings.defaults.language} {settings.publish.report}"
    marks = shelf.register.marks(today)
    marked = whole.series.with_columns(decided=pl.Series([marks.get(key) for key in whole.series["series_key"]]))
    keys = fingerprints(Catalogue(marked, whole.labels, []), shelf.census, shelf.doubts, budget_texts, shared)
    scope = find_scope(whole.series.with_columns(fingerprint=keys), states, today)
    return shelf.take(scope.series["is_due"], scope)


def list_series(
    store: Connection, settings: Settings, budget_texts: dict[str, str], run_id: int | None
) -> pl.DataFrame:
    return _Shelf(store, settings, budget_texts, run_id).catalogue.series


def series_sizes(store: Connection, settings: Settings) -> dict[str, int]:
    """The stored rows of each series, by `series_key`."""
    labels = census(store)
    return _sizes(catalogue(labels, settings), labels, lambda _: True)


class _Shelf:
    """The list of the lab's series, without the retired ones. `take` fetches the rows of some of them."""

    def __init__(
        self,
        store: Connection,
        settings: Settings,
        budget_texts: dict[str, str],
        run_id: int | None = None,
        register: Register | None = None,
        counts: pl.DataFrame | None = None,
    ) -> None:
        self.store, self.settings, self.run_id = store, settings, run_id
        self.register = register or read_register(store, settings.aliases, run_id)
        self.counts = count_rows(store, run_id, counts)
        self.census, self.doubts = in_use(self.counts), file_doubts(store, run_id)
        budgets = [read_budget(file, text) for file, text in budget_texts.items()]
        whole = catalogue(pl.concat([self.census, budget_labels(budgets)], how="diagonal_relaxed"), settings)
        retired = self.register.retired
        self.sizes = _sizes(whole, self.census, retired.__contains__) if retired else {}
        self.catalogue, self.budgets = narrowed(whole, budgets, ~whole.series["series_key"].is_in(list(retired)))

    def take(self, is_wanted: pl.Series, scope: Scope | None = None) -> Stock:
        known, budgets = narrowed(self.catalogue, self.budgets, is_wanted)
        is_whole = is_wanted.all() and not self.sizes
        stored = {
            name: current_rows(
                self.store, kind, self.run_id, None if is_whole else list(known.labels.filter(kind=name)["label_id"])
            )
            for name, kind in KINDS.items()
        }
        known, rows, misfits = _in_series(stored, known, self.settings)
        rows, outdated = decide_rows(rows, known.series, self.register)
        return Stock(
            known, rows, misfits, budgets, self.doubts, scope, self.register, outdated, self.sizes, self.counts
        )


def _sizes(known: Catalogue, labels: pl.DataFrame, is_wanted: Callable[[str], bool]) -> dict[str, int]:
    counts = with_settings(known.labels.join(labels, on=["kind", "label_id"]), known.series, "series_key")
    return {key: n for key, n in counts.group_by("series_key").agg(pl.col("n_rows").sum()).rows() if is_wanted(key)}


def _in_series(stored: Rows, known: Catalogue, settings: Settings) -> tuple[Catalogue, Rows, pl.DataFrame]:
    """Put each stored row in its series and unit. `stored` is emptied on the way, to free its memory."""
    moved, known = as_recoveries(stored, known)
    stored |= moved
    del moved
    rows: Rows = {}
    unconvertible: list[pl.DataFrame] = []
    for name, kind in KINDS.items():
        rows[name], misfits = in_series_unit(kind, with_aliases(stored.pop(name), settings.aliases), known)
        if misfits.height or not unconvertible:  # the first gives the columns
            keys = known.series["series_key"].gather(misfits["series_id"])
            unconvertible.append(unit_rejections(name, misfits, known.series).with_columns(keys))
    rows["control_results"] = in_lots(rows["control_results"])
    return known, rows, pl.concat(unconvertible)
