"""The document for a periodic review of all series."""

from collections.abc import Mapping, Sequence
from datetime import date

from duckdb import DuckDBPyConnection

from contracts.language import Language
from transforms.reporting.curve import Piece
from transforms.reporting.sampling_notes import SAMPLING_NOTES
from warehouse.papers.comparison import STATES, review_rows, tally
from warehouse.papers.printing import template
from warehouse.papers.published import Row, published_run


def review_document(
    database: DuckDBPyConnection,
    laboratory: str,
    words: Language,
    today: date,
    approvals: Sequence[Row] = (),
    curves: Mapping[int, Sequence[Piece]] | None = None,
) -> str:
    """One HTML page. `approvals` are being made now, with `curves`, and count as in force."""
    rows = review_rows(database, today, words, approvals, curves)
    return review_page(rows, published_run(database), laboratory, words, today)


def review_page(rows: Sequence[Row], run: Row, laboratory: str, words: Language, today: date) -> str:
    """The same, from the comparison's rows."""
    return template("review.html", words, laboratory).render(
        sampling_notes=SAMPLING_NOTES,
        today=today,
        run=run,
        tally=tally(rows, words),
        states={state: words.say(label) for state, label in STATES.items()},
        with_u=[row for row in rows if row["state"] not in ("no_u", "retired")],
        without_u=[row for row in rows if row["state"] == "no_u"],
        retired=[row for row in rows if row["state"] == "retired"],
    )
