"""What lookup, round and annotate share: the options for limits, and how an answer is shown."""

import json
from argparse import ArgumentParser, Namespace, _MutuallyExclusiveGroup
from typing import Any

from contracts.language import ENGLISH, Language
from flows.commands.options import positive
from flows.output import say
from flows.typed_values import checked_specification, number, whole
from transforms.reporting.conformity import GUARD_SETTINGS, GUARDS
from transforms.reporting.counts import Count
from warehouse.results.answer_text import conformity_lines


def add_specification(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--limit",
        "--upper-limit",
        dest="upper",
        metavar="X",
        type=number,
        help="judge the result against this upper limit",
    )
    parser.add_argument(
        "--lower-limit", dest="lower", metavar="X", type=number, help="judge the result against this lower limit"
    )
    parser.add_argument(
        "--rule", choices=GUARDS, help="the decision rule (default: as in the settings, or else simple)"
    )
    parser.add_argument(
        "--u-at",
        choices=("result", "limit"),
        help="whether the rule uses U at the result or at the limit (default: as in the settings, or else result)",
    )
    parser.add_argument(
        "--guard-band",
        metavar="R",
        type=number,
        help="make the guard band R × U wide (default: as in the settings, or else 1)",
    )
    parser.add_argument(
        "--guard-probability", dest="guard_probability_pct", metavar="PCT", type=number,
        help="or make it so wide that a decision at its edge is right with this probability, such as 95",
    )  # fmt: skip


def add_count(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a count, on a log basis (ISO 19036)")
    group.add_argument("--colonies", metavar="N", type=whole, help="all the colonies counted for this result")
    group.add_argument("--tested", metavar="N", type=whole, help="the colonies that were tested for confirmation")
    group.add_argument("--confirmed", metavar="K", type=whole, help="those of them that were confirmed")
    group.add_argument(
        "--tubes", help='the tubes of an MPN, as amount:positive/tubes, such as "1:4/5 0.1:0/5 0.01:1/5"'
    )
    group.add_argument(
        "--u-mpn", metavar="U", type=positive, help="or the MPN's standard uncertainty in log10, from a table"
    )


def counted(arguments: Namespace) -> Count:
    return Count(arguments.colonies, arguments.tested, arguments.confirmed, arguments.tubes, arguments.u_mpn)


def specification(arguments: Namespace) -> dict[str, Any]:
    names = ("upper", "lower", "rule", "u_at", *GUARD_SETTINGS)
    return checked_specification({name: getattr(arguments, name, None) for name in names})


def add_nightly(parser: "ArgumentParser | _MutuallyExclusiveGroup") -> None:
    parser.add_argument(
        "--nightly", action="store_true", help="use the U of the latest run, even where another is approved"
    )


def show_answer(answer: dict[str, Any], lines: list[str], *, as_json: bool, words: Language = ENGLISH) -> None:
    if as_json:
        print(json.dumps(answer, ensure_ascii=False, indent=2))
    else:
        say(*lines, *conformity_lines(answer, words))
