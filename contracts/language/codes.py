"""The codes that tables hold, as a person reads them."""

CODE_NAMES = {
    "crm": "CRM",
    "pt": "PT",
    "pt_rounds": "PT rounds",
    "pt_summaries": "PT summaries",
    "not_met": "not met",
    "target": "target U",
    "directive_2009_90": "Directive 2009/90/EC",
    "three_times_loq": "50 % at 3 × LOQ",
    "regulation_836_2011": "Regulation 836/2011 (u_c)",
    "window": "data left the window",
    "model": "another model",
}
"""The English of those that read badly as they are."""

PLAIN_CODES = (
    "ok", "provisional", "incomplete", "error", "warning", "info", "met", "unknown", "read", "refused", "retracted",
    "analyte", "method", "matrix", "material", "precision", "bias", "other",
    "control", "recovery", "repeatability", "intermediate", "targets", "centred", "pooled",
    "proportional", "linear", "variance", "power", "ols", "weighted", "interpolated", "range",
    "action_limit", "two_of_three", "shift", "trend", "new_data", "correction", "setting", "version",
    "control_results", "duplicate_pairs", "recovery_runs", "reference_materials", "level_uncertainties",
    "method_precision", "interlab_results", "homogeneity_pairs",
    "excluded", "censored", "gross_error", "outside_window", "before_valid_from", "after_as_of", "future_date",
    "spike_too_small", "reference_not_above_zero", "not_above_zero", "superseded", "ambiguous_series",
    "sampling_duplicates", "single_sample", "classical", "robust", "log",
    "exclude", "keep", "acknowledge", "retire", "undo",
)  # fmt: skip
"""The others that messages and the report show. A code reaches the catalogues by being listed here."""
