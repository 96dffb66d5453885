"""From the store's current rows to the tables that are published."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date

import polars as pl

from contracts.inputs import KINDS
from contracts.published import RESULTS
from contracts.published.fields import SERIES_NAMES
from contracts.settings import Settings
from transforms.budget.evaluation import BudgetFile, budget_labels, read_budget
from transforms.estimation import Estimates, estimate
from transforms.evidence import Evidence, Moment, in_series_unit, weigh
from transforms.names import with_aliases
from transforms.review import deliveries as accounts
from transforms.review.approaches import review_approaches
from transforms.review.data import holds_until, review_data, review_names, summarise_data
from transforms.review.estimates import review_estimates
from transforms.review.finding import assemble
from transforms.review.monitoring import review_monitoring
from transforms.series import Catalogue, catalogue, with_settings
from warehouse.store import history, queries
from warehouse.store.database import Connection
from warehouse.store.receipt import Receipt
from warehouse.store.runs import Run


@dataclass
class Results:
    tables: dict[str, pl.DataFrame]
    """The result tables, in their published form."""
    series: pl.DataFrame
    evidence: Evidence
    estimates: Estimates
    deliveries: pl.DataFrame
    refused: dict[str, str]
    counts: dict[str, int]
    """The rows that this run read."""
    holds_until: date
    """The last day on which these results follow from the same inputs."""


@dataclass
class Stock:
    """All that a computation starts from."""

    catalogue: Catalogue
    rows: Evidence
    misfits: pl.DataFrame
    budgets: list[BudgetFile]


def load(store: Connection, settings: Settings, budget_texts: dict[str, str], run_id: int | None = None) -> Stock:
    """The rows that count now, or that counted when a past run ended, in their series' units."""
    budgets = [read_budget(file, text) for file, text in budget_texts.items()]
    census = pl.concat([queries.census(store, run_id), budget_labels(budgets)], how="diagonal_relaxed")
    with ThreadPoolExecutor(1) as beside:
        catalogued = beside.submit(catalogue, census, settings)
        stored = {name: queries.current_rows(store, kind, run_id) for name, kind in KINDS.items()}
    known = catalogued.result()
    rows, unconvertible = {}, []
    for name, kind in KINDS.items():
        current = with_aliases(stored.pop(name), settings.aliases)
        rows[name], misfits = in_series_unit(kind, current, known)
        unconvertible.append(accounts.unit_rejections(name, misfits, known.series))
    return Stock(known, rows, pl.concat(unconvertible), budgets)


def compute(store: Connection, run: Run, settings: Settings, receipt: Receipt) -> Results:
    stock = load(store, settings, run.budgets)
    known, series, misfits, moment = (
        stock.catalogue,
        stock.catalogue.series,
        stock.misfits,
        Moment(run.today, run.as_of),
    )
    evidence = weigh(stock.rows, series, moment)
    estimates = estimate(evidence, known, stock.budgets)
    estimates.tables["coverage"] = history.coverage(store, evidence, estimates.runs, series)

    deliveries = accounts.account(queries.deliveries(store), misfits)
    rejected = accounts.rejected_rows(queries.rejections(store), misfits, deliveries)
    refused = accounts.refusals(deliveries, receipt.present) | receipt.refused
    replaced = queries.replaced_rows(store, run.run_id)
    findings = [
        *accounts.review_files(refused, receipt.changing),
        *accounts.review_readings(deliveries, rejected, queries.notes(store), replaced, receipt.present),
        *review_data(evidence, known, deliveries, moment),
        *review_estimates(estimates, series),
        *review_approaches(estimates),
        *review_monitoring(estimates.tables),
        review_names(series, estimates.tables["precision"], evidence["reference_materials"]),
    ]

    tables = {name: _of_series(name, frame, series, run) for name, frame in estimates.tables.items()}
    tables["data_summary"] = _of_series("data_summary", summarise_data(evidence, deliveries), series, run)
    aliases = [(column, *pair) for column, names in settings.aliases for pair in names.items()]
    tables["aliases"] = pl.DataFrame(aliases, RESULTS["aliases"].schema, orient="row")
    tables["findings"] = assemble(findings, series).with_columns(run_id=run.run_id)
    tables |= {"rejected_rows": rejected, "deliveries": deliveries} | history.record(
        store, run, known, evidence, estimates
    )
    counts = deliveries.filter(pl.col("reading_run_id") == run.run_id).select(accounts.COUNTS).sum().row(0, named=True)
    tables = {name: table.conform(tables[name]) if name in tables else table.empty() for name, table in RESULTS.items()}
    return Results(
        tables, series, evidence, estimates, deliveries, refused, counts, holds_until(evidence, series, moment)
    )


def _of_series(name: str, frame: pl.DataFrame, series: pl.DataFrame, run: Run) -> pl.DataFrame:
    order = [column for column in RESULTS[name].key if column not in SERIES_NAMES]
    return with_settings(frame.sort("series_id", *order, maintain_order=True), series, *SERIES_NAMES).with_columns(
        run_id=run.run_id
    )
