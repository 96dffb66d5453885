"""The validation report: one page to print, sign and file."""

import platform
from collections.abc import Iterable
from datetime import datetime
from html import escape
from importlib.metadata import version

from flows.validation import Outcome
from flows.validation.cases import Command

_LIBRARIES = ("duckdb", "polars", "numpy", "scipy", "statsmodels", "GTC", "pandera")
_COLUMNS = ("Figure", "Expected", "Within", "Obtained", "Result", "Note")
_STYLE = """
body { font: 13px/1.4 system-ui, "Liberation Sans", sans-serif; max-width: 190mm; margin: 16px auto; }
table { border-collapse: collapse; width: 100%; }
th, td { border-bottom: 1px solid #ccd; padding: 2px 6px; text-align: left; }
tr { break-inside: avoid; }
h2 { break-after: avoid; }
.failed { color: #b3261e; font-weight: bold; }
.approval { margin: 32px 0; }
@page { size: A4; margin: 14mm; }
"""


def verdict(outcomes: list[Outcome]) -> str:
    failed = sum(not outcome.passed for outcome in outcomes)
    if failed:
        return f"FAILED: {failed} of {len(outcomes)} figures differ. Do not use this installation for test reports."
    return f"Passed: all {len(outcomes)} figures agree."


def cells(outcome: Outcome) -> tuple[str, ...]:
    case = outcome.case
    within = "exactly" if case.tolerance is None else f"{case.tolerance:g}"
    return case.figure, case.expected, within, outcome.obtained, "pass" if outcome.passed else "FAIL", case.note


def record(outcomes: list[Outcome], when: datetime) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    sections = (
        f"<h2>{escape(source)}</h2>\n<table><thead><tr>{_tagged('th', _COLUMNS)}</tr></thead>\n"
        + "\n".join(_row(outcome) for outcome in outcomes if outcome.case.source == source)
        + "</table>"
        for source in dict.fromkeys(outcome.case.source for outcome in outcomes)
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Validation of Incerta, {when:%Y-%m-%d}</title><style>{_STYLE}</style>
<h1>Validation of Incerta {version("incerta")}</h1>
<p><strong>{verdict(outcomes)}</strong></p>
<p>Run on {when:%Y-%m-%d at %H:%M:%S %z}, on {escape(platform.node())} ({escape(platform.platform())}),
with Python {platform.python_version()}, {libraries}.</p>
<p>The sources' worked examples were delivered as files to a scratch lab, and a whole run published them. Each
figure was then read from the published database, or asked of a command. Where a source rounds its steps or has a
misprint, the expected figure is its data worked without rounding, and the note gives the print. This checks the
calculations. It does not check how your own files are read: use <code>incerta check</code> for that.</p>
<p class="approval">Approved by {"_" * 30} Date {"_" * 14} Signature {"_" * 22}</p>
{"".join(sections)}
</html>
"""


def _row(outcome: Outcome) -> str:
    question = outcome.case.question
    asked = f"incerta {question.line}" if isinstance(question, Command) else question
    kind = "passed" if outcome.passed else "failed"
    return f'<tr class="{kind}" title="{escape(asked)}">{_tagged("td", cells(outcome))}</tr>'


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
