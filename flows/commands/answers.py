"""What lookup, round and annotate share: the options for limits, and how an answer is shown."""

import json
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _MutuallyExclusiveGroup
from typing import Any

from contracts.errors import UsageError
from contracts.language import ENGLISH, Language, Message
from flows.commands.options import number, positive
from flows.output import say
from transforms.reporting.conformity import GUARD_SETTINGS, GUARDS
from transforms.reporting.counts import Count
from warehouse.results.answer_text import conformity_lines


def whole(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise ArgumentTypeError(Message("{} is not a whole number", text))
    return int(text)


def add_specification(parser: ArgumentParser) -> None:
    parser.add_argument("--limit", "--upper-limit", dest="upper", metavar="X", type=number, help="an upper limit")
    parser.add_argument("--lower-limit", dest="lower", metavar="X", type=number, help="a lower limit")
    parser.add_argument("--rule", choices=GUARDS, help="the decision rule (default: the series', else simple)")
    parser.add_argument(
        "--u-at", choices=("result", "limit"), help="where U is taken (default: the series', else result)"
    )
    parser.add_argument("--guard-band", metavar="R", type=number, help="a band of R × U (default: the series', else 1)")
    parser.add_argument(
        "--guard-probability", dest="guard_probability_pct", metavar="PCT", type=number,
        help="or the band at whose edge a decision is this sure, such as 95",
    )  # fmt: skip


def add_count(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a count, on a log basis (ISO 19036)")
    group.add_argument("--colonies", metavar="N", type=whole, help="all the colonies counted for this result")
    group.add_argument("--tested", metavar="N", type=whole, help="the colonies that were tested for confirmation")
    group.add_argument("--confirmed", metavar="K", type=whole, help="those of them that were confirmed")
    group.add_argument("--tubes", help='of an MPN, as amount:positive/tubes, such as "1:4/5 0.1:0/5 0.01:1/5"')
    group.add_argument("--u-mpn", metavar="U", type=positive, help="or its standard uncertainty in log10, from a table")


def counted(arguments: Namespace) -> Count:
    return Count(arguments.colonies, arguments.tested, arguments.confirmed, arguments.tubes, arguments.u_mpn)


def specification(arguments: Namespace) -> dict[str, Any]:
    names = ("upper", "lower", "rule", "u_at", *GUARD_SETTINGS)
    return checked_specification({name: getattr(arguments, name, None) for name in names})


def checked_specification(given: dict[str, Any]) -> dict[str, Any]:
    asked = {name: value for name, value in given.items() if value is not None}
    if asked.get("lower", float("-inf")) > asked.get("upper", float("inf")):
        raise UsageError(Message("the lower limit is above the upper limit. Swap them."))
    if set(GUARD_SETTINGS) <= set(asked):
        raise UsageError(Message("give the guard band either as a multiple of U or by a probability, not both."))
    if not 0 < asked.get("guard_band", 1) <= 10:
        raise UsageError(Message("the guard band is a multiple of U, above 0 and at most 10, such as 0.83."))
    if not 50 < asked.get("guard_probability_pct", 95) < 100:
        raise UsageError(Message("the guard band's probability is in percent, between 50 and 100, such as 95."))
    return asked


def add_nightly(parser: "ArgumentParser | _MutuallyExclusiveGroup") -> None:
    parser.add_argument("--nightly", action="store_true", help="use tonight's figure, even where one is approved")


def show_answer(answer: dict[str, Any], lines: list[str], *, as_json: bool, words: Language = ENGLISH) -> None:
    if as_json:
        print(json.dumps(answer, ensure_ascii=False, indent=2))
    else:
        say(*lines, *conformity_lines(answer, words))
