"""Read new QC data, calculate the uncertainties and publish them."""

import json
import os
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from contracts.errors import RunError, UsageError
from flows.commands.options import add_lab, add_no_prefect, iso_date
from flows.output import progress, say
from warehouse.lab import Lab

if TYPE_CHECKING:
    from flows.summary import Summary


def arguments(parser: ArgumentParser) -> None:
    add_lab(parser)
    parser.add_argument("--as-of", metavar="DATE", type=iso_date, help="leave out results measured after this date")
    add_no_prefect(parser)
    parser.add_argument("--wait", action="store_true", help="with --no-prefect: if a run is in progress, wait for it")
    parser.add_argument("--preview", action="store_true", help="show what the run would change, and keep nothing")
    parser.add_argument("--json", action="store_true", help="with --preview: print the answer as JSON")


def main(arguments: Namespace) -> int:
    if arguments.preview:
        return _preview(arguments.lab, arguments.as_of, as_json=arguments.json)
    if arguments.json:
        raise UsageError("--json goes with --preview. For the outcome of a run, use: incerta status --json")
    if arguments.wait and not arguments.no_prefect:
        raise UsageError("--wait goes with --no-prefect.")
    summary = run_lab(arguments.lab, arguments.as_of, with_prefect=not arguments.no_prefect, waits=arguments.wait)
    say(*summary.lines)
    return summary.exit_status


def _preview(lab: Lab, as_of: date | None, *, as_json: bool) -> int:
    from flows.preview import preview_run
    from flows.preview_lines import show_preview

    preview = preview_run(lab, as_of, progress=progress)
    if as_json:
        print(json.dumps(asdict(preview), ensure_ascii=False, indent=2, default=str))
    else:
        show_preview(preview, lab.language())
    return preview.exit_status


def run_lab(lab: Lab, as_of: date | None = None, *, with_prefect: bool, waits: bool = False) -> "Summary":
    lab.require()
    if with_prefect and _can_prefect_record(lab):
        return _run_as_flow(lab, as_of)
    from flows.pipeline import run_pipeline

    return run_pipeline(
        lab, as_of, progress, on_waiting=(lambda: progress("waiting for a run to end")) if waits else None
    )


def _can_prefect_record(lab: Lab) -> bool:
    """A run that is bound to fail does not wait for Prefect's slow start, unless someone may look for it there."""
    if os.environ.get("PREFECT_API_URL"):
        return True
    if lab.warehouse.exists() and not os.access(lab.warehouse, os.W_OK):
        return False
    try:
        lab.settings()
    except UsageError:
        return (Path(os.environ.get("PREFECT_HOME", lab.warehouse / "prefect")) / "prefect.db").exists()
    return True


def _run_as_flow(lab: Lab, as_of: date | None) -> "Summary":
    from flows.operation.failure import report_failure
    from flows.operation.last_run import read_last_run
    from flows.operation.prefect_setup import configure_prefect
    from warehouse.lock import is_locked

    progress("Starting Prefect, which can take half a minute (--no-prefect skips it)")
    started, before = datetime.now(UTC).isoformat(), read_last_run(lab)
    try:
        configure_prefect(lab)
        from flows.nightly import Incomplete, nightly

        state = nightly(str(lab.root), as_of, return_state=True)
    except Exception as error:  # Prefect's own, as those of the run are in its state
        server = "the server at PREFECT_API_URL" if os.environ.get("PREFECT_API_URL") else "Prefect's temporary server"
        failure = RunError(f"No answer from {server}: {error}\nCheck it, or run with --no-prefect.")
        has_not_begun = read_last_run(lab) == before and not (before and before.status == "running" and is_locked(lab))
        for problem in report_failure(lab, started, failure) if has_not_begun else []:
            progress(problem)
        raise failure from None
    try:
        return state.result()
    except Incomplete as incomplete:
        return incomplete.summary
