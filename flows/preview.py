"""What a run would change. It takes the run's own steps on a copy of the store, and stops before publishing."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from contracts.settings import parse_settings
from transforms.monitoring.preview import changed_levels, findings_only_in, series_by_status
from transforms.qc_data.accounts import COUNTS
from warehouse import computation
from warehouse.database import scalar
from warehouse.lab import Lab
from warehouse.scratch import trial_run
from warehouse.sources.vanishing import vanished_folders
from warehouse.store.intake import take_in
from warehouse.store.receipt import receive

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Preview:
    compared_with: int | None
    """The run that is published, if any."""
    as_of: date | None
    counts: dict[str, int]
    """As in the table `runs`: rows read, stored, known, rejected and skipped, and series computed."""
    files: list[str]
    """The files that would be read."""
    refused: dict[str, str]
    """The files and sources that would be refused, and why."""
    rejected_rows: Rows
    """The rows that would be rejected, and were not rejected before."""
    series_before: dict[str, int]
    """How many series have each status."""
    series_after: dict[str, int]
    levels: Rows
    """See `transforms.monitoring.preview.changed_levels`."""
    new_findings: Rows
    ended_findings: Rows

    @property
    def exit_status(self) -> int:
        return 3 if self.refused else 0


def preview_run(
    lab: Lab,
    as_of: date | None = None,
    settings_text: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Preview:
    """`settings_text` is tried in place of incerta.toml. Databases are queried, and nothing is written or sent."""
    lab.require()
    text = lab.settings_text() if settings_text is None else settings_text
    settings, files = parse_settings(text), list[str]()

    def note(file: str) -> None:
        files.append(file)
        progress(f"  {file}")

    with trial_run(lab, text, as_of) as trial:
        store, run = trial.store, trial.run
        progress("ingest: looking for new files")
        receipt = receive(trial.lab, store, run, settings, lambda: None)
        has_had_files = bool(scalar(store, "SELECT count(*) FROM deliveries WHERE starts_with(file, 'inbox/')"))
        receipt.refused.update(vanished_folders(trial.lab, has_had_files))
        take_in(trial.lab, store, run, settings, receipt, note)
        progress("compute: precision, bias, uncertainty, range models")
        gathered = computation.gather_evidence(store, run, settings, None, trial.memory)
        results = computation.compute(store, run, settings, receipt, gathered, trial.memory)
    before, after = trial.published, results.tables
    return Preview(
        compared_with=trial.published_run_id,
        as_of=as_of,
        counts={name: results.counts[name] for name in (*COUNTS, "series_computed")},
        files=list(dict.fromkeys(files)),
        refused=results.refused,
        rejected_rows=_newly_rejected(before["rejected_rows"], after["rejected_rows"]).to_dicts(),
        series_before=series_by_status(before["uncertainty"]),
        series_after=series_by_status(after["uncertainty"]),
        levels=changed_levels(before["uncertainty"], after["uncertainty"]).to_dicts(),
        new_findings=_described(findings_only_in(after["findings"], before["findings"])),
        ended_findings=_described(findings_only_in(before["findings"], after["findings"])),
    )


def _newly_rejected(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    cell = ["file", "sheet", "row_number", "column_name", "value"]
    return after.join(before, on=cell, how="anti", nulls_equal=True, maintain_order="left")


def _described(findings: pl.DataFrame) -> Rows:
    """The findings without their run numbers, as a preview is no numbered run."""
    return findings.drop("run_id", "first_seen_run_id").to_dicts()
