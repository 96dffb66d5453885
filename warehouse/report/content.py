"""What the report's pages show, as frames. The pages draw them in the browser."""

import polars as pl

from contracts.published.fields import SERIES_KEY, worst_status
from contracts.published.monitoring import LEFT_OUT
from transforms.cells.keys import page_id
from transforms.curve.formula import TERMS
from transforms.explanation import TABLES, Explanation
from transforms.monitoring.charts import RECENT_RUNS
from transforms.review.agenda import agenda
from warehouse.computation import Results
from warehouse.report.language import Language
from warehouse.report.translation import translated as translated
from warehouse.report.translation import translated_findings as translated_findings
from warehouse.report.translation import with_translated

MOST_LISTED = 2_000
_PLACE = ("level", "material", "range_from", "range_to")
_U = ("expanded_u", "expanded_u_pct")
_SPREADS = ("u_rw", "u_bias", "expanded_u_low", "expanded_u_high", "declared_u", "approved_u")
_LEVELS = (
    *_PLACE, *_U, *_SPREADS, *(f"{name}_pct" for name in _SPREADS), "u_c", "u_extra", "coverage_factor", "basis",
    "approach", "status", "bias_source", "correction_factor", "own_u", "includes_sampling",
)  # fmt: skip
_SAMPLING = (
    "estimator", "n_targets", "is_fit", "status",
    *(form.format(name) for name in ("analysis", "sampling", "measurement", "between")
      for form in ("s_{}", "s_{}_pct", "share_{}_pct")),
)  # fmt: skip
_PIECES = ("concentration_from", "concentration_to", "derived_from", "model", *TERMS)
_SUPPORT = ("supported_from", "supported_to", "loq")
_APPROVAL = (
    "approval_id", "approved_on", "approved_by", "reason", "review_by", "in_force_to", "accepted_doubts", "is_narrower",
    "record",
)  # fmt: skip
_DECISION = (
    "decision_id", "action", "decided_on", "decided_by", "reason", "kind", "measured_at", "subject", "value", "code",
)  # fmt: skip
_ITEM = {
    **dict.fromkeys(("code", "subject", "severity"), pl.String()),
    **dict.fromkeys(("is_urgent", "is_new", "is_acknowledged"), pl.Boolean()),
    "n_series": pl.Int64(),
}
_DAY = pl.col("measured_at").dt.date()


def with_series_id(frame: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    return frame.join(series.select("series_id", *SERIES_KEY), on=SERIES_KEY, how="left", maintain_order="left")


def _as_looked_up(uncertainty: pl.DataFrame) -> pl.DataFrame:
    """With the U that a lookup gives at each level, which is the one that goes on a test report.

    The chart of the curve still marks each level at its `own_u`.
    """
    return uncertainty.with_columns(own_u="expanded_u", expanded_u="curve_u", expanded_u_pct="curve_u_pct")


def _doubted_ranges(pieces: pl.DataFrame) -> pl.DataFrame:
    """The stretches of each curve that have doubts."""
    return (
        pieces.group_by("series_id", "doubts", stretch=pl.struct("series_id", "doubts").rle_id(), maintain_order=True)
        .agg(start=pl.col("concentration_from").first(), end=pl.col("concentration_to").last())
        .drop_nulls("doubts")
    )


def _worst_requirement(requirements: pl.DataFrame) -> pl.DataFrame:
    """One row a series: its worst verdict, where the margin is smallest."""
    verdict = pl.col("verdict").cast(pl.Enum(["not_met", "unknown", "met"]))
    return (
        requirements.sort(verdict, pl.col("margin_pct").round(6), "concentration", "requirement", nulls_last=True)
        .unique("series_id", keep="first")
        .select(
            "series_id", requirement="verdict", target_quantity="quantity", target_at="concentration",
            target_obtained="obtained", target_allowed="allowed",
        )
    )  # fmt: skip


def _nearest_to_approved(levels: pl.DataFrame) -> pl.DataFrame:
    """One row an approved series: the level at which this run's U is largest beside the approved one."""
    return (
        levels.drop_nulls(["expanded_u", "approved_u"])
        .sort((pl.col("approved_u") / pl.col("expanded_u")).round(6), "level")
        .unique("series_id", keep="first")
        .select("series_id", approved_at="level", u_there="expanded_u", approved_there="approved_u")
    )


def _with_ids(series: pl.DataFrame) -> pl.DataFrame:
    ids = [page_id(key) for key in series["series_key"]]
    return series.with_columns(id=pl.Series(ids, dtype=pl.String))


class Content:
    """The overview and the pages are those of the series that were worked out. The lists are the whole lab's."""

    def __init__(self, results: Results, words: Language) -> None:
        self.results, self.words, self.raw = results, words, results.estimates.tables
        self.series, self.all_series = _with_ids(results.series), _with_ids(results.all_series)
        self.all_findings = translated_findings(results, words)
        self.findings = with_series_id(self.all_findings.drop("series_id"), self.series)

    def table(self, name: str) -> pl.DataFrame:
        rows = self.results.recent_history.get(name)
        rows = self.results.new_rows(name) if rows is None else rows
        return with_series_id(rows, self.series).drop_nulls("series_id")

    def overview(self) -> pl.DataFrame:
        """One row a series. Its id comes from its name, so that links last, and no name becomes a path."""
        levels = _as_looked_up(self.raw["uncertainty"]).with_columns(
            u=pl.when(pl.col("basis") != "absolute").then("expanded_u_pct")
        )
        approved_pct = pl.when(pl.col("basis") != "absolute").then("approved_u_pct")
        summary = levels.group_by("series_id").agg(
            status=worst_status(),
            is_log=(pl.col("basis") == "log").any(),
            pct_min=pl.col("u").min(),
            pct_max=pl.col("u").max(),
            u_min=pl.col("expanded_u").min(),
            u_max=pl.col("expanded_u").max(),
            approved_pct_min=approved_pct.min(),
            approved_pct_max=approved_pct.max(),
            approved_min=pl.col("approved_u").min(),
            approved_max=pl.col("approved_u").max(),
            approval_id=pl.col("approval_id").max(),
        )
        support = self.raw["uncertainty_curves"].unique("series_id").select("series_id", *_SUPPORT[:2])
        change = pl.col("change_pct")
        changes = (
            self.table("changes")
            .drop_nulls("change_pct")
            .sort("run_id", change.abs())
            .group_by("series_id")
            .agg(change.last(), changed_on=pl.col("changed_at").last().dt.date())
        )
        frame = self.series.select("series_id", "id", "title", "unit").join(summary, on="series_id")
        for part in (support, changes, _worst_requirement(self.raw["requirements"]), _nearest_to_approved(levels)):
            frame = frame.join(part, on="series_id", how="left")
        return frame.sort("series_id")

    def findings_list(self) -> pl.DataFrame:
        """The whole lab's, and no part of a page that is kept: a finding ages while its series stands."""
        ids = self.all_series.filter(pl.col("candidates").is_null()).select("series_id", "id")
        return self.all_findings.join(ids, on="series_id", how="left", maintain_order="left").select(
            "id", "title", "severity", "code", "subject", "text", "is_new", "is_acknowledged", "first_seen_run_id"
        )

    def items(self) -> pl.DataFrame:
        """One row an item, in order. `findings` are places in `findings_list`."""
        items = agenda(self.results.tables["findings"].with_row_index("number"), self.results.tables["uncertainty"])
        rows = [[*(getattr(item, name) for name in _ITEM), item.findings["number"].to_list()] for item in items]
        return pl.DataFrame(rows, _ITEM | {"findings": pl.List(pl.Int64)}, orient="row")

    def quality(self) -> dict[str, pl.DataFrame]:
        deliveries = self.results.tables["deliveries"].reverse().head(MOST_LISTED)
        rejected = self.results.tables["rejected_rows"].head(MOST_LISTED)
        return {
            "deliveries": with_translated(deliveries.drop("sha256"), "refusal", self.words),
            "rejected": with_translated(rejected, "reason", self.words),
        }

    def series_parts(self) -> dict[str, pl.DataFrame]:
        """The rows of each series' page, by `series_id`."""
        published = {name: self.table(name) for name in TABLES}
        columns = {
            "levels": (_as_looked_up(published["uncertainty"]), _LEVELS),
            "support": (published["uncertainty_curves"].unique("series_id"), _SUPPORT),
            "doubted": (_doubted_ranges(published["uncertainty_curves"]), ("start", "end", "doubts")),
            "pieces": (published["uncertainty_curves"], _PIECES),
            "approaches": (published["approaches"], ("approach", "level", *_U, "is_selected", "is_recommended")),
            "sampling": (published["sampling_uncertainty"].filter("is_selected"), _SAMPLING),
            "inputs": (published["budget_inputs"], ("budget", "input", "share_pct")),
            "data": (
                published["data_summary"],
                ("kind", "unused_reason", "first_measured_at", "last_measured_at", "n_files", "newest_files"),
            ),
            "requirements": (
                self.raw["requirements"],
                (
                    "requirement",
                    "concentration",
                    "quantity",
                    "allowed",
                    "obtained",
                    "margin_pct",
                    "verdict",
                    "loq",
                    "allowed_loq",
                ),
            ),
            "scores": (
                _newest(self.table("pt_scores"), "measured_at", "series_id", most=RECENT_RUNS // 2),
                (
                    "round",
                    "sample",
                    "measured_at",
                    "value",
                    "assigned_value",
                    "z",
                    "zeta",
                    "u_c_from",
                    "is_satisfactory",
                ),
            ),
            "history": (
                _newest(self.table("uncertainty_history"), "valid_from", "series_id"),
                ("valid_from", "valid_to", *_PLACE, *_U, "is_reconstructed"),
            ),
            "changes": (
                _newest(self.table("changes"), "changed_at", "series_id", most=9),
                ("changed_at", *_PLACE, "change_pct", "component", "cause"),
            ),
            "calculation": (
                Explanation(published, self.words.phrases, self.words.decimal_mark).sections(),
                ("section", "text"),
            ),
        }
        parts = {name: frame.select("series_id", *names) for name, (frame, names) in columns.items()}
        return parts | self._evidence() | self._decided()

    def _decided(self) -> dict[str, pl.DataFrame]:
        """Approvals and decisions bear the names of their day, so they are matched by key."""
        tables, curves = self.results.tables, self.table("approved_curves")
        terms = curves.group_by("series_id", "approval_id").agg(pl.col("in_force_to").sort_by("in_force_from").last())
        decisions = tables["decisions"].filter(
            pl.col("action") != "undo", ~pl.col("decision_id").is_in(pl.col("ends_decision_id").drop_nulls().implode())
        )
        decisions = decisions.join(self.series.select("series_id", series_key="id"), on="series_key")
        return {
            "approvals": terms.join(tables["approvals"], on="approval_id")
            .sort("approval_id")
            .select("series_id", *_APPROVAL),
            "approved_pieces": curves.filter(pl.col("in_force_to").is_null()).select("series_id", *_PIECES),
            "decisions": decisions.sort("decision_id").select("series_id", *_DECISION),
        }

    def _evidence(self) -> dict[str, pl.DataFrame]:
        estimates, evidence = self.results.estimates, self.results.evidence
        points = estimates.chart_points.group_by("chart_id").agg(
            minutes=pl.col("measured_at").dt.epoch("s") // 60, values=pl.col("value").round_sig_figs(7)
        )
        charts = self.raw["control_charts"].join(points, on="chart_id", maintain_order="left")
        left_out = evidence["control_results"].filter(pl.col("unused_reason").is_in(LEFT_OUT))
        spreads = self.raw["precision"].filter(pl.col("is_selected") & (pl.col("source") == "duplicates"))
        pairs = _newest(estimates.pairs, "measured_at", "series_id")
        deviations = _newest(estimates.deviations, "measured_at", "series_id", "source", most=RECENT_RUNS // 2)
        return {
            "charts": charts.select(
                "series_id", "material", "lot", "n_runs", "centre", "sd", "sd_log", "shift_at", "values", "minutes"
            ),
            "signals": self.raw["control_signals"].select("series_id", "material", "measured_at", "value", "rule"),
            "left_out": _newest(left_out, "measured_at", "series_id", "material_key").select(
                "series_id", "material", "measured_at", "unused_reason", pl.coalesce("value", "censoring_limit")
            ),
            "pairs": pairs.select("series_id", "conditions", _DAY, pl.col("d", "d_pct").abs().round_sig_figs(3)),
            "pair_spreads": spreads.select(
                "series_id",
                "conditions",
                "n_runs",
                "s",
                s_pct=pl.coalesce(
                    pl.when(pl.col("s_intermediate_log").is_not_null()).then("s_intermediate_pct"),
                    pl.when(pl.col("s_repeatability_log").is_not_null()).then("s_repeatability_pct"),
                    "s_pct",
                ),
            ),
            "deviations": deviations.select(
                "series_id", "source", "name", _DAY, pl.col("b", "b_pct", "u_ref", "u_ref_pct").round_sig_figs(3)
            ),
        }


def _newest(rows: pl.DataFrame, moment: str, *group: str, most: int = RECENT_RUNS) -> pl.DataFrame:
    return rows.sort(*group, moment, maintain_order=True).filter(pl.int_range(pl.len()).reverse().over(group) < most)
