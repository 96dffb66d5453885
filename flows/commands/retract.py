"""Withdraw a delivered file's rows, and publish again. History keeps them."""

from argparse import ArgumentParser, Namespace

from flows.commands.options import add_lab
from flows.commands.run import run_lab
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="its path, or its name in the table deliveries")
    parser.add_argument("--all-versions", action="store_true", help="every version of the file, not just the newest")
    parser.add_argument("--undo", action="store_true", help="bring a retracted file back")
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.store.opening import existing_store
    from warehouse.store.retraction import retract

    lab = arguments.lab
    lab.settings()
    with existing_store(lab) as store:
        say(*retract(lab, store, arguments.file, all_versions=arguments.all_versions, undo=arguments.undo))
    summary = run_lab(lab, with_prefect=False)
    say(*summary.lines)
    return summary.exit_status
