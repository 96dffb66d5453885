"""What lookup, round and annotate share: the options for limits, and how an answer is shown."""

import json
from argparse import ArgumentParser, Namespace, _MutuallyExclusiveGroup
from typing import Any

from contracts.errors import UsageError
from contracts.language import ENGLISH, Language, Message
from flows.commands.options import number
from flows.output import say
from transforms.reporting.conformity import GUARDS
from warehouse.results.answer_text import conformity_lines


def add_specification(parser: ArgumentParser) -> None:
    parser.add_argument("--limit", "--upper-limit", dest="upper", metavar="X", type=number, help="an upper limit")
    parser.add_argument("--lower-limit", dest="lower", metavar="X", type=number, help="a lower limit")
    parser.add_argument("--rule", choices=GUARDS, help="the decision rule (default: the series', else simple)")
    parser.add_argument(
        "--u-at", choices=("result", "limit"), help="where U is taken (default: the series', else result)"
    )


def specification(arguments: Namespace) -> dict[str, Any]:
    return checked_specification({name: getattr(arguments, name) for name in ("upper", "lower", "rule", "u_at")})


def checked_specification(given: dict[str, Any]) -> dict[str, Any]:
    asked = {name: value for name, value in given.items() if value is not None}
    if asked.get("lower", float("-inf")) > asked.get("upper", float("inf")):
        raise UsageError(Message("the lower limit is above the upper limit. Swap them."))
    return asked


def add_nightly(parser: "ArgumentParser | _MutuallyExclusiveGroup") -> None:
    parser.add_argument("--nightly", action="store_true", help="use tonight's figure, even where one is approved")


def show_answer(answer: dict[str, Any], lines: list[str], *, as_json: bool, words: Language = ENGLISH) -> None:
    if as_json:
        print(json.dumps(answer, ensure_ascii=False, indent=2))
    else:
        say(*lines, *conformity_lines(answer, words))
