"""The uncertainty of one result, rounded for a test report."""

from argparse import ArgumentParser, Namespace
from typing import Any

from flows.commands.answers import add_specification, show_answer, specification
from flows.commands.options import add_json, add_lab, add_series, number

_DERIVATIONS = {
    "model": "from the range model",
    "interpolated": "from the figures at its levels",
    "range": "the figure of its range",
    "carried_below": "carried down from the lowest level",
    "carried_above": "carried up from the highest level",
    "detection_limit": "from the detection limit and the lowest level",
}


def arguments(parser: ArgumentParser) -> None:
    add_series(parser)
    parser.add_argument("value", metavar="VALUE", type=number)
    parser.add_argument("--unit", help="the unit of the value, the limits and the answer (default: the series')")
    add_specification(parser)
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.publication.reader import open_published
    from warehouse.results.lookup import find_series, look_up

    with open_published(arguments.lab) as database:
        series = find_series(database, arguments.analyte, arguments.method, arguments.matrix)
        answer = look_up(series, arguments.value, arguments.unit, specification(arguments))
    show_answer(answer, _lines(answer, series.title), as_json=arguments.json)
    return 0 if answer["expanded_u"] or answer["statement"] else 1


def _lines(answer: dict[str, Any], title: str) -> list[str]:
    origin = f"{title}, run {answer['run_id']} of {answer['published_at'][:16]} UTC."
    if answer["is_below_loq"]:
        return [
            answer["statement"],
            "The result is under the limit of quantification, so it has no ± U.",
            origin,
            *_doubts(answer),
        ]
    if answer["expanded_u"] is None:
        return [f"No uncertainty can be stated: {answer['reason']}.", origin]
    percent = f" ({float(format(answer['expanded_u_pct'], '.3g')):g} %)" if answer["expanded_u_pct"] else ""
    how = _DERIVATIONS[answer["derived_from"]] + (f" ({answer['model']})" if answer["model"] else "")
    lines = [
        answer["statement"] or f"No report line: {answer['note']}.",
        f"U = {answer['expanded_u']:.4g}{percent} before rounding, {how}; approach {answer['approach']}.",
        origin,
    ]
    if "declared_u" in answer:
        lines.append(f"With the laboratory's declared U: {answer['declared_statement']}")
    lines += _doubts(answer)
    if answer["correction_factor"] not in (None, 1):
        lines.append(
            f"It holds for a result that is already corrected for bias, by a factor of "
            f"{answer['correction_factor']:.4g}."
        )
    return lines


def _doubts(answer: dict[str, Any]) -> list[str]:
    if answer["status"] != "provisional":
        return []
    reasons = list(answer["doubt_messages"])
    if "outside_supported_range" in answer["doubts"]:
        reach = f"{answer['supported_from']:.4g} to {answer['supported_to']:.4g} {answer['unit']}".strip()
        reasons.insert(0, f"the result is outside the range that the QC data supports, {reach}.")
    if "detection_limit_unconfirmed" in answer["doubts"]:
        reasons.insert(0, "U follows from the detection limit alone. Duplicates or a blank this low would confirm it.")
    return [
        f"Provisional ({', '.join(answer['doubts']) or 'see the findings'}):",
        *(f"  - {reason}" for reason in reasons),
    ]
