"""Round a result with an uncertainty that you type in.

It can also judge the result against a limit. It needs no lab folder.
"""

import math
from argparse import ArgumentParser, Namespace

from contracts.errors import UsageError
from flows.commands.answers import add_count, add_specification, counted, show_answer, specification
from flows.commands.options import add_json, number, positive


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("value", metavar="VALUE", type=number, help="the measured result")
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument("--expanded-u", metavar="U", type=positive, help="the expanded uncertainty")
    given.add_argument("--expanded-u-pct", metavar="PCT", type=positive, help="the same, in percent")
    given.add_argument("--u-c", metavar="U", type=positive, help="the combined standard uncertainty")
    given.add_argument("--u-c-pct", metavar="PCT", type=positive, help="the same, in percent")
    given.add_argument("--expanded-u-log", metavar="U", type=positive, help="the expanded uncertainty in log10")
    given.add_argument(
        "--u-c-log",
        metavar="U",
        type=positive,
        action="append",
        help="a standard uncertainty in log10; repeat it for each component",
    )
    parser.add_argument(
        "--log",
        action="store_true",
        help="give an interval from result/factor to result×factor; U is then its upper half",
    )
    parser.add_argument(
        "--coverage-factor", metavar="K", type=positive, default=2.0, help="k, where U = k × u_c (default: 2)"
    )
    parser.add_argument("--unit", default="", help="the unit to print after the result")
    add_specification(parser)
    add_count(parser)
    add_json(parser)


def main(arguments: Namespace) -> int:
    from transforms.reporting.conformity import UNDECIDED, Specification, assess
    from warehouse.results.lookup import described, settles

    k, value, is_empty = arguments.coverage_factor, arguments.value, arguments.colonies == 0
    constant = arguments.expanded_u or k * (arguments.u_c or 0)
    percent = arguments.expanded_u_pct or k * (arguments.u_c_pct or 0)
    u_log = _u_log(arguments, constant, percent)

    def expanded_u(concentration: float) -> float | None:
        return u_log or constant or percent * abs(concentration) / 100 or None

    if not expanded_u(value):
        raise UsageError("a percentage of zero is zero. Give the uncertainty in absolute terms.")
    is_log = u_log is not None
    answer = {
        "value": value,
        **described(value, expanded_u(value), arguments.unit, k, is_log=is_log, is_empty=is_empty),
    }
    answer |= counted(arguments).terms(value)
    if (asked := Specification(**specification(arguments))).limits:
        verdict = assess(value, asked, expanded_u, lambda c: (u := expanded_u(c)) and u / k, is_log=is_log)
        answer |= UNDECIDED if is_empty and not settles(value, asked) else verdict
    show_answer(answer, [answer["statement"]], as_json=arguments.json)
    return 0


def _u_log(arguments: Namespace, constant: float, percent: float) -> float | None:
    """U in log10, with the count's own terms; None on an ordinary scale. A relative u_c is that of ln x."""
    k, value, count = arguments.coverage_factor, arguments.value, counted(arguments)
    given = arguments.expanded_u_log or k * math.hypot(*arguments.u_c_log or ())
    if not (given or arguments.log):
        if count:
            raise UsageError("colonies and tubes count only on a log scale. Give --u-c-log, or add --log.")
        return None
    if value <= 0:
        raise UsageError("a result of zero or less has no logarithm. Give one above zero.")
    share = constant / value or percent / 100
    own = given or (share if arguments.u_c or arguments.u_c_pct else math.log1p(share)) / math.log(10)
    if own > 10:
        raise UsageError("that U is over 10 in log10, a factor of ten thousand million. Check its scale.")
    return math.hypot(own, *(k * term for term in count.terms(value).values()))
