"""Make a simulated lab of any size, whose true errors are known.

Use it to test Incerta's figures or its speed.
"""

from argparse import ArgumentParser, Namespace
from datetime import date, timedelta

from contracts.errors import UsageError, nearest
from flows.commands.options import count, iso_date, lab_folder
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("lab", metavar="DIR", type=lab_folder, help="a new or empty folder")
    parser.add_argument("--series", metavar="N", type=count, default=20, help="how many series (default: 20)")
    parser.add_argument("--days", metavar="D", type=count, default=365, help="how many days of QC data (default: 365)")
    parser.add_argument(
        "--seed", metavar="S", type=int, default=1, help="the same seed gives the same data (default: 1)"
    )
    parser.add_argument(
        "--scenario",
        default="typical",
        help="the kind of errors to simulate: typical, or another from the manual's page on coverage",
    )
    parser.add_argument(
        "--last-day",
        metavar="DATE",
        type=iso_date,
        default=date.today() - timedelta(days=1),
        help="the last day with data (default: yesterday)",
    )


def main(arguments: Namespace) -> int:
    from transforms.simulation import SCENARIOS
    from warehouse.simulated_lab import write_simulated_lab

    if arguments.scenario not in SCENARIOS:
        hint = nearest(arguments.scenario, SCENARIOS)
        raise UsageError(
            f'there is no scenario "{arguments.scenario}". Did you mean "{hint}"? They are: {", ".join(SCENARIOS)}.'
        )
    if arguments.seed < 0 or arguments.days > 25_000:
        raise UsageError("the seed must not be negative, and the days at most 25,000.")
    lab = arguments.lab
    rows = write_simulated_lab(
        lab, SCENARIOS[arguments.scenario], arguments.series, arguments.days, arguments.seed, arguments.last_day
    )
    say(
        f"{lab.root}: {rows:,} simulated rows in {arguments.series:,} series. truth.csv has their true errors.",
        f'Next: incerta run --lab "{lab.root}"',
    )
    return 0
