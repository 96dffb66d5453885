"""Round a result with an uncertainty that you give, and judge it against a limit. It needs no lab."""

from argparse import ArgumentParser, Namespace

from contracts.errors import UsageError
from flows.commands.answers import add_specification, show_answer, specification
from flows.commands.options import add_json, number, positive


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("value", metavar="VALUE", type=number)
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument("--expanded-u", metavar="U", type=positive, help="the expanded uncertainty")
    given.add_argument("--expanded-u-pct", metavar="PCT", type=positive, help="the same, in percent")
    given.add_argument("--u-c", metavar="U", type=positive, help="the combined standard uncertainty")
    given.add_argument("--u-c-pct", metavar="PCT", type=positive, help="the same, in percent")
    parser.add_argument("--coverage-factor", metavar="K", type=positive, default=2.0)
    parser.add_argument("--unit", default="")
    add_specification(parser)
    add_json(parser)


def main(arguments: Namespace) -> int:
    from transforms.reporting.conformity import Specification, assess
    from warehouse.results.lookup import described

    k, value = arguments.coverage_factor, arguments.value
    constant = arguments.expanded_u or k * (arguments.u_c or 0)
    percent = arguments.expanded_u_pct or k * (arguments.u_c_pct or 0)

    def expanded_u(concentration: float) -> float | None:
        return constant or percent * abs(concentration) / 100 or None

    if not expanded_u(value):
        raise UsageError("a percentage of zero is zero. Give the uncertainty in absolute terms.")
    answer = {"value": value, **described(value, expanded_u(value), arguments.unit, k)}
    if (asked := Specification(**specification(arguments))).limits:
        answer |= assess(value, asked, expanded_u, lambda c: (u := expanded_u(c)) and u / k)
    show_answer(answer, [answer["statement"]], as_json=arguments.json)
    return 0
