"""From the store's current rows to the tables that are published."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from contracts.published import RESULTS
from contracts.settings import Settings
from transforms.comparison.pt_scores import against_earlier_u
from transforms.decisions.acknowledgements import acknowledged
from transforms.decisions.applying import as_decided
from transforms.decisions.approved import approved_curves
from transforms.decisions.findings import review_absent_series, review_approvals, review_decisions
from transforms.estimation import Estimates
from transforms.frame_types import Tables
from transforms.frames import unshared
from transforms.isolation import Faults, estimate_apart
from transforms.precision.runs import AnalyticalRuns, sum_up_runs
from transforms.publication import review_series, with_names
from transforms.qc_data import accounts
from transforms.qc_data.evidence import IS_USED, Evidence, Moment, mark_unused
from transforms.qc_data.series import among, with_settings
from transforms.review.data import review_data, review_names
from transforms.review.deliveries import review_files, review_history, review_readings, review_sources
from transforms.review.events import review_events
from transforms.review.finding import assemble
from transforms.review.summary import last_days, review_staleness, summarise_data
from transforms.scope import STATES, Scope, find_scope
from transforms.series_keys import with_published_key
from warehouse.chain.ledger import audit_trail
from warehouse.database import Connection, scalar
from warehouse.memory import Memory
from warehouse.stock import Stock, load_changed
from warehouse.store import history, queries, seen, verdicts
from warehouse.store.past_figures import BY_SERIES
from warehouse.store.receipt import Receipt
from warehouse.store.recent import Recent
from warehouse.store.rows import HeadStart
from warehouse.store.runs import NightlyRun

_NO_DAY = date.min


class Gathered(NamedTuple):
    """Each QC row, with the reason if it is not used, and the statistics of each analytical run."""

    stock: Stock
    evidence: Evidence
    deliveries: pl.DataFrame
    runs: AnalyticalRuns


@dataclass
class Results:
    tables: dict[str, pl.DataFrame]
    """The result tables of the whole lab, in their published form. Those of history are empty here."""
    recent_history: dict[str, pl.DataFrame]
    """The newest rows of the tables of history, which the report shows."""
    series: pl.DataFrame
    """The series that were worked out. The evidence and the estimates are theirs."""
    evidence: Evidence
    estimates: Estimates
    refused: dict[str, str]
    counts: dict[str, int]
    """The rows that this run read, and the series that it worked out."""
    holds_until: date
    """The last day on which these results follow from the same inputs."""
    scope: Scope | None = None
    new_history: dict[str, pl.DataFrame] | None = None
    """What to add to the last publication's history. None if that must be written afresh."""
    own_rows: dict[str, pl.DataFrame] = field(default_factory=dict)
    """For each table that also has rows from the last publication: the rows of the series that were worked out."""

    @property
    def all_series(self) -> pl.DataFrame:
        return self.scope.series if self.scope else self.series

    def new_rows(self, name: str) -> pl.DataFrame:
        """The rows of a table that this run worked out."""
        return (self.tables | self.own_rows)[name]

    @property
    def kept_keys(self) -> list[str]:
        """The published `series_key` of each series that was not worked out again."""
        return self.scope.published_keys_kept() if self.scope else []


def gather_evidence(
    store: Connection,
    run: NightlyRun,
    settings: Settings,
    head_start: HeadStart | None = None,
    memory: Memory | None = None,
) -> Gathered:
    """Fetch the rows of each series that has changed since the run that left `memory`, and mark those not used.

    `head_start` is deprecated, and ignored.
    """
    memory = memory or Memory()
    states = memory.frame("states")
    states = pl.DataFrame(schema=STATES) if states is None else states
    stock = load_changed(store, settings, run.budgets, states, run.today, memory.frame("counts"))
    memory.noted["counts"] = stock.counts
    stock.misfits = _carry(memory, _scope_of(stock), "misfits", stock.misfits)
    evidence = mark_unused(stock.rows, stock.catalogue.series, Moment(run.today, run.as_of))
    deliveries = accounts.account(queries.deliveries(store), stock.misfits)
    return Gathered(stock, evidence, deliveries, sum_up_runs(evidence["control_results"], stock.catalogue.series))


def compute(
    store: Connection,
    run: NightlyRun,
    settings: Settings,
    receipt: Receipt,
    weighed: Gathered,
    memory: Memory | None = None,
    published: Path | None = None,
) -> Results:
    """Work out the gathered series, and add the last run's results for all the others."""
    stock, evidence, deliveries, runs = weighed
    series, moment = stock.catalogue.series, Moment(run.today, run.as_of)
    memory, scope = memory or Memory(), _scope_of(stock)
    with ThreadPoolExecutor(1) as beside:  # the estimates leave a core idle
        summing = beside.submit(summarise_data, *unshared((evidence, deliveries)))
        estimates, faults = estimate_apart(evidence, stock.catalogue, stock.budgets, runs, stock.file_doubts)
    summary = summing.result()

    known = memory.frame("verdicts")
    judged = verdicts.judge(store, evidence, estimates.runs, series, known)
    memory.noted["verdicts"] = scope.with_kept(verdicts.settled(judged, history.known_at(run)), known)
    estimates.tables |= {"data_summary": summary, "coverage": verdicts.shares(judged)}
    estimates.tables["pt_scores"] = against_earlier_u(
        estimates.tables["pt_scores"], judged.remove(among(series.filter("include_sampling")))
    )  # a PT sample is not sampled, so that U would flatter its score
    register, approved = stock.register, approved_curves(stock.register, scope.series)
    own = [
        *review_data(evidence, stock.catalogue, deliveries),
        review_staleness(summary, series, moment),
        *review_series(estimates, faults, evidence, series, deliveries),
        *review_decisions(stock.outdated),
    ]
    estimates.tables = as_decided(estimates.tables, pl.concat(own), series, register, approved)
    own += review_approvals(estimates.tables["uncertainty"], approved, series, register, run.today)
    with ThreadPoolExecutor(1) as beside:  # and so does recording history
        merging = beside.submit(_series_tables, *unshared((estimates.tables, series, scope)), run, memory)
        recent = _recent(store, run, memory)
        history.record(store, run, stock.catalogue, summary, estimates, recent, scope.kept, register)
        news = recent.advance(store, run.run_id)
        memory.noted |= {"figures": recent.figures, "pieces": recent.pieces}
        events = review_events(estimates, series, moment, recent.jumps(store, run, series))
        states = _carry(memory, scope, "states", events.limiting(_states(run, scope, series, summary, faults)))
        shown = recent.shown(store, run.run_id, series)
    tables, own_rows = merging.result()

    rejected = accounts.rejected_rows(queries.rejections(store), stock.misfits, deliveries)
    refused = accounts.refusals(deliveries, receipt.present) | receipt.refused
    replaced = queries.replaced_rows(store, run.run_id)
    certified = with_settings(evidence["reference_materials"], series, "series_key").select("series_key", "material")
    findings = [
        *review_files(refused, receipt.changing, receipt.lost),
        review_history(0 if settings.publish.history_days else scalar(store, "SELECT count(*) FROM figure_history")),
        *review_readings(deliveries, rejected, queries.notes(store), replaced, receipt.present),
        review_sources(settings, deliveries["file"].unique().to_list(), queries.unused_descriptions(store)),
        review_names(scope.series, tables["precision"], _carry(memory, scope, "certified", certified)),
        review_absent_series(scope.series, register, stock.sizes),
        _with_kept_findings(pl.concat([*own, events.findings]), series, scope, memory),
    ]

    aliases = [(column, *pair) for column, names in settings.aliases for pair in names.items()]
    tables["aliases"] = pl.DataFrame(aliases, RESULTS["aliases"].schema, orient="row")
    found = assemble(findings, scope.series)
    found = found.with_columns(acknowledged(found, scope.series, register), run_id=run.run_id)
    tables["findings"] = seen.dated(store, run, found, published)
    tables |= register.tables() | {"approved_curves": with_published_key(approved)}
    tables |= {"rejected_rows": rejected, "deliveries": deliveries, "audit_trail": audit_trail(store)}
    tables = {name: table.conform(tables[name]) if name in tables else table.empty() for name, table in RESULTS.items()}
    counts = deliveries.filter(pl.col("reading_run_id") == run.run_id).select(accounts.COUNTS).sum().row(0, named=True)
    counts["series_computed"] = series.height
    until = min([register.holds_until(run.today), *states["holds_until"]])
    until = _NO_DAY if replaced.height else until  # that finding is for one run
    until = min(until, run.today) if tables["findings"]["is_new"].any() else until  # tomorrow they are not new
    news_or_none = news if memory.edition else None
    return Results(tables, shown, series, evidence, estimates, refused, counts, until, scope, news_or_none, own_rows)


def _scope_of(stock: Stock) -> Scope:
    series = stock.catalogue.series.with_columns(fingerprint=pl.lit(None, pl.UInt64))
    return stock.scope or find_scope(series, pl.DataFrame(schema=STATES), date.min)


def _carry(memory: Memory, scope: Scope, name: str, new: pl.DataFrame) -> pl.DataFrame:
    """The new rows, and the last run's rows for the unchanged series. All of them are kept for the next run."""
    memory.noted[name] = scope.with_kept(new, memory.frame(name) if scope.kept.height else None)
    return memory.noted[name]


def _states(run: NightlyRun, scope: Scope, series: pl.DataFrame, summary: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """For each series, what it was made from, and until which day its results hold.

    Two kinds are worked out again at the next run whatever happens: a series that was withheld because of a fault, and
    one with a result dated later today, which has yet to be judged against tonight's curve.
    """
    later = summary.filter(IS_USED, pl.col("last_measured_at") >= history.known_at(run))["series_id"]
    is_unsettled = pl.col("series_id").is_in([*faults, *later])
    return (
        series.join(last_days(summary, series, Moment(run.today, run.as_of)), on="series_id")
        .join(scope.series.select("series_key", "fingerprint"), on="series_key")
        .with_columns(holds_from=run.today, holds_until=pl.when(is_unsettled).then(_NO_DAY).otherwise("holds_until"))
        .select(STATES.names())
    )


def _recent(store: Connection, run: NightlyRun, memory: Memory) -> Recent:
    figures, pieces = memory.frame("figures"), memory.frame("pieces")
    if figures is None or pieces is None:
        return Recent.read(store, *history.figures_after(store, run.run_id))
    return Recent(figures, pieces)


def _series_tables(
    estimated: Tables, series: pl.DataFrame, scope: Scope, run: NightlyRun, memory: Memory
) -> tuple[Tables, Tables]:
    """The whole lab's tables; and, if they also have rows from the last publication, this run's own rows."""
    own = {name: RESULTS[name].empty() for name in BY_SERIES}
    for name in own.keys() & estimated.keys():
        own[name] = RESULTS[name].conform(with_names(name, estimated[name], series, run.run_id))
    if scope.kept.is_empty():
        return own, {}
    return {name: _in_run(scope.merged(rows, memory.table(name)), run) for name, rows in own.items()}, own


def _in_run(rows: pl.DataFrame, run: NightlyRun) -> pl.DataFrame:
    return rows.with_columns(run_id=pl.lit(run.run_id, pl.Int64)) if "run_id" in rows.columns else rows


def _with_kept_findings(own: pl.DataFrame, series: pl.DataFrame, scope: Scope, memory: Memory) -> pl.DataFrame:
    """This run's findings and those of the unchanged series, under the ids that the series have in the whole lab."""
    keyed = with_settings(own.drop_nulls("series_id"), series, "series_key").drop("series_id")
    ids = scope.series.select("series_key", "series_id")
    of_series = _carry(memory, scope, "findings", keyed).join(ids, on="series_key").select(own.columns)
    return pl.concat([own.filter(pl.col("series_id").is_null()), of_series])


Weighed = Gathered  # the released name
weigh_rows = gather_evidence  # the released name
