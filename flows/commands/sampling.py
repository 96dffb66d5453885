"""Work out a sampling plan that allows for the uncertainty.

The plans are those of Codex CXG 54, for accepting or rejecting a lot of goods.
"""

import json
from argparse import ArgumentParser, Namespace

from contracts.errors import UsageError
from flows.commands.options import add_json, add_lab, add_method_and_matrix, count, non_negative, number, positive
from flows.output import say
from transforms.reporting.sampling import bulk_goods, packaged_items


def arguments(parser: ArgumentParser) -> None:
    plans = parser.add_subparsers(dest="plan", required=True)
    items = plans.add_parser("items", help="how many more packaged items to sample, to allow for the uncertainty")
    items.add_argument("--n", type=count, required=True, help="the number of items that the plan asks for")
    items.add_argument("--sigma", type=positive, required=True, help="the standard deviation (SD) between items")
    bulk = plans.add_parser("bulk", help="the overall standard deviation (SD) of a plan for bulk goods")
    bulk.add_argument("--n-i", type=count, required=True, help="increments in a composite sample")
    bulk.add_argument("--n-t", type=count, required=True, help="test samples from a composite sample")
    bulk.add_argument("--n-m", type=count, required=True, help="measurements on a test sample")
    bulk.add_argument("--sigma-i", type=non_negative, required=True, help="the SD between increments")
    bulk.add_argument("--sigma-p", type=non_negative, required=True, help="the SD between test samples")
    bulk.add_argument(
        "--interval",
        metavar="D",
        type=positive,
        help="the discrimination interval: the distance between the acceptable and the rejectable quality level",
    )
    for plan in (items, bulk):
        origin = plan.add_mutually_exclusive_group(required=True)
        origin.add_argument("--sigma-m", type=positive, help="the SD of measurement")
        origin.add_argument(
            "--analyte", help="or use this analyte's combined standard uncertainty, at the concentration --at"
        )
        plan.add_argument(
            "--at", metavar="C", type=number, help="with --analyte: the concentration, in the unit of its QC data"
        )
        add_method_and_matrix(plan)
        add_json(plan)
        add_lab(plan)


def main(arguments: Namespace) -> int:
    sigma_m = arguments.sigma_m or _from_series(arguments)
    if arguments.plan == "items":
        plan = packaged_items(arguments.n, arguments.sigma, sigma_m)
        lines = [
            f"Sample size: {plan['sample_size']} (γ = {plan['gamma']:.3g}, σ_m = {sigma_m:.4g})",
            "This holds only if the method's bias is negligible.",
        ]
    else:
        plan = bulk_goods(
            arguments.n_i,
            arguments.n_t,
            arguments.n_m,
            arguments.sigma_i,
            arguments.sigma_p,
            sigma_m,
            arguments.interval,
        )
        lines = [
            f"σ₀ = {plan['sigma_0']:.3g}" + (f", d₀ = {plan['d_0']:.3g}" if plan["d_0"] else ""),
            f"Measurement (σ_M = {sigma_m:.4g}) "
            f"{'dominates' if plan['measurement_dominates'] else 'does not dominate'}.",
            "Read the adjusted n_T and n_M for d₀ in ISO 10725; Incerta does not have its table.",
        ]
    say(*([json.dumps(plan, indent=2)] if arguments.json else lines))
    return 0


def _from_series(arguments: Namespace) -> float:
    from transforms.reporting.curve import Curve
    from warehouse.publication.reader import open_published
    from warehouse.results.lookup import find_series

    if arguments.at is None:
        raise UsageError("--analyte needs --at, the concentration to take the uncertainty at.")
    with open_published(arguments.lab) as database:
        series = find_series(database, arguments.analyte, arguments.method, arguments.matrix)
        u_c = Curve(series.rows("uncertainty_curves")).standard_u(arguments.at)
    if u_c is None:
        raise UsageError(f"{series.title} has no uncertainty at {arguments.at:g}. See its findings, or give --sigma-m.")
    return u_c
