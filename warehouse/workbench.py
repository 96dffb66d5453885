"""Series worked out aside from any run: to look back, or to try something. Nothing is stored or published."""

from dataclasses import dataclass

import duckdb
import polars as pl

from contracts.published import INPUTS, RESULTS
from contracts.published.fields import SERIES_KEY, SERIES_NAMES
from contracts.published.monitoring import COVERAGE
from contracts.settings import Settings
from transforms.decisions.acknowledgements import acknowledged
from transforms.decisions.applying import as_decided
from transforms.decisions.approved import approved_curves
from transforms.decisions.findings import review_approvals, review_decisions
from transforms.frames import looked_up
from transforms.isolation import estimate_apart
from transforms.publication import review_series, with_names
from transforms.qc_data import accounts
from transforms.qc_data.evidence import IS_USED, Evidence, Moment, mark_unused
from transforms.review.data import review_data
from transforms.review.finding import assemble
from transforms.review.summary import review_staleness, summarise_data
from transforms.series_keys import with_published_key, with_series_names
from warehouse import sql
from warehouse.database import Connection
from warehouse.publication.database import add_table
from warehouse.results.lookup import PublishedSeries, find_series
from warehouse.stock import Stock, list_series
from warehouse.store import queries


@dataclass
class Worked:
    stock: Stock
    evidence: Evidence
    files: pl.DataFrame
    tables: dict[str, pl.DataFrame]
    """By `series_id`, as in `Estimates`."""
    findings: list[pl.DataFrame]
    approved: pl.DataFrame

    def published(self, series_key: str, run_id: int) -> PublishedSeries:
        """One of the series, in a database in memory that has the published tables."""
        series, register = self.stock.catalogue.series, self.stock.register
        tables = {name: with_names(name, rows, series, run_id) for name, rows in self.tables.items()}
        found = assemble(self.findings, series)
        tables["findings"] = found.with_columns(
            acknowledged(found, series, register), run_id=run_id, first_seen_run_id=run_id, is_new=False
        )
        tables |= register.tables() | {"approved_curves": with_published_key(self.approved)}
        files = self.files.select("reading_id", "file", added_run_id="reading_run_id").drop_nulls()
        for kind, rows in self.evidence.items():
            named = with_series_names(rows.sort("row_id"), series).with_columns(is_used=IS_USED)
            tables[kind] = looked_up(named, files, ["reading_id"])
        database = _database(tables)
        database.execute(sql.script("published/15_decisions"))
        own = series.filter(series_key=series_key).row(0, named=True)
        return PublishedSeries(database, {name: own[name] for name in SERIES_KEY}, own["unit"])


def work_out(store: Connection, stock: Stock, moment: Moment) -> Worked:
    """Work the series out as a nightly run does, leaving out what needs earlier runs, such as the coverage check."""
    series, register = stock.catalogue.series, stock.register
    evidence, files = (
        mark_unused(stock.rows, series, moment),
        accounts.account(queries.deliveries(store), stock.misfits),
    )
    estimates, faults = estimate_apart(evidence, stock.catalogue, stock.budgets, None, stock.file_doubts)
    summary, approved = summarise_data(evidence, files), approved_curves(register, series)
    estimates.tables |= {"data_summary": summary, "coverage": COVERAGE.empty().with_columns(series_id=pl.lit(0))}
    findings = [
        *review_data(evidence, stock.catalogue, files),
        review_staleness(summary, series, moment),
        *review_series(estimates, faults, evidence, series, files),
        *review_decisions(stock.outdated),
    ]
    tables = as_decided(estimates.tables, pl.concat(findings), series, register, approved)
    findings += review_approvals(tables["uncertainty"], approved, series, register, moment.today)
    return Worked(stock, evidence, files, tables, findings, approved)


def find_key(
    store: Connection,
    settings: Settings,
    budgets: dict[str, str],
    run_id: int | None,
    analyte: str,
    method: str | None,
    matrix: str | None,
) -> str:
    """The `series_key` for these names, among the series of a past run."""
    series = list_series(store, settings, budgets, run_id)
    aliases = [(column, *pair) for column, names in settings.aliases for pair in names.items()]
    with duckdb.connect() as database:
        database.register("uncertainty", series.select(SERIES_NAMES))
        add_table(database, RESULTS["aliases"], pl.DataFrame(aliases, RESULTS["aliases"].schema, orient="row"))
        names = find_series(database, analyte, method, matrix).names
    return str(series.filter(**names)["series_key"][0])


def _database(tables: dict[str, pl.DataFrame]) -> Connection:
    database = duckdb.connect()
    for name, table in (RESULTS | INPUTS).items():
        add_table(database, table, table.complete(tables[name]) if name in tables else table.empty())
    return database
