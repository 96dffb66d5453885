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
