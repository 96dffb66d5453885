"""What approve and decide share: who and why, and the run that puts the record in force."""

from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from contracts.language import Language
from flows.commands.options import add_lab
from flows.output import progress, say

if TYPE_CHECKING:
    from warehouse.decisions.desk import Desk


def add_signature(parser: ArgumentParser) -> None:
    parser.add_argument("--reason", metavar="TEXT", required=True, help="your reason, which is recorded and published")
    parser.add_argument("--by", metavar="NAME", help="your name for the record (default: your login name)")
    add_lab(parser)


def desk(arguments: Namespace, words: Language) -> AbstractContextManager["Desk"]:
    from warehouse.decisions.desk import Signature, open_desk

    return open_desk(arguments.lab, Signature(arguments.reason, arguments.by), lambda: _say_waiting(words))


def _say_waiting(words: Language) -> None:
    progress(words.say("A run is in progress. Waiting for it to end."))


def put_in_force(arguments: Namespace, words: Language) -> int:
    """The exit status is 3 if the record stands but is not yet published."""
    from flows.republishing import republish

    try:
        summary = republish(arguments.lab, lambda: _say_waiting(words))
    except Exception as error:
        progress(words.say("It is recorded, but a run is needed to put it in force, and this one failed: {}", error))
        return 3
    say(words.say("In force since run {}.", summary.run_id), *summary.faults)
    return 3 if summary.notices else 0
