"""What a run says when it ends."""

from dataclasses import dataclass, field, replace
from itertools import groupby

import polars as pl

from contracts.findings import SEVERITIES
from contracts.inputs import KINDS
from contracts.language import Language, translatable
from contracts.published.fields import SERIES_KEY, STATUS, worst_status
from flows.telling import paragraphs
from transforms.review.agenda import FIRST_SCREEN, Item, agenda
from warehouse.lab import Lab

FINDINGS_SHOWN = FIRST_SCREEN
REFUSALS_SHOWN = 20


@dataclass(frozen=True)
class Summary:
    run_id: int
    is_partial: bool
    """Whether a whole file or source was refused, or some output was not delivered."""
    lines: list[str]
    notices: list[str]
    """What went wrong around the publication."""
    outages: list[str] = field(default_factory=list)
    """The databases and folders from which nothing could be had."""

    @property
    def faults(self) -> list[str]:
        """What whoever keeps the system running must mend. A refused file is the laboratory's to mend."""
        return [*self.outages, *self.notices]

    def with_notices(self, more: list[str]) -> "Summary":
        is_partial = self.is_partial or bool(more)
        return replace(self, is_partial=is_partial, lines=[*self.lines, *more], notices=[*self.notices, *more])

    @property
    def exit_status(self) -> int:
        return 3 if self.is_partial else 0


def summarise(lab: Lab, log: pl.DataFrame, state: list[str], notices: list[str]) -> Summary:
    run = log.row(-1, named=True)
    skipped = f"; {run['rows_skipped']:,} other rows skipped" if run["rows_skipped"] else ""
    lines = [
        f"Run {run['run_id']}" + (f", as of {run['as_of']}" if run["as_of"] else ""),
        f"Rows: {run['rows_read']:,} read = {run['rows_stored']:,} stored + {run['rows_known']:,} already known + "
        f"{run['rows_rejected']:,} rejected{skipped}",
        *state,
        f"Published: {lab.database}, with Parquet and CSV files beside it",
        *([f"Report: {lab.report}"] if lab.report.exists() else []),
        *notices,
    ]
    return Summary(run["run_id"], run["status"] == "partial" or bool(notices), lines, notices)


def state_of_lab(lab: Lab, tables: dict[str, pl.DataFrame]) -> list[str]:
    return [*_series(lab, tables["uncertainty"]), *_findings(tables["findings"], tables["uncertainty"], lab.language())]


def _series(lab: Lab, uncertainty: pl.DataFrame) -> list[str]:
    """A series counts under the worst status of its levels."""
    if uncertainty.is_empty():
        folders = [f"  {lab.inbox / name}: {kind.description}" for name, kind in KINDS.items()]
        return [
            "There is no QC data yet. Put CSV files or workbooks in these folders (`incerta init` writes a template "
            "for each):",
            *folders,
        ]
    worst = uncertainty.group_by(SERIES_KEY).agg(worst_status())["status"]
    return ["Series: " + ", ".join(f"{(worst == status).sum():,} {status}" for status in STATUS.choices)]


def _findings(findings: pl.DataFrame, uncertainty: pl.DataFrame, words: Language) -> list[str]:
    """The first items, and every refused file."""
    counts = ", ".join(f"{(findings['severity'] == severity).sum():,} {severity}" for severity in SEVERITIES)
    items = [item for item in agenda(findings, uncertainty) if not item.is_acknowledged]
    shown = [item for place, item in enumerate(items) if place < FINDINGS_SHOWN or _is_refusal(item)]
    lines = [f"Findings: {counts}"]
    if n_acknowledged := findings["is_acknowledged"].sum():
        lines[0] += f" ({n_acknowledged:,} acknowledged)"
    for heading, own in groupby(shown, _heading):
        lines.append(words.word(heading))
        for item in own:
            is_refusal = _is_refusal(item)
            first, *more = paragraphs(item, REFUSALS_SHOWN if is_refusal else 1, words)
            lines += [f"  {first}", *(f"  {text}" if is_refusal else f"    {text}" for text in more)]
    if len(shown) < len(items):
        lines.append(f"  … and {len(items) - len(shown)} more, in the report.")
    if len(shown) < findings.height:
        lines.append('  To see them all: incerta query "SELECT severity, message FROM findings"')
    return lines


def _is_refusal(item: Item) -> bool:
    return item.code.endswith("_refused")


def _heading(item: Item) -> str:
    if item.is_urgent:
        return translatable("Urgent, and new today:" if item.is_new else "Urgent:")
    return translatable("New today:" if item.is_new else "Open:")
