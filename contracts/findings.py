"""The codes of findings, each with its severity and meaning."""

from typing import Any, NamedTuple

import polars as pl

SEVERITIES = ("error", "warning", "info")
"""`error`: data or a figure is missing or cannot be trusted. `warning`: check it. `info`: for the record."""
USED, UNUSED = "description_used", "description_unused"
"""Notes on a reading that are only tallied: a source or a route is reported when no file at all has used it."""

URGENT = ("above_approved", "above_declared", "failed_pt", "control_out_of_limits", "jump_in_u")
"""These put in doubt the results that the laboratory is reporting now, and come before all others."""
BLOCKING = (
    "series_withheld", "budget_refused", "approach_unavailable", "missing_precision", "missing_between_run",
    "missing_bias", "missing_level", "sampling_counted_twice", "missing_sampling", "not_on_log_basis",
)  # fmt: skip
"""What can leave a series without a U, in the order in which to mend it."""

CODES_BY_CAUSE = {
    "left_behind": "rows_left_behind", "two_values": "unclear_correction", "rejected": "rejected_correction",
    "reused_id": "reused_ids",
}  # fmt: skip
"""The doubts that the delivery rules raise."""
RAISED: dict[str, Any] = {
    "kind": pl.String,
    "label_id": pl.Int32,
    "code": pl.String,
    "reading_id": pl.Int32,
    "file": pl.String,
    "sheet": pl.String,
    "analyte": pl.String,  # from a check on a file, with its message
    "message": pl.String,
    "wording": pl.String,
    "day": pl.Date,  # from the delivery rules: n rows of one day, the first of them, and the file that raised it
    "n": pl.Int64,
    "row_id": pl.Int64,
    "row_number": pl.Int32,
    "other_file": pl.String,
}
"""A doubt that comes from the deliveries, before it is put on a series."""


class Code(NamedTuple):
    severity: str
    meaning: str


CODES: dict[str, Code] = {
    "file_refused": Code("error", "A file could not be read, and none of it was used."),
    "source_refused": Code("error", "A database could not be read, and none of its new rows were used."),
    "missing_precision": Code("error", "No u(Rw) can be estimated, so there is no U."),
    "missing_between_run": Code("error", "Repeatability duplicates alone miss the variation between runs."),
    "missing_bias": Code("error", "No evidence on bias, so there is no U."),
    "missing_level": Code("error", "An absolute component cannot be combined without a concentration."),
    "missing_sampling": Code("error", "U is to include sampling, which cannot be estimated, so there is no U."),
    "sampling_counted_twice": Code("error", "Sampling is both estimated and typed in, so there is no U."),
    "not_on_log_basis": Code("error", "A setting in the series' unit cannot be used on a log basis."),
    "approach_unavailable": Code("error", "The approach that the settings choose gives no figure."),
    "budget_refused": Code("error", "A budget has a fault, and gives no figure."),
    "series_withheld": Code("error", "The figures of a series failed Incerta's own checks, and are not published."),
    "requirement_not_met": Code("error", "The uncertainty is larger than a requirement allows."),
    "requirement_unknown": Code("warning", "A requirement cannot be checked."),
    "above_declared": Code("error", "The evidence is significantly above the declared U."),
    "above_approved": Code("error", "The evidence is significantly above the approved U."),
    "approval_unusable": Code("error", "An approved U cannot be converted to the series' present unit."),
    "failed_pt": Code("error", "A recent PT result failed."),
    "control_out_of_limits": Code("error", "A recent control result is beyond its action limit."),
    "low_coverage": Code("error", "The published U covered significantly fewer than 95 % of later results."),
    "jump_in_u": Code("warning", "U has changed sharply."),
    "review_due": Code("warning", "An approval is due for review."),
    "below_approved": Code("warning", "The evidence is far below the approved U."),
    "approved_without_evidence": Code("warning", "A series has an approved U, and no figure tonight to check it by."),
    "decision_outdated": Code("warning", "A result that a person excluded or kept has changed, or is gone."),
    "retired_series_has_data": Code("warning", "New results have arrived for a retired series."),
    "evidence_not_covered": Code("warning", "Too many of the series' own QC results lie outside ± U."),
    "evidence_set_aside": Code("warning", "Evidence that a rule left out would raise U by half or more."),
    "one_row_decides": Code("warning", "A single row raises U by half or more."),
    "unread_column": Code("warning", "A column that is not read holds flags, a status, a target or groups."),
    "stated_value_differs": Code("warning", "A file's own recovery, RPD or z-score disagrees with what was read."),
    "hidden_data": Code("warning", "Results come from a hidden sheet, or from hidden or struck-out rows."),
    "false_negative": Code("warning", "A result was reported as beyond a limit, far from its reference value."),
    "repeated_value": Code("warning", "One value comes far more often than rounding explains."),
    "old_bias_evidence": Code("warning", "The evidence on bias is years older than that on precision."),
    "bias_grows_with_level": Code("warning", "The bias is still growing at the highest level."),
    "implausible_uncertainty": Code("warning", "U is as large as the result itself, or the bias is a factor of 3."),
    "needs_log_basis": Code("warning", "The results are counts, or ± U reaches zero: the series needs a log basis."),
    "not_above_zero": Code("warning", "Results of zero or less have no logarithm, and were left out."),
    "outside_supported_range": Code("warning", "The QC data does not reach the concentration of the results."),
    "detection_limit_unconfirmed": Code("warning", "U follows from the detection limit, and no pairs confirm it."),
    "missing_detection_limit": Code("warning", "The settings ask for a detection limit, and none is known."),
    "lasting_shift": Code("warning", "A control has shifted, and that inflates its SD."),
    "budget_not_linear": Code("warning", "A budget's Monte Carlo check disagrees with the law of propagation."),
    "sampling_in_doubt": Code("warning", "The sampling duplicates may misstate the uncertainty from sampling."),
    "interlab_outlier": Code("warning", "A laboratory in a study is an outlier. It is kept."),
    "rows_rejected": Code("warning", "Some rows of a file were rejected; the rest were used."),
    "similar_names": Code("warning", "Two names differ only in punctuation, spacing or accents."),
    "sheet_skipped": Code("warning", "A sheet of a workbook has no known header, and was not read."),
    "rows_not_described": Code("warning", "A file has QC rows of a type that its description does not know."),
    "unused_description": Code("warning", "A source or a route has matched nothing."),
    "unknown_qualifier": Code("warning", "A qualifier is not known, and its results count as ordinary."),
    "already_retracted": Code("warning", "A file has the bytes of a retracted one, and is not used."),
    "ignored_column": Code("warning", "A header looks like a mistyped column name."),
    "file_changing": Code("warning", "A file is still being written, and waits for a later run."),
    "rows_left_behind": Code("warning", "A new version of a file dropped rows that still count."),
    "unclear_correction": Code("warning", "Two files give different values for what may be one result. Both count."),
    "rejected_correction": Code("warning", "A later row about a result was rejected, so the earlier one still counts."),
    "reused_ids": Code("warning", "Results were replaced by others of another day and value, with the same result_id."),
    "shared_id": Code("warning", "One result_id counts in two series, and may be one result under a corrected name."),
    "archive_incomplete": Code("warning", "The archive has lost its copy of a delivered file. The rows still count."),
    "gross_error": Code("warning", "A result was held out as a gross error."),
    "future_date": Code("warning", "Results dated after today were left out."),
    "stale_data": Code("warning", "The newest control result is old."),
    "ambiguous_series": Code("warning", "Evidence without method or matrix fits several series, and was not used."),
    "unit_assumed": Code("warning", "Rows without a unit stand in a series that has rows in another unit."),
    "unmatched_reference": Code("warning", "A certificate matches no control results."),
    "conflicting_rows": Code("warning", "Two rows state the same thing differently; the later one was used."),
    "unmatched_settings": Code("warning", "A [[series]] block matches no series."),
    "only_censored": Code("warning", "A material or the duplicates have only censored results."),
    "many_censored": Code("warning", "So many results are censored that the SD of the rest cannot be trusted."),
    "constant_results": Code("warning", "All results are equal, so they say nothing about precision."),
    "too_few_results": Code("warning", "Less data than the minimum."),
    "level_near_zero": Code("warning", "No level is clearly above zero, so there are no relative figures."),
    "lots_differ": Code("warning", "The lots of one material have very different concentrations."),
    "long_run": Code("warning", "One run name covers more than a week."),
    "missing_reference_uncertainty": Code("warning", "The uncertainty of spikes or assigned values is not known."),
    "bias_from_other_levels": Code("warning", "A range has no evidence on bias of its own."),
    "pinned_model_rejected": Code("warning", "The model pinned by `range_model` fails the acceptance test."),
    "partly_censored": Code("info", "A control has censored results, which its mean and SD allow for."),
    "significant_bias": Code("info", "The mean bias is significant. It is part of U."),
    "constant_noise": Code("info", "The SD does not grow with the level, so a relative basis can overstate U."),
    "approach_test_failed": Code("info", "An approach's test of validity fails, so it gives no figure."),
    "no_model_accepted": Code("info", "No range model fits the levels closely enough, so U is interpolated."),
    "asymmetric_interval": Code("info", "u_c is so large that a symmetric interval can mislead."),
    "sampling_design": Code("info", "Some sampling duplicates depart from the design, or were left out."),
    "sampling_not_fit": Code("info", "Sampling and analysis make over 20 % of the variance between results."),
    "design_not_fitted": Code("info", "A crossed design has no variance components."),
    "outlier": Code("info", "Results far from the others. They are kept."),
    "rows_replaced": Code("info", "A delivery replaced earlier rows."),
    "long_history": Code("info", "The files of history are long, and are written whole each night."),
}
