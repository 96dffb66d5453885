"""Add QC data from LIMS exports or workbooks.

It works out how to read the files and shows what it found. If you agree, it copies them to the inbox, and remembers
the layout for the next files like them.
"""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from flows.commands.options import add_json, add_lab, existing_file
from flows.output import printable, say

if TYPE_CHECKING:
    from transforms.importing.offers import Outcome, Proposal
    from transforms.importing.questions import Question

_HOW = {
    "new": "a new layout",
    "described": "read by its description in incerta.toml",
    "standard": "a standard deliverable",
    "headers": "read by its usual headers",
    "companion": "goes with another of these files",
}


def _answer(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not (key.strip() and value.strip()):
        raise ArgumentTypeError(f"write {text} as KEY=VALUE, like date_order=dmy")
    return key.strip(), value


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        type=existing_file,
        help="exports from a LIMS or an instrument, or workbooks",
    )
    parser.add_argument(
        "--yes",
        action="store_true",
        help="import without asking; if a question needs your answer, it is listed and nothing is guessed",
    )
    parser.add_argument(
        "--answer", metavar="KEY=VALUE", type=_answer, action="append", default=[],
        help="answer a question that import has listed, or correct how it reads a file; may be repeated",
    )  # fmt: skip
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from transforms.importing.proposal import propose
    from warehouse.importing import inbox_folders, known_analytes, offers_of, save

    lab, answers, paths = arguments.lab, dict(arguments.answer), list(dict.fromkeys(arguments.files))
    if lab.root.exists():
        lab.require()
    can_ask = sys.stdin.isatty() and not arguments.json
    settings, offers = lab.settings(), offers_of(lab, paths, answers)
    known, folders = known_analytes(lab, settings, offers), inbox_folders(lab)
    proposal = propose(offers, settings, answers, known, folders)
    while proposal.questions and can_ask:
        if not proposal.is_sketch:
            _show_reading(proposal)
        if not (answer := _ask(proposal.questions[0])):
            break
        answers[key := proposal.questions[0].key] = answer
        offers = offers_of(lab, paths, answers) if key == "encoding" else offers
        proposal = propose(offers, settings, answers, known, folders)
    if not arguments.json:
        _show(proposal)
    is_ready = not proposal.questions and any(not outcome.refusal for outcome in proposal.files)
    is_saved = is_ready and (arguments.yes or (can_ask and _input("\nImport this? [y/n] ").lower().startswith("y")))
    if is_saved:
        save(lab, proposal, paths)
    if arguments.json:
        print(json.dumps(_as_json(proposal) | {"saved": is_saved}, ensure_ascii=False, indent=2, default=str))
    elif is_saved:
        say("", *(f"Imported {one.place}" for one in proposal.files if not one.refusal))
        say(f'Next: incerta run --lab "{lab.root}"')
    else:
        say("", "Nothing was saved." + " To accept this, add --yes." * (is_ready and not can_ask))
    return 2 if proposal.questions else 3 if any(outcome.refusal for outcome in proposal.files) else 0


def _input(prompt: str) -> str:
    try:
        return input(printable(prompt)).strip()
    except EOFError:
        return ""


def _ask(question: "Question") -> str:
    """Until the answer is one of the choices, or its number. An empty line gives up."""
    say("", question.text, *(f"  {number}. {choice}" for number, choice in enumerate(question.choices, 1)))
    choices = {str(number): choice for number, choice in enumerate(question.choices, 1)}
    choices |= {choice.lower(): choice for choice in question.choices}
    while (answer := _input("> ")) and choices and answer.lower() not in choices:
        say("Type one of those, or its number.")
    return choices.get(answer.lower(), answer)


def _show(proposal: "Proposal") -> None:
    if not proposal.is_sketch:
        _show_reading(proposal)
    if proposal.questions:
        say(*[""] * (not proposal.is_sketch), "The files do not tell this. Answer each with --answer KEY=VALUE:")
        for key, text, choices, _ in proposal.questions:
            say("", f"  {text}", f'    --answer "{key}={" | ".join(choices) or "..."}"')


def _show_reading(proposal: "Proposal") -> None:
    from transforms.importing.account import account_of, in_words

    for outcome in proposal.files:
        if outcome.refusal:
            say("", f"{outcome.offer.name} cannot be imported: {outcome.refusal}.")
            continue
        title = f" ({outcome.sheets[0].title})" if outcome.how == "standard" else ""
        lines = [*(in_words(account_of(outcome.sheets)) if outcome.sheets else ()), *outcome.remarks]
        say("", f"{outcome.offer.name}: {_HOW[outcome.how]}{title}", *(f"  {line}" for line in lines))
    if proposal.log_series:
        say("", "To keep those counts off the log scale: --answer log_basis=no")
    for column, aliases in proposal.aliases.items():
        say("", f"Names that probably mean one {column} (--answer aliases=no keeps them apart):")
        say(*(f"  {other} = {name}" for other, name in aliases.items()))


def _as_json(proposal: "Proposal") -> dict[str, Any]:
    from contracts.settings.writing import source_text

    is_settled = not proposal.is_sketch
    return {
        "questions": [question._asdict() for question in proposal.questions],
        "files": [_file_json(outcome) for outcome in proposal.files if is_settled],
        "description": "\n".join(map(source_text, proposal.sources)) if is_settled else None,
        "aliases": proposal.aliases,
        "log_series": proposal.log_series,
    }


def _file_json(outcome: "Outcome") -> dict[str, Any]:
    from transforms.importing.account import account_of

    place = None if outcome.refusal else outcome.place
    about = {"file": outcome.offer.name, "how": outcome.how, "place": place, "refusal": outcome.refusal}
    return about | account_of(outcome.sheets) | {"remarks": outcome.remarks}
