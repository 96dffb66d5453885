"""Which rows count. Every row stays; one that does not count gets its `unused_reason`."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Annotated

import polars as pl

from contracts.columns import LARGEST
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from transforms.frame_types import ControlResults, LabSeries
from transforms.frame_types.evidence import EVIDENCE
from transforms.frames import by_id, by_slices, filled
from transforms.qc_data.log_screening import screened, unscreened
from transforms.qc_data.lots import LOT, MATERIAL, with_lot_keys
from transforms.qc_data.outliers import (
    GROSS_SDS,
    SLIP_FROM,
    gross_pairs,
    gross_pt_results,
    is_code,
    is_off_by,
    screen,
    screen_pairs,
)
from transforms.qc_data.series import Catalogue, among, is_kept, with_settings
from transforms.qc_data.targets import with_slips, with_targets

Rows = dict[str, pl.DataFrame]
"""The current rows of each kind of input, before it is decided which of them are used."""
Evidence = Annotated[dict[str, pl.DataFrame], EVIDENCE]
"""The same rows after `mark_unused`."""

IS_USED = pl.col("unused_reason").is_null()
_DIFFERENCES = ("u_", "s_", "sd_", "expanded_", "tolerance", "added", "mean_difference")
"""Quantities that do not move with the zero of a temperature scale."""
LARGEST_NATIVE_TO_SPIKE = 4
SCREENED_ALONE_FROM = 8
"""A lot with fewer results is too small to show a gross error, and is screened with the material's other such lots."""
SD_PT = pl.coalesce("sd_pt", pl.col("sd_pt_pct") * pl.col("assigned_value").abs() / 100)


@dataclass(frozen=True)
class Moment:
    """The day as of which a nightly run works out its figures: today, or the date given with --as-of."""

    today: date
    as_of: date | None = None

    @property
    def day(self) -> date:
        return self.as_of or self.today

    @property
    def last_day(self) -> date:
        """The last date that a result may have. Without `as_of` it is tomorrow, to allow for time zones."""
        return self.as_of or self.today + timedelta(days=1)


def in_series_unit(kind: Kind, rows: pl.DataFrame, catalogue: Catalogue) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that can be put in their series' unit, converted; and those that cannot."""
    labels = catalogue.labels.filter(pl.col("kind") == kind.name)
    rows = rows.with_columns(series_id=by_id(labels, "label_id", "series_id"))
    unfit = labels.filter(pl.col("multiplier").is_null())
    misfits = (rows if unfit.height else rows.clear()).join(unfit, on=["label_id", "series_id"])
    if unfit.height:
        rows = rows.filter(~pl.col("label_id").is_in(unfit["label_id"].implode()))
    if labels.filter(pl.col("multiplier") != pl.col("divisor")).height:
        names = [column.name for column in kind.table.columns if column.in_unit and column.name in filled(rows)]
        multiplier, divisor = (by_id(labels, "label_id", name) for name in ("multiplier", "divisor"))
        rows = rows.with_columns(pl.col(name) * multiplier / divisor for name in names)
        if (labels["offset"] != 0).any():
            offset = by_id(labels, "label_id", "offset")
            rows = rows.with_columns(pl.col(name) + offset for name in names if not name.startswith(_DIFFERENCES))
        is_too_large = pl.any_horizontal(False, *(pl.col(name).abs() >= LARGEST for name in names)).fill_null(False)
        if (too_large := rows.filter(is_too_large)).height:
            misfits = pl.concat([misfits, too_large.join(labels, on=["label_id", "series_id"])])
            rows = rows.filter(~is_too_large)
    return rows, misfits


def mark_unused(rows: Rows, series: LabSeries, moment: Moment) -> Evidence:
    """Decide for every row whether it is used. The control results must be `in_lots`."""
    if (series["basis"] == "log").any():
        evidence = mark_unused(rows, unscreened(series), moment)
        evidence |= {name: _hold_out(own, series) for name, own in screened(evidence, series).items()}
        sampled = _admit(KINDS["sampling_duplicates"], rows["sampling_duplicates"], series, moment)
        return evidence | {"sampling_duplicates": _sampling_duplicates(sampled, series)}
    rows = rows | {"reference_materials": with_lot_keys(rows["reference_materials"])}
    evidence = {
        name: frame if name == "control_results" else _admit(KINDS[name], frame, series, moment)
        for name, frame in rows.items()
    }
    certificates = evidence["reference_materials"].filter(IS_USED).select(*LOT, "certified_value", certificate="row_id")
    evidence["control_results"] = pl.concat(
        by_slices(rows["control_results"], lambda part: _controls(part, certificates, series, moment))
    )
    for name in ("duplicate_pairs", "homogeneity_pairs"):
        evidence[name] = _hold_out(gross_pairs(evidence[name], IS_USED), series)
    return evidence | {
        "duplicate_pairs": screen_pairs(evidence["duplicate_pairs"], IS_USED),
        "recovery_runs": _recoveries(evidence["recovery_runs"], series),
        "pt_rounds": _pt_results(evidence["pt_rounds"], series),
        "interlab_results": _interlab_results(evidence["interlab_results"], series),
        "reference_materials": _certificates(evidence["reference_materials"], evidence["control_results"], series),
        "sampling_duplicates": _sampling_duplicates(evidence["sampling_duplicates"], series),
    }


def leave_out(rows: pl.DataFrame, **reasons: pl.Expr) -> pl.DataFrame:
    """Give each row that is still used the first of these reasons that holds."""
    holds = rows.with_columns(**reasons).select(*reasons)
    marks = [pl.when(mask).then(pl.lit(mask.name, pl.Categorical)) for mask in holds if mask.any()]
    return rows.with_columns(unused_reason=pl.coalesce("unused_reason", *marks)) if marks else rows


def decided_rows(evidence: Evidence, kind: str, *actions: str) -> pl.DataFrame:
    """The rows that a person has excluded or kept."""
    rows = evidence[kind]
    return rows.filter(pl.col("decided").is_in(actions)) if "decided" in rows.columns else rows.clear()


def one_per(kind: Kind) -> list[str]:
    """The columns in which rows agree when the later one supersedes the earlier."""
    return ["series_id", *(f"{name}_key" if name in ("material", "lot") else name for name in kind.one_per)]


def _admit(kind: Kind, rows: pl.DataFrame, series: LabSeries, moment: Moment) -> pl.DataFrame:
    """Add `unused_reason` by the rules that all kinds share: exclusions, dates, windows, censoring and later rows."""
    rows = rows.with_columns(unused_reason=pl.lit(None, pl.Categorical), is_outlier=False)
    is_ambiguous = by_id(series, "series_id", "candidates").is_not_null()
    rows = leave_out(rows, excluded=pl.col("excluded").is_not_null(), ambiguous_series=is_ambiguous)
    if kind.window:
        measured_at, end = pl.col("measured_at"), datetime.combine(moment.last_day, time.max)
        starts = series.select("series_id", pl.col("valid_from").cast(pl.Datetime("us")))
        rows = leave_out(
            rows,
            **{"after_as_of" if moment.as_of else "future_date": measured_at > end},
            before_valid_from=measured_at < by_id(starts, "series_id", "valid_from"),
        )
        if kind.name != "control_results":
            is_recent = _in_window(_with_newest(series, rows), kind.window)
            is_recent = is_recent if kind.needs_date else is_recent | measured_at.is_null()
            rows = leave_out(rows, outside_window=~is_recent, censored=kind.is_censored())
    else:
        rows = leave_out(rows, censored=kind.is_censored())
    if kind.one_per:
        arrival = pl.struct("delivery_id", "row_id").rank("ordinal")
        rows = rows.with_columns(arrival=arrival)
        rows = leave_out(
            rows, superseded=pl.col("arrival") < pl.col("arrival").filter(IS_USED).max().over(one_per(kind))
        )
    return rows


def _with_newest(series: LabSeries, rows: pl.DataFrame) -> pl.DataFrame:
    used = rows.select("series_id", "measured_at", is_used=IS_USED).filter("is_used")
    newest = used.group_by("series_id").agg(newest=pl.col("measured_at").max())
    return series.select("series_id", "precision_window_months", "bias_window_months").join(newest, on="series_id")


def _in_window(series: pl.DataFrame, window: str) -> pl.Expr:
    """Whether a row lies in the precision or bias window, which counts back from the series' `newest` result."""
    months = pl.format("-{}mo", f"{window}_window_months")
    starts = series.select("series_id", start=pl.col("newest").dt.truncate("1d").dt.offset_by(months))
    return (pl.col("measured_at") >= by_id(starts, "series_id", "start")).fill_null(False)


def _controls(rows: pl.DataFrame, certificates: pl.DataFrame, series: LabSeries, moment: Moment) -> pl.DataFrame:
    """Decide which control results are used, and link those of a CRM to its certificate.

    A CRM's results count for precision within the precision window, and for bias within the bias window.
    """
    rows = _admit(KINDS["control_results"], rows.set_sorted("series_id").set_sorted("lot_id"), series, moment)
    for_any_lot = certificates.filter(pl.col("lot_key") == "").select(*MATERIAL, for_any_lot="certificate")
    lots = (
        rows.select("lot_id", *LOT).filter(pl.col("lot_id").ne_missing(pl.col("lot_id").shift()))
        .join(certificates, on=LOT, how="left")
        .join(for_any_lot, on=MATERIAL, how="left")
        .select("lot_id", pl.coalesce("certificate", "for_any_lot"))
    )  # fmt: skip
    dated = _with_newest(series, rows)
    rows = rows.with_columns(certificate=by_id(lots, "lot_id", "certificate")).with_columns(
        for_precision=_in_window(dated, "precision"),
        for_bias=_in_window(dated.filter(among(certificates)), "bias") & pl.col("certificate").is_not_null(),
    )
    rows = leave_out(
        rows,
        outside_window=~pl.col("for_precision") & ~pl.col("for_bias"),
        censored=KINDS["control_results"].is_censored(),
    )
    rows = _without_silent_blanks(rows, series)
    group = _screening_groups(rows) if "lot" in filled(rows) else pl.col("lot_id")
    rows = _hold_out(screen(rows.with_columns(group=group), "value", "group", IS_USED), series).drop("group")
    certified = by_id(certificates, "certificate", "certified_value")
    return _with_targets(rows, certified, series)


def _without_silent_blanks(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Leave out the results of a blank (a target of 0), unless they show the scatter near zero.

    They do when they span enough days, vary, and are mostly uncensored. A blank that reads under its limit is healthy,
    but gives no SD.
    """
    is_blank, is_censored = pl.col("target_value") == 0, pl.col("unused_reason") == "censored"
    if "target_value" not in filled(rows) or not rows.select(is_blank.any()).item():
        return rows
    is_reading, days = is_blank & IS_USED, pl.col("measured_at").dt.date()
    shows_scatter = (
        (days.filter(is_reading).n_unique().over(MATERIAL) >= by_id(series, "series_id", "min_control_runs"))
        & (is_reading.sum() > (is_blank & is_censored).sum()).over(MATERIAL)
        & (pl.col("value").filter(is_reading).n_unique().over(MATERIAL) > 1)
    )
    is_silent = is_blank & (IS_USED | is_censored) & ~shows_scatter
    reason = pl.when(is_silent).then(pl.lit("blank_without_scatter", pl.Categorical)).otherwise("unused_reason")
    return rows.with_columns(unused_reason=reason)


def _screening_groups(rows: pl.DataFrame) -> pl.Expr:
    lots = rows.group_by("lot_id").agg(pl.col(MATERIAL).first(), is_small=pl.len() < SCREENED_ALONE_FROM)
    group = pl.when("is_small").then(pl.col("lot_id").min().over(*MATERIAL, "is_small")).otherwise("lot_id")
    return by_id(lots.with_columns(group=group), "lot_id", "group")


def _with_targets(rows: pl.DataFrame, certified: pl.Expr, series: LabSeries) -> pl.DataFrame:
    """Add `has_target`, and `on_target`: the result, or its limit, had every lot had the material's mean target.

    That takes the lots' known differences out, and leaves in those that come from measuring. It is null where it
    would be the result itself.
    """
    if not ("target_value" in filled(rows) or {"lot", "certificate"} <= set(filled(rows))):
        return rows.with_columns(has_target=False, on_target=pl.lit(None, pl.Float64))
    target, x = pl.col("target"), pl.coalesce("value", "censoring_limit")
    counted = target.filter(IS_USED & pl.col("for_precision"))
    common, lowest = counted.mean().over(MATERIAL), counted.min().over(MATERIAL)
    is_relative = (by_id(series, "series_id", "basis") == "relative") & (lowest > 0) & (target > 0)
    moved = pl.when(is_relative).then(x * (common / target)).otherwise(x + (common - target))
    return (
        rows.with_columns(
            target=pl.when(by_id(series, "series_id", "lots") == "auto").then(pl.coalesce(certified, "target_value"))
        )
        .with_columns(has_target=target.is_not_null(), on_target=moved)
        .drop("target")
    )


def _recoveries(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    calculated = 100 * (pl.col("value") - pl.col("native")) / pl.col("added")
    recovery = pl.col("recovery_pct")
    rows = rows.with_columns(recovery_pct=pl.coalesce(calculated.clip(-LARGEST / 2, LARGEST / 2), recovery))
    rows = leave_out(rows, spike_too_small=pl.col("native") > LARGEST_NATIVE_TO_SPIKE * pl.col("added"))
    rows = rows.with_columns(group=2 * pl.col("series_id") + pl.col("is_control").fill_null(False))
    is_slip = (recovery.abs() > 100 * SLIP_FROM) | is_code(pl.col("value")) | is_code(pl.col("native"))
    rows = screen(rows, "recovery_pct", "group", IS_USED).with_columns(is_gross=pl.col("is_gross") | is_slip)
    return _hold_out(rows, series).drop("group", "is_odd")


def _pt_results(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Leave out gross errors and, on a relative basis, PT results whose assigned value is not above zero."""
    rows = leave_out(
        with_settings(rows, series, "basis"),
        reference_not_above_zero=(pl.col("assigned_value") <= 0) & (pl.col("basis") == "relative"),
    )
    return _hold_out(gross_pt_results(rows, IS_USED, SD_PT), series).drop("basis")


def _interlab_results(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Leave out only the clearest gross errors, as ISO 5725-2 has its own tests for outlying laboratories."""
    if rows.is_empty():
        return rows
    trial = pl.struct("series_id", pl.col("study", "sample").str.to_lowercase()).rank("dense")
    rows = screen(rows.with_columns(trial=trial), "value", "trial", IS_USED, slip_sds=GROSS_SDS)
    return _hold_out(rows.with_columns(is_outlier=False), series).drop("trial", "is_odd")


def _sampling_duplicates(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Leave out gross errors, and every target that does not have results for two samples."""
    if rows.is_empty():
        return rows
    rows = leave_out(rows, not_above_zero=(by_id(series, "series_id", "basis") == "log") & (pl.col("value") <= 0))
    rows = _hold_out(with_slips(with_targets(rows), IS_USED), series)
    return leave_out(rows, single_sample=pl.col("sample_id").filter(IS_USED).n_unique().over("target_id") < 2)


def _certificates(rows: pl.DataFrame, controls: ControlResults, series: LabSeries) -> pl.DataFrame:
    """Leave out a certified value that is a power of ten from its results, and far beyond their SD."""
    if rows.is_empty():
        return rows
    value, certified = pl.col("value"), pl.col("certified_value")
    found = (
        controls.lazy().filter("for_bias", IS_USED)
        .group_by(row_id="certificate")
        .agg(mean=value.mean(), sd=value.std().fill_null(0))
        .collect()
    )  # fmt: skip
    mean, sd = (by_id(found, "row_id", name) for name in ("mean", "sd"))
    is_far = (mean - certified).abs() > GROSS_SDS * pl.max_horizontal(sd, pl.col("expanded_uncertainty") / 2)
    is_slip = (certified != 0) & is_off_by(mean / certified, SLIP_FROM) & is_far
    return _hold_out(rows.with_columns(is_gross=is_slip | is_code(certified)), series)


def _hold_out(rows: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Leave out the rows marked `is_gross`, but for those that the settings or a person keep."""
    is_held_out = pl.col("is_gross") & ~by_id(series, "series_id", "keep_gross_errors")
    if "measured_at" in rows.columns:
        is_held_out &= ~is_kept(series)
    if "decided" in rows.columns:
        is_held_out &= pl.col("decided").ne_missing("keep")
    return leave_out(rows, gross_error=is_held_out).with_columns(pl.col("is_outlier") & IS_USED).drop("is_gross")


weigh = mark_unused  # the released name
