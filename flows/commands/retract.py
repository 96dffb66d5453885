"""Withdraw a file that should not have been delivered.

Its rows no longer count, and the figures are published again. The rows stay in the lab's history.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from flows.commands.options import add_lab
from flows.commands.run import run_lab
from flows.output import progress, say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="its path, or its name in the table deliveries")
    parser.add_argument(
        "--all-versions", action="store_true", help="withdraw every version of the file, not just the newest"
    )
    parser.add_argument("--undo", action="store_true", help="bring a retracted file back")
    parser.add_argument(
        "--reason", metavar="TEXT", type=_reason, help="your reason, which is published in the table audit_trail"
    )
    add_lab(parser)


def _reason(text: str) -> str:
    if not text.strip():
        raise ArgumentTypeError("the reason is empty; say why in a few words")
    return text.strip()


def main(arguments: Namespace) -> int:
    from warehouse.store.opening import existing_store
    from warehouse.store.retraction import retract

    lab = arguments.lab
    lab.settings()
    with existing_store(lab) as store:
        lines = retract(
            lab,
            store,
            arguments.file,
            all_versions=arguments.all_versions,
            undo=arguments.undo,
            reason=arguments.reason,
        )
        say(*lines)
    if arguments.reason is None:
        progress("No reason was recorded. Next time, give one with --reason TEXT.")
    summary = run_lab(lab, with_prefect=False)
    say(*summary.lines)
    return summary.exit_status
