"""What the report's pages show, as frames. The pages draw them in the browser."""

import hashlib

import polars as pl

from contracts.findings import SEVERITIES
from contracts.published.fields import SERIES_KEY, worst_status
from transforms.curve.reading import TERMS
from transforms.explanation import TABLES, Explanation
from transforms.monitoring.charts import RECENT_RUNS
from warehouse.computation import Results
from warehouse.report.language import Language
from warehouse.report.translation import translated as translated
from warehouse.report.translation import translated_findings as translated_findings
from warehouse.report.translation import with_translated

MOST_LISTED = 2_000
_PLACE = ("level", "material", "range_from", "range_to")
_U = ("expanded_u", "expanded_u_pct")
_SPREADS = ("u_rw", "u_bias", "expanded_u_low", "expanded_u_high", "declared_u")
_LEVELS = (
    *_PLACE, *_U, *_SPREADS, *(f"{name}_pct" for name in _SPREADS), "u_c", "u_extra", "coverage_factor", "basis",
    "approach", "status", "bias_source", "correction_factor", "own_u",
)  # fmt: skip
_PIECES = ("concentration_from", "concentration_to", "derived_from", "model", *TERMS)
_SUPPORT = ("supported_from", "supported_to", "loq")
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


def _with_ids(series: pl.DataFrame) -> pl.DataFrame:
    ids = [hashlib.sha256(key.encode()).hexdigest()[:12] for key in series["series_key"]]
    return series.with_columns(id=pl.Series(ids, dtype=pl.String))


class Content:
    """The overview and the pages are those of the series that were worked out. The lists are the whole lab's."""

    def __init__(self, results: Results, words: Language) -> None:
        self.results, self.words, self.raw = results, words, results.estimates.tables
        self.series, self.all_series = _with_ids(results.series), _with_ids(results.all_series)
        self.all_findings = translated_findings(results, words)
        self.findings = with_series_id(self.all_findings.drop("series_id"), self.series)

    def table(self, name: str) -> pl.DataFrame:
        rows = (self.results.tables | self.results.recent_history)[name]
        return with_series_id(rows, self.series).drop_nulls("series_id")

    def overview(self) -> pl.DataFrame:
        """One row a series. Its id comes from its name, so that links last, and no name becomes a path."""
        levels = _as_looked_up(self.raw["uncertainty"]).with_columns(
            u=pl.when(pl.col("basis") == "relative").then("expanded_u_pct")
        )
        summary = levels.group_by("series_id").agg(
            status=worst_status(),
            pct_min=pl.col("u").min(),
            pct_max=pl.col("u").max(),
            u_min=pl.col("expanded_u").min(),
            u_max=pl.col("expanded_u").max(),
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
        verdicts = (
            self.raw["requirements"]
            .group_by("series_id")
            .agg(requirement=pl.col("verdict").cast(pl.Enum(["met", "unknown", "not_met"])).max())
        )
        counts = self.findings.group_by("series_id").agg(
            (pl.col("severity") == name).sum().alias(name) for name in SEVERITIES[:2]
        )
        frame = self.series.select("series_id", "id", "title", "unit").join(summary, on="series_id")
        for part in (support, changes, verdicts, counts):
            frame = frame.join(part, on="series_id", how="left")
        return frame.sort("series_id")

    def findings_list(self) -> pl.DataFrame:
        ids = self.all_series.filter(pl.col("candidates").is_null()).select("series_id", "id")
        return self.all_findings.join(ids, on="series_id", how="left", maintain_order="left").select(
            "id", "title", "severity", "code", "text"
        )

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
            "findings": (self.findings.drop_nulls("series_id"), ("severity", "text")),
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
        return {name: frame.select("series_id", *names) for name, (frame, names) in columns.items()} | self._evidence()

    def _evidence(self) -> dict[str, pl.DataFrame]:
        estimates, evidence = self.results.estimates, self.results.evidence
        points = estimates.chart_points.group_by("chart_id").agg(
            minutes=pl.col("measured_at").dt.epoch("s") // 60, values=pl.col("value").round_sig_figs(7)
        )
        charts = self.raw["control_charts"].join(points, on="chart_id", maintain_order="left")
        left_out = evidence["control_results"].filter(
            pl.col("unused_reason").is_in(["excluded", "gross_error", "censored"])
        )
        spreads = self.raw["precision"].filter(pl.col("is_selected") & (pl.col("source") == "duplicates"))
        pairs = _newest(estimates.pairs, "measured_at", "series_id")
        deviations = _newest(estimates.deviations, "measured_at", "series_id", "source", most=RECENT_RUNS // 2)
        return {
            "charts": charts.select(
                "series_id", "material", "lot", "n_runs", "centre", "sd", "shift_at", "values", "minutes"
            ),
            "signals": self.raw["control_signals"].select("series_id", "material", "measured_at", "value", "rule"),
            "left_out": _newest(left_out, "measured_at", "series_id", "material_key").select(
                "series_id", "material", "measured_at", "unused_reason", pl.coalesce("value", "censoring_limit")
            ),
            "pairs": pairs.select("series_id", "conditions", _DAY, pl.col("d", "d_pct").abs().round_sig_figs(3)),
            "pair_spreads": spreads.select("series_id", "conditions", "n_runs", "s", "s_pct"),
            "deviations": deviations.select(
                "series_id", "source", "name", _DAY, pl.col("b", "b_pct", "u_ref", "u_ref_pct").round_sig_figs(3)
            ),
        }


def _newest(rows: pl.DataFrame, moment: str, *group: str, most: int = RECENT_RUNS) -> pl.DataFrame:
    return rows.sort(*group, moment, maintain_order=True).filter(pl.int_range(pl.len()).reverse().over(group) < most)
