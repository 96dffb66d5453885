"""Test this installation against published worked examples.

It writes a dated report, for your records of software validation.
"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from datetime import datetime
from pathlib import Path

from contracts.errors import UsageError
from flows.commands.options import add_lab
from flows.output import progress, say, show_table
from warehouse.durable import drafted


def arguments(parser: ArgumentParser) -> None:
    add_lab(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="where to write the report (default: validation-DATE.html in the lab folder)",
    )


def main(arguments: Namespace) -> int:
    when = datetime.now().astimezone()
    target = arguments.output or arguments.lab.root / f"validation-{when:%Y-%m-%d-%H%M%S}.html"
    if not target.parent.is_dir():
        raise UsageError(f"there is no folder {target.parent} for the report. Check --lab or --output.")
    if target.exists():
        raise UsageError(f"{target} exists, and a validation record is never overwritten. Choose another name.")

    from flows.validation import validate
    from flows.validation.record import cells, record, verdict

    progress("Running the worked examples in a scratch lab")
    outcomes = validate()
    with drafted(target) as draft:
        draft.write_text(record(outcomes, when), encoding="utf-8")
    failures = [outcome for outcome in outcomes if not outcome.passed]
    tried, failed = (Counter(outcome.case.source for outcome in some) for some in (outcomes, failures))
    show_table(("source", "figures", "failed"), ((source, n, failed[source]) for source, n in tried.items()))
    if failures:
        say("")
        show_table(("figure", "expected", "within", "obtained"), (cells(outcome)[:4] for outcome in failures))
    say("", verdict(outcomes), f"Report: {target}")
    return 1 if failures else 0
