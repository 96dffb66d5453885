"""Ingest the QC data, compute the uncertainties and publish them."""

import os
from argparse import ArgumentParser, Namespace
from datetime import date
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


def main(arguments: Namespace) -> int:
    summary = run_lab(arguments.lab, arguments.as_of, with_prefect=not arguments.no_prefect)
    say(*summary.lines)
    return summary.exit_status


def run_lab(lab: Lab, as_of: date | None = None, *, with_prefect: bool) -> "Summary":

    lab.require()
    try:
        lab.settings()
    except UsageError:
        with_prefect = False  # the mistake is reported at once, not after Prefect's slow start
    if not with_prefect:
        from flows.pipeline import run_pipeline

        return run_pipeline(lab, as_of, progress)

    from flows.operation.prefect_setup import configure_prefect

    progress("Starting Prefect, which can take half a minute (--no-prefect skips it)")
    configure_prefect(lab)
    from flows.nightly import nightly

    try:
        state = nightly(str(lab.root), as_of, return_state=True)
    except RuntimeError as error:
        server = "the server at PREFECT_API_URL" if os.environ.get("PREFECT_API_URL") else "Prefect's temporary server"
        raise RunError(f"No answer from {server}: {error}\nCheck it, or run with --no-prefect.") from None
    summary: Summary = state.result()
    return summary
