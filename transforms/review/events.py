"""Findings about what has just happened: a control out of limits, a failed PT, a jump in U. Each lapses in time."""

from typing import NamedTuple

import polars as pl

from transforms.estimation import Estimates
from transforms.frame_types import Alarms, LabSeries, ZetaScores
from transforms.monitoring.alarms import ACTION_SDS, RECENT
from transforms.qc_data.evidence import Moment
from transforms.qc_data.series import with_settings
from transforms.review.finding import finding, number, percent, phrase, place, quantity, verbatim

FAILED_SCORE = 3
"""ISO 13528's action signal."""
PT_STANDS_DAYS = 180
NEXT_ROUND_DAYS = 30
"""A failed round is no longer reported once the series has a round more than this many days later."""

_DAY = pl.col("measured_at").dt.date()


class Events(NamedTuple):
    findings: pl.DataFrame
    last_days: pl.DataFrame
    """By `series_key`, the `last_day` on which each finding is still raised if no more data arrives."""

    def limiting(self, states: pl.DataFrame) -> pl.DataFrame:
        """Shorten each series' `holds_until`, so that it is worked out again when one of these findings ends."""
        first = self.last_days.group_by("series_key").agg(pl.col("last_day").min())
        limited = states.join(first, on="series_key", how="left", maintain_order="left")
        return limited.with_columns(holds_until=pl.min_horizontal("holds_until", "last_day")).drop("last_day")


def review_events(estimates: Estimates, series: LabSeries, moment: Moment, jumps: pl.DataFrame | None = None) -> Events:
    """The findings about recent events. `jumps` is the result of `find_jumps`, where there is a history."""
    is_current = pl.col("last_day") >= moment.day
    controls = _recent_alarms(estimates, series).filter(is_current)
    rounds = _failed_rounds(estimates.tables["pt_scores"], series).filter(is_current)
    found = [(controls, _controls(controls)), (rounds, _rounds(rounds))]
    if jumps is not None:
        jumps = jumps.join(series.select("series_key", "series_id"), on="series_key")
        found.append((jumps, _jumps(jumps)))
    last_days = pl.concat(rows.select("series_id", "last_day") for rows, _ in found)
    last_days = with_settings(last_days.filter(pl.col("last_day") >= moment.today), series, "series_key")
    return Events(pl.concat(findings for _, findings in found), last_days)


def _recent_alarms(estimates: Estimates, series: LabSeries) -> pl.DataFrame:
    """One row a series: the worst run of the newest bad day, among its last two weeks of control results."""
    newest = estimates.chart_points.group_by("series_id").agg(newest=_DAY.max())
    value, usual = pl.col("value"), pl.col("earlier_mean")
    of_logs = (value / usual).log10() / _sd_log(estimates.alarms)
    alarms = (
        estimates.alarms.join(newest, on="series_id")
        .filter(pl.col("newest") - _DAY <= RECENT)
        .with_columns(day=_DAY, sds=pl.coalesce(of_logs, (value - usual) / pl.col("earlier_sd")))
        .with_columns(n_others=pl.len().over("series_id", "day") - 1)
        .sort("day", pl.col("sds").abs(), "chart_id")
        .unique("series_id", keep="last")
    )
    return with_settings(alarms, series, "stale_after_days").with_columns(
        last_day=pl.col("newest") + pl.duration(days="stale_after_days")
    )


def _sd_log(alarms: Alarms) -> pl.Expr:
    return pl.col("earlier_sd_log") if "earlier_sd_log" in alarms.columns else pl.lit(None, pl.Float64)


def _controls(alarms: Alarms) -> pl.DataFrame:
    sds = pl.col("sds")
    limit = pl.col("earlier_mean") + sds.sign() * ACTION_SDS * pl.col("earlier_sd")
    limit = pl.coalesce(pl.col("earlier_mean") * 10 ** (sds.sign() * ACTION_SDS * _sd_log(alarms)), limit)
    others = (
        pl.when(pl.col("n_others") > 0)
        .then(phrase("; other controls out of limits that day: {}", "n_others"))
        .otherwise(verbatim(pl.lit("")))
    )
    return finding(
        alarms, "control_out_of_limits",
        "on {}, {} read {}, which is {} SD from its usual {} (action limit {}{}). Find the cause, and check the "
        "samples of that analytical run. If you reject the run, exclude this result with `incerta decide exclude`.",
        "day", "material", quantity("value"), number(sds.abs(), 2), quantity("earlier_mean"), quantity(limit), others,
        subject="day",
    )  # fmt: skip


def _failed_rounds(scores: ZetaScores, series: LabSeries) -> pl.DataFrame:
    """One row a series and round: its worst result. The organiser's tolerance decides, else z, else zeta."""
    score = pl.coalesce("z", "zeta").abs()
    has_verdict = pl.any_horizontal(pl.col("tolerance", "tolerance_pct").is_not_null()) | pl.col("value").is_null()
    has_failed = pl.when(has_verdict).then(~pl.col("is_satisfactory")).otherwise(score >= FAILED_SCORE - 1e-12)
    is_latest = (_DAY.max().over("series_id") - _DAY).dt.total_days() <= NEXT_ROUND_DAYS
    worst = scores.filter(has_failed, is_latest).sort(score, "row_id").unique(["series_id", "round"], keep="last")
    days = pl.max_horizontal("stale_after_days", PT_STANDS_DAYS)
    return with_settings(worst, series, "stale_after_days").with_columns(last_day=_DAY + pl.duration(days=days))


def _rounds(rounds: pl.DataFrame) -> pl.DataFrame:
    z, zeta = number("z", 2), number("zeta", 2)
    scores = pl.coalesce(
        phrase("z = {}, zeta = {}", z, zeta), phrase("z = {}", z), phrase("zeta = {}", zeta), phrase("no score")
    )
    return finding(
        rounds, "failed_pt",
        "PT round {} failed: the result of {} was {}, and the assigned value is {} ({}). Find the cause, and check the "
        "results reported since. Then record what you did with `incerta decide acknowledge failed_pt`.",
        "round", _DAY, pl.coalesce(quantity("value"), phrase("censored")), quantity("assigned_value"), scores,
        subject="round",
    )  # fmt: skip


def _jumps(jumps: pl.DataFrame) -> pl.DataFrame:
    def shown(u: pl.Expr) -> pl.Expr:
        return pl.when("was_relative").then(percent(u, 3)).otherwise(quantity(u, 3))

    check = (
        pl.when(component="u_rw").then(phrase("Most of that is precision: check the newest controls and duplicates."))
        .when(component="u_bias").then(phrase("Most of that is bias: check the newest PT, CRM and recovery results."))
        .otherwise(phrase("Check the newest data and settings."))
    )  # fmt: skip
    return finding(
        jumps, "jump_in_u", "U at {} was {} until {}, and is now {}. {}",
        place(), shown(pl.col("before")), "day", shown(pl.coalesce("expanded_u_pct", "expanded_u")), check,
        subject="day",
    )  # fmt: skip
