"""Calculate what U would have been in each past month.

This gives a new lab a history to show trends in. The figures are then published again.
"""

from argparse import ArgumentParser, Namespace

from flows.commands.options import add_lab, iso_date
from flows.commands.run import run_lab
from flows.output import progress, say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="since",
        metavar="DATE",
        type=iso_date,
        help="a day in the first month to calculate (default: that of the oldest data)",
    )
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.retrospect import backfill
    from warehouse.store.opening import existing_store

    lab = arguments.lab
    run_lab(lab, with_prefect=False)  # so that the store holds all that was delivered
    with existing_store(lab) as store:
        months = backfill(store, lab.settings(), lab.budget_texts(), arguments.since, progress)
    summary = run_lab(lab, with_prefect=False)
    say(f"Months reconstructed in uncertainty_history: {months}", *summary.lines)
    return summary.exit_status
