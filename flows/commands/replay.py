"""Calculate a past run again, to show that it gives the same figures.

It uses the data and the settings of that time. The exit status is 0 only if the figures are the same.
"""

from argparse import ArgumentParser, Namespace
from importlib.metadata import version

from flows.commands.options import add_lab
from flows.output import say

DIFFERENCES_SHOWN = 20


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "run_id", metavar="RUN_ID", type=int, help="the run's number, as the report and the table runs show it"
    )
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.retrospect import replay
    from warehouse.store.opening import existing_store

    with existing_store(arguments.lab) as store:
        count, differences, its_version = replay(store, arguments.run_id)
    if not differences:
        say(f"Run {arguments.run_id}: the figures at all {count:,} levels, and their curves, come out the same.")
        return 0
    say(
        f"Run {arguments.run_id} does not come out the same. It was made by Incerta {its_version}; this is "
        f"{version('incerta')}."
    )
    say(*(f"  {line}" for line in differences[:DIFFERENCES_SHOWN]), f"Differences: {len(differences):,}")
    return 1
