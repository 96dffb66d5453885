"""Record a decision on a QC result, a finding or a series.

You can exclude or keep a result, acknowledge a finding, retire a series, or undo one of these.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from flows.commands.options import add_method_and_matrix, add_series, number
from flows.commands.signing import add_signature, desk, put_in_force
from flows.output import say

if TYPE_CHECKING:
    from warehouse.decisions.desk import Desk

LISTED = 20
MOST_UNDONE = 100_000


def arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, help_ in (
        ("exclude", "leave a QC result out of the calculation"),
        ("keep", "confirm that an unusual QC result is real, so that it counts"),
    ):
        action = actions.add_parser(name, help=help_)
        add_series(action)
        action.add_argument(
            "--date",
            metavar="DATE",
            type=_moment,
            required=True,
            help="the day on which the result was measured, such as 2025-03-14; add the time if needed",
        )
        action.add_argument(
            "--material",
            "--sample",
            "--round",
            dest="subject",
            metavar="NAME",
            help="its control material, sample or PT round, if that day has several results",
        )
        action.add_argument("--value", metavar="V", type=number, help="its value, in the series' unit")
        action.add_argument("--kind", help="its kind of QC data, such as control_results")
        action.add_argument("--result-id", metavar="ID", help="its identifier, from the column result_id")
        action.add_argument("--instrument", metavar="NAME", help="its instrument")
        add_signature(action)
    action = actions.add_parser("acknowledge", help="record that you have looked into a finding; U does not change")
    action.add_argument("code", metavar="CODE", help="the finding's code, such as failed_pt")
    action.add_argument(
        "analyte",
        metavar="ANALYTE",
        nargs="?",
        help="the analyte that it is about (default: every finding with this code)",
    )
    add_method_and_matrix(action)
    action.add_argument("--subject", help="only the finding about this material, file or row")
    add_signature(action)
    action = actions.add_parser("retire", help="stop calculating and stating U for a method that you no longer use")
    add_series(action)
    add_signature(action)
    action = actions.add_parser("undo", help="cancel earlier decisions; they stay on record")
    action.add_argument("ids", metavar="ID", type=_ids, nargs="+", help="a decision's number, or a range such as 4-9")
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
