"""Record a decision on a QC result, a finding or a series.

You can exclude or keep a result, acknowledge a finding, retire a series, or undo one of these.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from flows.commands.options import add_series, number
from flows.commands.signing import add_signature, desk, put_in_force
from flows.output import say

if TYPE_CHECKING:
    from warehouse.decisions.desk import Desk

LISTED = 20
MOST_UNDONE = 100_000


def arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, help_ in (("exclude", "leave a result out"), ("keep", "say that an odd result is real, and counts")):
        action = actions.add_parser(name, help=help_)
        add_series(action)
        action.add_argument("--date", metavar="DATE", type=_moment, required=True, help="its day, or day and time")
        action.add_argument(
            "--material", "--sample", "--round", dest="subject", metavar="NAME", help="its material, sample or round"
        )
        action.add_argument("--value", metavar="V", type=number, help="its value, in the series' unit")
        action.add_argument("--kind", help="its kind of input, such as control_results")
        action.add_argument("--result-id", metavar="ID", help="its result_id")
        action.add_argument("--instrument", metavar="NAME", help="its instrument")
        add_signature(action)
    action = actions.add_parser("acknowledge", help="say that a finding was seen, and why it can stand")
    action.add_argument("code", metavar="CODE")
    action.add_argument("analyte", metavar="ANALYTE", nargs="?", help="default: every finding with this code")
    action.add_argument("--method", help="where the analyte has several series")
    action.add_argument("--matrix", help="the same")
    action.add_argument("--subject", help="only the finding about this material, file or row")
    add_signature(action)
    action = actions.add_parser("retire", help="stop working a series out, and stop stating its U")
    add_series(action)
    add_signature(action)
    action = actions.add_parser("undo", help="end earlier decisions")
    action.add_argument("ids", metavar="ID", type=_ids, nargs="+", help="a decision's number, or a stretch like 4-9")
    add_signature(action)


def _moment(text: str) -> date | datetime:
    try:
        return date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a date; write it like 2025-03-14 or 2025-03-14T09:30') from None


def _ids(text: str) -> range:
    ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text)
    if not ends or not 0 < len(ids := range(int(ends[1]), int(ends[2] or ends[1]) + 1)) <= MOST_UNDONE:
        raise ArgumentTypeError(f'"{text}" is not the number of a decision; write it like 4 or 4-9')
    return ids


def main(arguments: Namespace) -> int:
    from warehouse.results.accounts import decision_line

    words = arguments.lab.language()
    with desk(arguments, words) as at:
        made = _decide(at, arguments)
    say(*(words.message(decision_line(one, with_series=True)) for one in made[:LISTED]))
    if len(made) > LISTED:
        say(words.say("… and {} more, up to decision {}.", len(made) - LISTED, made[-1]["decision_id"]))
    return put_in_force(arguments, words)


def _decide(at: "Desk", arguments: Namespace) -> list[dict[str, Any]]:
    from warehouse.decisions import deciding
    from warehouse.decisions.choosing import Choice
    from warehouse.results.lookup import find_series

    if arguments.action == "undo":
        return deciding.undo(at, [one for ids in arguments.ids for one in ids])
    if arguments.action == "acknowledge" and arguments.analyte is None:
        return deciding.acknowledge(at, arguments.code, None, arguments.subject)
    series = find_series(at.published, arguments.analyte, arguments.method, arguments.matrix)
    if arguments.action == "acknowledge":
        return deciding.acknowledge(at, arguments.code, series, arguments.subject)
    if arguments.action == "retire":
        return deciding.retire(at, series)
    when = arguments.date
    day, moment = (when.date(), when) if isinstance(when, datetime) else (when, None)
    traits = (arguments.subject, arguments.value, arguments.kind, arguments.result_id, arguments.instrument)
    return deciding.decide_on_result(at, arguments.action, series, Choice(day, moment, *traits))
