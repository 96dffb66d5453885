"""Compare the latest uncertainties with the approved ones.

It also writes the document to print and sign at a yearly review.
"""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from contracts.errors import UsageError
from flows.commands.options import add_json, add_lab
from flows.output import say, show_table
from warehouse.lab import Lab

if TYPE_CHECKING:
    from contracts.language import Language
    from warehouse.papers.published import Row

SERIES_SHOWN = 40


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=_html_file,
        help="where to write the document (default: in the lab's folder reviews; with --json, nowhere)",
    )  # fmt: skip
    add_json(parser)
    add_lab(parser)


def _html_file(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in (".html", ".htm"):
        raise ArgumentTypeError(f"{text} must end in .html. A browser can print it as a PDF")
    if not path.parent.is_dir():
        raise ArgumentTypeError(f"there is no folder {path.parent}")
    return path


def main(arguments: Namespace) -> int:
    from contracts.language import language
    from warehouse.papers.comparison import review_rows
    from warehouse.papers.published import published_run
    from warehouse.papers.review import review_page
    from warehouse.publication.reader import open_published

    lab = arguments.lab
    with open_published(lab) as database:
        settings = lab.settings()
        words, today = language(settings.defaults.language), date.today()
        run, rows = published_run(database), review_rows(database, today, words)
    path = arguments.output or (None if arguments.json else lab.root / "reviews" / _name(today, run))
    if path:
        _write(lab, path, review_page(rows, run, settings.publish.laboratory or lab.root.name, words, today))
    if arguments.json:
        answer = {"today": today, "run_id": run["run_id"], "as_of": run["as_of"], "document": path, "series": rows}
        print(json.dumps(answer, ensure_ascii=False, indent=2, default=str))
    else:
        _show(rows, run, words)
        say(words.say("The document to print and sign: {}", str(path)))
    return 0


def _name(today: date, run: "Row") -> str:
    return f"review-{today}-run-{run['run_id']}.html"


def _write(lab: Lab, path: Path, page: str) -> None:
    from warehouse.durable import drafted

    for folder in (lab.published, lab.warehouse, lab.inbox):
        if path.resolve().is_relative_to(folder.resolve()):
            raise UsageError(f"{path} is in {folder.name}/, which is not for documents. Name another place with -o.")
    try:
        path.parent.mkdir(exist_ok=True)
        with drafted(path) as draft:
            draft.write_text(page, encoding="utf-8")
    except OSError as error:
        raise UsageError(f"{path} cannot be written ({error.strerror}). Name another place with -o.") from None


def _show(rows: Sequence["Row"], run: "Row", words: "Language") -> None:
    from warehouse.papers.comparison import STATES, tally

    say(words.say("Run {} of {} UTC, Incerta {}", run["run_id"], run["finished_at"], run["version"]))
    if run["as_of"]:
        say(words.say("Results measured after {} are left out.", run["as_of"]))
    order = list(STATES)
    pressing = sorted(
        rows, key=lambda row: (row["state"] != "above", not row["is_review_due"], order.index(row["state"]))
    )
    headers = [
        words.say("Series"), words.say("Level"), words.say("Latest U"), words.say("Approved U"),
        words.say("Review by"), words.say("State"),
    ]  # fmt: skip
    show_table(headers, [_line(row, words) for row in pressing[:SERIES_SHOWN]])
    if len(rows) > SERIES_SHOWN:
        say(words.say("The document has all {} series.", len(rows)))
    say("", *(words.say("{}: {}", label, len(own)) for label, own, _ in tally(rows, words)))


def _line(row: "Row", words: "Language") -> list[str]:
    """At the level where the evidence is highest against the approved U; without an approval, the lowest level."""
    from transforms.cells.keys import title
    from warehouse.papers.comparison import STATES
    from warehouse.papers.printing import Numbers

    numbers, cells = Numbers(words), ["", "", ""]
    if levels := [level for level in row["levels"] if level["expanded_u"] or level["expanded_u_pct"]]:
        level = max(levels, key=lambda level: round(level["change_pct"] or 0, 6))
        cells = [
            "" if level["level"] is None else numbers.amount(level["level"], row["unit"]),
            numbers.u(level["expanded_u"], level["expanded_u_pct"], row["unit"], level["is_log"]),
            numbers.u(level["approved_u"], level["approved_u_pct"], row["unit"], level["approved_is_log"]),
        ]
    review_by = words.say("{}, due", row["review_by"]) if row["is_review_due"] else str(row["review_by"] or "")
    return [
        title(row["analyte"], row["method"], row["matrix"]),
        *cells,
        review_by,
        words.say(STATES[row["state"]]),
    ]
