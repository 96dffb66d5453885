"""Give the uncertainty of one result, rounded for a test report.

It uses the approved U where there is one, and otherwise that of the latest run.
"""

from argparse import ArgumentParser, Namespace

from contracts.language import ENGLISH
from flows.commands.answers import add_count, add_nightly, add_specification, counted, show_answer, specification
from flows.commands.options import add_json, add_lab, add_series, iso_date, number


def arguments(parser: ArgumentParser) -> None:
    add_series(parser)
    parser.add_argument("value", metavar="VALUE", type=number, help="the measured result")
    parser.add_argument(
        "--unit", help="the unit of the result, the limits and the answer (default: that of the QC data)"
    )
    add_specification(parser)
    add_count(parser)
    which = parser.add_mutually_exclusive_group()
    add_nightly(which)
    which.add_argument("--on", metavar="DATE", type=iso_date, help="use the approval that was in force on that day")
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.publication.reader import open_published
    from warehouse.results.answer_text import lookup_lines
    from warehouse.results.lookup import find_series, look_up

    words, on = ENGLISH if arguments.json else arguments.lab.language(), arguments.on
    with open_published(arguments.lab) as database:
        series = find_series(database, arguments.analyte, arguments.method, arguments.matrix, on)
        asked, count = specification(arguments), counted(arguments)
        answer = look_up(
            series, arguments.value, arguments.unit, asked, nightly=arguments.nightly, on=on, words=words, count=count
        )
    lines = lookup_lines(answer, series.title, words)
    if answer["approval_id"]:
        lines.append(words.say("Its record: {}", str(arguments.lab.published / answer["approval"]["record"])))
    show_answer(answer, lines, as_json=arguments.json, words=words)
    return 0 if answer["expanded_u"] or answer["statement"] else 1
