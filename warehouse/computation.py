"""From the store's current rows to the tables that are published."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from contracts.published import RESULTS
from contracts.settings import Settings
from transforms.estimation import Estimates
from transforms.frames import unshared
from transforms.isolation import estimate_apart
from transforms.monitoring.charts import RECENT_RUNS
from transforms.precision.runs import Runs, sum_up_runs
from transforms.publication import review_figures, with_names
from transforms.qc_data import accounts
from transforms.qc_data.evidence import Evidence, Moment, weigh
from transforms.qc_data.series import Catalogue
from transforms.review.data import review_data
from transforms.review.deliveries import review_files, review_readings, review_sources
from transforms.review.finding import assemble
from transforms.review.summary import holds_until, review_staleness, summarise_data
from warehouse.stock import Stock, load
from warehouse.store import history, past_figures, queries
from warehouse.store.database import Connection
from warehouse.store.receipt import Receipt
from warehouse.store.rows import HeadStart
from warehouse.store.runs import Run


class Weighed(NamedTuple):
    """The rows with their fates, which are published as they are, and their runs. This much keeps every core busy."""

    stock: Stock
    evidence: Evidence
    deliveries: pl.DataFrame
    runs: Runs


@dataclass
class Results:
    tables: dict[str, pl.DataFrame]
    """The result tables, in their published form. Those of history are empty here, and are read from the store."""
    recent_history: dict[str, pl.DataFrame]
    """The part of those that the report shows."""
    series: pl.DataFrame
    evidence: Evidence
    estimates: Estimates
    refused: dict[str, str]
    counts: dict[str, int]
    """The rows that this run read."""
    holds_until: date
    """The last day on which these results follow from the same inputs."""


def weigh_rows(store: Connection, run: Run, settings: Settings, head_start: HeadStart | None = None) -> Weighed:
    stock = load(store, settings, run.budgets, head_start=head_start)
    evidence = weigh(stock.rows, stock.catalogue.series, Moment(run.today, run.as_of))
    deliveries = accounts.account(queries.deliveries(store), stock.misfits)
    return Weighed(stock, evidence, deliveries, sum_up_runs(evidence["control_results"], stock.catalogue.series))


def compute(store: Connection, run: Run, settings: Settings, receipt: Receipt, weighed: Weighed) -> Results:
    stock, evidence, deliveries, runs = weighed
    series, moment = stock.catalogue.series, Moment(run.today, run.as_of)
    with ThreadPoolExecutor(1) as beside:  # the estimates leave a core idle
        described = beside.submit(_describe_rows, *unshared((evidence, stock.catalogue, deliveries)))
        estimates, faults = estimate_apart(evidence, stock.catalogue, stock.budgets, runs, stock.file_doubts)
    summary, about_rows = described.result()
    coverage = history.coverage(store, evidence, estimates.runs, series)
    history.record(store, run, stock.catalogue, summary, estimates)
    estimates.tables |= {"data_summary": summary, "coverage": coverage}

    rejected = accounts.rejected_rows(queries.rejections(store), stock.misfits, deliveries)
    refused = accounts.refusals(deliveries, receipt.present) | receipt.refused
    replaced = queries.replaced_rows(store, run.run_id)
    findings = [
        *review_files(refused, receipt.changing),
        *review_readings(deliveries, rejected, queries.notes(store), replaced, receipt.present),
        review_sources(settings, deliveries["file"].unique().to_list(), queries.unused_descriptions(store)),
        *about_rows,
        review_staleness(summary, series, moment),
        *review_figures(estimates, faults, evidence, series, deliveries),
    ]

    tables = {name: with_names(name, frame, series, run.run_id) for name, frame in estimates.tables.items()}
    aliases = [(column, *pair) for column, names in settings.aliases for pair in names.items()]
    tables["aliases"] = pl.DataFrame(aliases, RESULTS["aliases"].schema, orient="row")
    tables["findings"] = assemble(findings, series).with_columns(run_id=run.run_id)
    tables |= {"rejected_rows": rejected, "deliveries": deliveries}
    tables = {name: table.conform(tables[name]) if name in tables else table.empty() for name, table in RESULTS.items()}
    counts = deliveries.filter(pl.col("reading_run_id") == run.run_id).select(accounts.COUNTS).sum().row(0, named=True)
    recent, until = past_figures.newest(store, run.run_id, RECENT_RUNS), holds_until(summary, series, moment)
    return Results(tables, recent, series, evidence, estimates, refused, counts, until)


def _describe_rows(
    evidence: Evidence, catalogue: Catalogue, files: pl.DataFrame
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    return summarise_data(evidence, files), list(review_data(evidence, catalogue, files))
