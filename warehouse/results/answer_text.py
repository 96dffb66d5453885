"""A lookup's answer in words, for the command and the app. It imports neither polars nor the pipeline."""

import re
from typing import Any

from contracts.language import Language, Message, Number, Word, translatable
from transforms.reporting.conformity import SITUATIONS, STATEMENTS
from transforms.reporting.sampling_notes import SAMPLING_NOTES
from warehouse.results.accounts import approval_lines

_DERIVATIONS = {
    "model": translatable("from the range model"),
    "interpolated": translatable("from the figures at its levels"),
    "range": translatable("the figure of its range"),
    "carried_below": translatable("carried down from the lowest level"),
    "carried_above": translatable("carried up from the highest level"),
    "detection_limit": translatable("from the detection limit and the lowest level"),
    "given": translatable("the figure that was given for approval"),
}
_DECISIONS = {"accept": translatable("accept"), "reject": translatable("reject")}
_TERMS = {
    "u_poisson_log": translatable("the colonies counted"),
    "u_confirmation_log": translatable("their confirmation"),
    "u_mpn_log": translatable("the MPN"),
}
_PLACES = {"result": translatable("U at the result"), "limit": translatable("U at the limit")}


def lookup_lines(answer: dict[str, Any], title: str, words: Language) -> list[str]:
    """The report line first."""
    if answer["is_below_loq"]:
        lines: list[Any] = [
            _in_mark(answer["statement"], answer["unit"], words),
            Message("The result is under the limit of quantification, so it has no ± U."),
        ]
    elif answer["expanded_u"] is None:
        lines = [Message("No uncertainty can be stated: {}.", Word(answer["reason"]))]
    else:
        line = answer["statement"] and _in_mark(answer["statement"], answer["unit"], words)
        lines = [line or Message("No report line: {}.", Word(answer["note"])), _derivation(answer)]
        lines += _count_lines(answer)
        lines.append(Message(SAMPLING_NOTES[answer["includes_sampling"]]))
    lines += _origin(answer, title)
    if "declared_u" in answer and answer["expanded_u"]:
        declared = _in_mark(answer["declared_statement"], answer["unit"], words)
        lines.append(Message("With the laboratory's declared U: {}", declared))
        lines.append(Message("To make that the U of lookups and decisions, approve it: incerta approve --u-pct"))
    lines += _doubts(answer)
    if answer["expanded_u"] and answer["correction_factor"] not in (None, 1):
        factor = Number(answer["correction_factor"])
        lines.append(Message("It holds for a result that is already corrected for bias, by a factor of {}.", factor))
    return [words.message(line) for line in lines]


def _in_mark(statement: str, unit: str, words: Language) -> str:
    """With the language's decimal mark in its numbers, and the unit as it is."""
    parts = statement.split(f" {unit}", 1) if unit else [statement]
    return f" {unit}".join(re.sub(r"(?<=\d)\.(?=\d)", words.decimal_mark, part) for part in parts)


def _derivation(answer: dict[str, Any]) -> Message:
    u: Any = Number(answer["expanded_u"])
    how: Any = Word(_DERIVATIONS[answer["derived_from"]])
    if answer["approach"] == "iso_19036" and answer["derived_from"] != "given":
        how = Message("the same at every level")
    if answer["is_log"]:
        u = Message(
            "{} in log10 (a factor of {})", Number(answer["expanded_u_log"]), Number(answer["uncertainty_factor"])
        )
    elif answer["expanded_u_pct"]:
        u = Message("{} ({})", u, Number(answer["expanded_u_pct"], 3, "%"))
    if answer["model"]:
        how = Message("{} ({})", how, Word(answer["model"]))
    return Message("U = {} before rounding, {}; approach {}.", u, how, answer["approach"])


def _count_lines(answer: dict[str, Any]) -> list[Message]:
    terms = [Message("{} ({})", Word(what), Number(answer[name], 3)) for name, what in _TERMS.items() if name in answer]
    lines = [Message("It includes, as standard uncertainties in log10: {}.", terms)] * bool(terms)
    if answer["approach"] == "iso_19036" and not {"u_poisson_log", "u_mpn_log"} & set(answer):
        lines.append(Message("Give this result's colonies or MPN tubes: with few of them, the interval is wider."))
    return lines


def _origin(answer: dict[str, Any], title: str) -> list[Message]:
    if answer["approval_id"] is None:
        lines = [Message("{}, run {} of {} UTC.", title, answer["run_id"], answer["published_at"][:16])]
        return lines + [Message("That run left out the results after {}.", answer["as_of"])] * bool(answer["as_of"])
    first, *rest = approval_lines(answer["approval"])
    lines = [Message("{}. {}", title, first), *rest]
    if answer["earlier_approval_id"]:
        when = answer["approval"]["approved_at"][11:16]
        lines.append(Message("Until {} UTC that day, approval {} held.", when, answer["earlier_approval_id"]))
    return lines + [Message("Note: {}", warning) for warning in answer["approval_warnings"]]


def _doubts(answer: dict[str, Any]) -> list[Message]:
    if answer["status"] != "provisional":
        return []
    reasons = list(answer["doubt_messages"])
    if "outside_supported_range" in answer["doubts"]:
        reach = Number(answer["supported_from"]), Number(answer["supported_to"], 4, answer["unit"])
        reasons.insert(0, Message("the result is outside the range that the QC data supports, {} to {}.", *reach))
    if "detection_limit_unconfirmed" in answer["doubts"]:
        reasons.insert(
            0, Message("U follows from the detection limit alone. Duplicates or a blank this low would confirm it.")
        )
    codes = answer["doubts"] or Message("see the findings")
    return [Message("Provisional ({}):", codes), *(Message("{}{}", "  - ", reason) for reason in reasons)]


def conformity_lines(answer: dict[str, Any], words: Language) -> list[str]:
    if "decision" not in answer:
        return []
    if answer["decision"] is None:
        return [words.say("No decision: there is no U where the rule needs one.")]
    chance = f"{100 * answer['probability_of_conformity']:.1f}".replace(".", words.decimal_mark)
    decision, place = Word(_DECISIONS[answer["decision"]]), Word(_PLACES[answer["u_at"]])
    if answer["guard_band"]:
        band = Message("of {} × U", Number(answer["guard_band"]))
    else:
        band = Message("for a probability of {}", Number(answer["guard_probability_pct"], 8, "%"))
    lines = [
        words.say("Situation {}: {}.", answer["situation"], Word(SITUATIONS[answer["situation"]])),
        words.say("Decision: {} (rule {}, {}).", decision, answer["rule"], place),
        words.say("Probability of conformity: {} %.", chance),
        words.say("Statement (ILAC G8): {}, with a guard band {}.", Word(STATEMENTS[answer["ilac_statement"]]), band),
    ]
    for side, template in (
        ("upper", translatable("With the upper limit at {}, results up to {} are accepted.")),
        ("lower", translatable("With the lower limit at {}, results down to {} are accepted.")),
    ):
        if (furthest := answer.get(f"{side}_acceptance_limit")) is not None:
            lines.append(words.say(template, Number(answer[f"{side}_limit"], 6), Number(furthest, 6)))
    return lines
