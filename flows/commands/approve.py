"""Approve an uncertainty for use on test reports.

The approved U stays as it is until you approve another. Each nightly run checks it against the newest QC data.
"""

from argparse import ArgumentParser, Namespace

from contracts.errors import UsageError
from flows.commands.options import add_method_and_matrix, count, iso_date, positive
from flows.commands.signing import add_signature, desk, put_in_force
from flows.output import say
from transforms.cells.keys import title

LISTED = 20


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("analyte", metavar="ANALYTE", nargs="?", help="the analyte to approve; or give --all")
    add_method_and_matrix(parser)
    parser.add_argument(
        "--all", action="store_true", help="approve every series that can be approved, and list the others"
    )
    parser.add_argument(
        "--u-pct",
        metavar="X",
        type=positive,
        help="approve a U of X %% at every concentration, in place of the calculated U",
    )
    parser.add_argument(
        "--u-log",
        metavar="X",
        type=positive,
        help="approve a U of X in log10, for a series on a log basis, such as counts",
    )
    parser.add_argument(
        "--u",
        metavar="X",
        type=positive,
        help="approve a U of X in the series' unit; with --u-pct too, the larger of the two applies",
    )
    parser.add_argument(
        "--review-by",
        metavar="DATE",
        type=iso_date,
        help="when the approval is due for review (default: a year from today)",
    )
    parser.add_argument("--accept-doubts", action="store_true", help="approve a U even though it is provisional")
    parser.add_argument(
        "--accept-narrower", action="store_true", help="approve your own U even though the QC data gives a larger one"
    )
    parser.add_argument(
        "--run", metavar="N", type=count, help="approve only if the figures have not changed since this run"
    )
    add_signature(parser)


def main(arguments: Namespace) -> int:
    from warehouse.decisions.approving import Terms, approve

    if arguments.all == bool(arguments.analyte) or (arguments.all and (arguments.method or arguments.matrix)):
        raise UsageError("name one series, or give --all.")
    if arguments.all and arguments.u:
        raise UsageError("--u is in one series' unit, so it cannot go with --all. Use --u-pct, or name a series.")
    lab, words = arguments.lab, arguments.lab.language()
    terms = Terms(
        arguments.u, arguments.u_pct, arguments.review_by, arguments.accept_doubts, arguments.accept_narrower,
        arguments.run, arguments.u_log,
    )  # fmt: skip
    with desk(arguments, words) as at:
        done = approve(at, None if arguments.all else [(arguments.analyte, arguments.method, arguments.matrix)], terms)
    for one in done.approvals[:LISTED]:
        name = title(one["analyte"], one["method"], one["matrix"])
        say(
            words.say(
                "Approval {}: {}, from run {}, to be reviewed by {}.",
                one["approval_id"],
                name,
                one["run_id"],
                one["review_by"],
            )
        )
    if arguments.all:
        say(words.say("Series approved: {}. Not approved: {}.", len(done.approvals), len(done.passed_over)))
        say(
            *(f"  {words.message(why)}" for why in done.passed_over[:LISTED]),
            *["  …"] * (len(done.passed_over) > LISTED),
        )
    if not done.approvals:
        return 2
    say(words.say("To print: {}", str(lab.published / (done.review or done.approvals[0]["record"]))))
    return put_in_force(arguments, words)
