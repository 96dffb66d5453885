"""What lookup, round and annotate share: the options for limits, and how an answer is shown."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from contracts.errors import UsageError
from flows.commands.options import number
from flows.output import say
from transforms.reporting.conformity import GUARDS, SITUATIONS


def add_specification(parser: ArgumentParser) -> None:
    parser.add_argument("--limit", "--upper-limit", dest="upper", metavar="X", type=number, help="an upper limit")
    parser.add_argument("--lower-limit", dest="lower", metavar="X", type=number, help="a lower limit")
    parser.add_argument("--rule", choices=GUARDS, help="the decision rule (default: the series', else simple)")
    parser.add_argument(
        "--u-at", choices=("result", "limit"), help="where U is taken (default: the series', else result)"
    )


def specification(arguments: Namespace) -> dict[str, Any]:
    asked = {
        name: value for name in ("upper", "lower", "rule", "u_at") if (value := getattr(arguments, name)) is not None
    }
    if asked.get("lower", float("-inf")) > asked.get("upper", float("inf")):
        raise UsageError("the lower limit is above the upper limit. Swap them.")
    return asked


def show_answer(answer: dict[str, Any], lines: list[str], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer, ensure_ascii=False, indent=2))
        return
    say(*lines)
    if "decision" in answer and answer["decision"] is None:
        say("No decision: there is no U where the rule needs one.")
    elif "decision" in answer:
        say(
            f"Situation {answer['situation']}: {SITUATIONS[answer['situation']]}.",
            f"Decision: {answer['decision']} (rule {answer['rule']}, U at the {answer['u_at']}).",
            f"Probability of conformity: {100 * answer['probability_of_conformity']:.1f} %.",
        )
        for side, word in (("upper", "up to"), ("lower", "down to")):
            if answer.get(f"{side}_acceptance_limit") is not None:
                say(
                    f"With the {side} limit at {answer[f'{side}_limit']:g}, results {word} "
                    f"{answer[f'{side}_acceptance_limit']:.6g} are accepted."
                )
