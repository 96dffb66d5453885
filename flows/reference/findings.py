"""The page that lists the codes of findings."""

from contracts.findings import CODES, SEVERITIES, URGENT
from flows.reference.markdown import paragraph, table

_ABOUT = """
A finding is a message from Incerta that something needs a person's attention. It is not an assessor's finding, and need
not be a nonconformity. This page says what each code means. The finding itself, in the report and in the table
`findings`, names the results concerned and says what to do. An urgent one questions the results that the laboratory is
reporting now, and [is shown first](../how-to/last-night.md).
"""
_SECTIONS = {
    "error": ("Errors", "Data or a U is missing, or cannot be trusted."),
    "warning": ("Warnings", "Check these. Some of them [make U provisional](../methods/doubts.md)."),
    "info": ("Information", "These are for the record."),
}


def finding_codes() -> list[str]:
    parts = [paragraph(_ABOUT)]
    for severity in SEVERITIES:
        title, about = _SECTIONS[severity]
        rows = [
            (f"`{name}`", code.meaning + " **Urgent.**" * (name in URGENT))
            for name, code in CODES.items()
            if code.severity == severity
        ]
        parts += [f"## {title}", f"{about} Their `severity` is `{severity}`.", table(("Code", "Meaning"), rows)]
    return parts
