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
"""What can leave a series without a U, in the order in which to put it right."""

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
    "missing_precision": Code("error", "There is no usable precision data for u(Rw), so there is no U."),
    "missing_between_run": Code("error", "Duplicates within one analytical run do not show the scatter between runs."),
    "missing_bias": Code("error", "There is no data on bias (PT, CRM or spikes), so there is no U."),
    "missing_level": Code("error", "An extra component is an amount, but no concentration is known to relate it to."),
    "missing_sampling": Code("error", "U is to include sampling, which cannot be estimated, so there is no U."),
    "sampling_counted_twice": Code("error", "Sampling would count twice, from duplicates and as an extra term."),
    "not_on_log_basis": Code("error", "A setting in the series' unit cannot be used on a log basis."),
    "approach_unavailable": Code("error", "The approach chosen in the settings gives no U for this series."),
    "budget_refused": Code("error", "An uncertainty budget has a mistake, and gives no U."),
    "series_withheld": Code("error", "The figures of a series failed Incerta's own checks, and are not published."),
    "requirement_not_met": Code("error", "U is larger than its target or a regulation allows."),
    "requirement_unknown": Code("warning", "A target or a regulation's requirement cannot be checked."),
    "above_declared": Code("error", "The QC data gives a U significantly above the declared one."),
    "above_approved": Code("error", "The QC data gives a U significantly above the approved one."),
    "approval_unusable": Code("error", "An approved U cannot be converted to the series' present unit."),
    "failed_pt": Code("error", "A recent PT result failed."),
    "control_out_of_limits": Code("error", "A recent control result is beyond its action limit."),
    "low_coverage": Code("error", "Significantly more than 5 % of later PT and CRM results lay outside ± U."),
    "jump_in_u": Code("warning", "U has changed sharply."),
    "review_due": Code("warning", "An approval is due for review."),
    "below_approved": Code("warning", "The QC data gives a U far below the approved one."),
    "approved_without_evidence": Code("warning", "An approved U cannot be checked: the QC data now gives no U."),
    "decision_outdated": Code("warning", "A result that a person excluded or kept has changed, or is gone."),
    "retired_series_has_data": Code("warning", "New results have arrived for a retired series."),
    "evidence_not_covered": Code("warning", "Too many of the series' own QC results lie outside ± U."),
    "evidence_set_aside": Code("warning", "QC results that were left out would raise U by half or more."),
    "one_row_decides": Code("warning", "A single QC result raises U by half or more."),
    "unread_column": Code("warning", "A column that is not read may change what the results mean."),
    "stated_value_differs": Code("warning", "A recovery, RPD or z-score in a file disagrees with the results read."),
    "hidden_data": Code("warning", "Results come from a hidden sheet, or from hidden or struck-out rows."),
    "false_negative": Code("warning", "A QC result was reported as < or > a limit that is far from its true value."),
    "repeated_value": Code("warning", "One value comes far more often than rounding explains."),
    "old_bias_evidence": Code("warning", "The data on bias is years older than the data on precision."),
    "bias_grows_with_level": Code("warning", "The bias is still growing at the highest level."),
    "implausible_uncertainty": Code("warning", "U is as large as the result itself, or the bias is a factor of 3."),
    "needs_log_basis": Code("warning", "The results are counts or scatter very widely, and need a log basis."),
    "not_above_zero": Code("warning", "Results of zero or less have no logarithm, and were left out."),
    "outside_supported_range": Code("warning", "The results lie outside the concentrations that the QC data covers."),
    "detection_limit_unconfirmed": Code("warning", "U comes from the detection limit; no duplicates confirm it."),
    "missing_detection_limit": Code("warning", "The settings ask for a detection limit, and none is known."),
    "lasting_shift": Code("warning", "A control has shifted, and that inflates its SD."),
    "budget_not_linear": Code("warning", "A budget's Monte Carlo check disagrees with the law of propagation."),
    "sampling_in_doubt": Code("warning", "The sampling duplicates may misstate the uncertainty from sampling."),
    "interlab_outlier": Code("warning", "A laboratory in a study is an outlier. It is kept."),
    "rows_rejected": Code("warning", "Some rows of a file were rejected; the rest were used."),
    "similar_names": Code("warning", "Two names differ only in punctuation, spacing or accents."),
    "sheet_skipped": Code("warning", "A sheet of a workbook has no known header, and was not read."),
    "rows_not_described": Code("warning", "A file has QC rows of a new type, which were not read."),
    "unused_description": Code("warning", "A file layout described in the settings has matched no file or row."),
    "unknown_qualifier": Code("warning", "A flag on results is not known, so they are used as ordinary results."),
    "already_retracted": Code("warning", "A file is identical to one that was retracted, and is not used."),
    "ignored_column": Code("warning", "A header looks like a mistyped column name."),
    "file_changing": Code("warning", "A file is still being written, and will be read by a later run."),
    "rows_left_behind": Code("warning", "Rows are missing from a file's new version. They are still used."),
    "unclear_correction": Code("warning", "Two files give different values for what may be one result. Both are used."),
    "rejected_correction": Code("warning", "A correction could not be read, so the earlier result is still used."),
    "reused_ids": Code("warning", "Unrelated results share a result_id, so the later ones replaced the earlier."),
    "shared_id": Code("warning", "Two series use the same result_id. It may be one result that was renamed."),
    "archive_incomplete": Code("warning", "The archive has lost its copy of a file. The rows are still used."),
    "gross_error": Code("warning", "A result looks like a gross error, and was left out."),
    "future_date": Code("warning", "Results dated after today were left out."),
    "stale_data": Code("warning", "The newest control result is old."),
    "ambiguous_series": Code("warning", "Rows without a method or matrix fit several series, and were not used."),
    "unit_assumed": Code("warning", "Some rows have no unit, in a series whose results come in several units."),
    "unmatched_reference": Code("warning", "A certificate matches no control results."),
    "conflicting_rows": Code("warning", "Two rows, such as two certificates, disagree. The later one is used."),
    "unmatched_settings": Code("warning", "A [[series]] block of the settings matches no series."),
    "only_censored": Code("warning", "All the results of a control, or all the duplicates, are < or > a limit."),
    "many_censored": Code("warning", "So many results are < or > a limit that the SD of the rest is unreliable."),
    "constant_results": Code("warning", "All results are equal, so they say nothing about precision."),
    "too_few_results": Code("warning", "There are too few QC results for a reliable U."),
    "level_near_zero": Code("warning", "No level is clearly above zero, so U cannot be given in percent."),
    "lots_differ": Code("warning", "The lots of one material have very different concentrations."),
    "long_run": Code("warning", "The results of one analytical run span more than a week."),
    "missing_reference_uncertainty": Code("warning", "The uncertainty of spikes or assigned values is not known."),
    "bias_from_other_levels": Code("warning", "A range has no data on bias, and uses that of the other ranges."),
    "pinned_model_rejected": Code("warning", "The range model chosen in the settings does not fit the levels."),
    "partly_censored": Code("info", "Some results of a control are < or > a limit. Its mean and SD allow for that."),
    "significant_bias": Code("info", "The mean bias is significant. It is part of U."),
    "constant_noise": Code("info", "The SD does not grow with concentration, so a U in percent can be too large."),
    "approach_test_failed": Code("info", "An approach gives no U, as the data does not meet its conditions."),
    "no_model_accepted": Code("info", "No range model fits the levels closely enough, so U is interpolated."),
    "asymmetric_interval": Code("info", "u_c is so large that a symmetric interval can mislead."),
    "sampling_design": Code("info", "Some sampling duplicates depart from the design, or were left out."),
    "sampling_not_fit": Code("info", "Sampling and analysis make over 20 % of the variance between results."),
    "design_not_fitted": Code("info", "The variance could not be split by operator, instrument and day."),
    "outlier": Code("info", "Some results lie far from the others. They are kept."),
    "rows_replaced": Code("info", "A new or corrected file replaced earlier rows."),
    "long_history": Code("info", "The CSV and Parquet files of history are so long that they slow each run."),
}
