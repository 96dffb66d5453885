"""Tonight's figures beside the approved ones, and approving them."""

from datetime import date
from typing import Annotated, Any

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Form, Query
from fastapi.responses import Response

from contracts.errors import UsageError
from contracts.language import Message
from flows.app.fields import typed_date, typed_number
from flows.app.routes.report import record_page
from flows.app.series import all_series, chosen
from flows.app.site import Visiting
from transforms.cells.keys import name_key, page_id, series_key_of
from warehouse.database import scalar
from warehouse.decisions.approving import Names, Terms, approve
from warehouse.decisions.desk import open_desk
from warehouse.papers.comparison import STATES, review_rows
from warehouse.papers.published import published_run
from warehouse.papers.review import review_document
from warehouse.publication.reader import open_published, records
from warehouse.results.accounts import decision_line
from warehouse.results.lookup import NAMES

router = APIRouter()
A_PAGE = 100
_PRESSING_FIRST = """
WITH series AS (
    SELECT analyte, method, matrix, count(approval_id) > 0 AS is_approved, count(intercept) > 0 AS has_u
    FROM stated_curves GROUP BY ALL
)
SELECT analyte, method, matrix FROM series
LEFT JOIN (
    SELECT DISTINCT analyte, method, matrix, true AS is_pressing FROM findings
    WHERE code IN ('above_approved', 'review_due', 'approval_unusable', 'below_approved')
) USING (analyte, method, matrix)
ORDER BY is_pressing NULLS LAST, has_u DESC, is_approved, lower(analyte), method, matrix
"""
_OF_A_SERIES = ("uncertainty", "requirements", "findings", "approved_curves", "decisions_in_force")


@router.get("/review")
def review(visit: Visiting, search: str = "", only: str = "", page: Annotated[int, Query(ge=1)] = 1) -> Response:
    with open_published(visit.lab) as database:
        run, terms = published_run(database), name_key(search).split()
        keys = [
            key
            for key in database.sql(_PRESSING_FIRST).fetchall()
            if all(term in name_key(" ".join(key)) for term in terms) and only in ("", page_id(series_key_of(*key)))
        ]
        retired = records(database, "FROM decisions_in_force WHERE action = 'retire' ORDER BY decision_id")
        figures_of = scalar(database, "SELECT max(run_id) FROM uncertainty")
        shown = keys[(page - 1) * A_PAGE : page * A_PAGE]
        _narrow(database, shown)
        rows = {tuple(row[name] for name in NAMES): row for row in review_rows(database, date.today(), visit.words)}
    return visit.page(
        "review.html",
        rows=[rows[key] | {"id": page_id(series_key_of(*key))} for key in shown if key in rows],
        retired=[(one["decision_id"], visit.words.message(decision_line(one, with_series=True))) for one in retired],
        run=run, figures_of=figures_of, states=STATES, search=search, only=only, page=page, n_series=len(keys),
        n_pages=-(-len(keys) // A_PAGE),
    )  # fmt: skip


def _narrow(database: DuckDBPyConnection, keys: list[tuple[str, ...]]) -> None:
    """On this connection, the tables now hold only these series: a temporary table hides one of the same name."""
    columns = ", ".join(f"unnest(?::VARCHAR[]) AS {name}" for name in NAMES)
    database.execute(f"CREATE TEMP TABLE shown AS SELECT {columns}", [[key[n] for key in keys] for n in range(3)])
    for table in _OF_A_SERIES:
        database.execute(f"CREATE TEMP TABLE {table} AS FROM {table} SEMI JOIN shown USING ({', '.join(NAMES)})")


@router.get("/review/document")
def document(visit: Visiting) -> Response:
    laboratory = visit.lab.settings().publish.laboratory or visit.lab.root.name
    with open_published(visit.lab) as database:
        return record_page(review_document(database, laboratory, visit.lab.language(), date.today()))


@router.post("/review")
def approve_series(
    visit: Visiting,
    run_id: Annotated[int, Form()],
    reason: Annotated[str, Form()] = "",
    series: Annotated[list[str] | None, Form()] = None,
    scope: Annotated[str, Form()] = "chosen",
    by: Annotated[str, Form()] = "",
    u: Annotated[str, Form()] = "",
    u_unit: Annotated[str, Form()] = "%",
    review_by: Annotated[str, Form()] = "",
    accepts_doubts: Annotated[bool, Form()] = False,
    accepts_narrower: Annotated[bool, Form()] = False,
) -> Any:
    """`run_id` is the run whose figures were on the screen."""
    visit.require_approver(visit.name(by))
    if scope != "all" and not series:
        raise UsageError(Message("no series is ticked. Tick those that you approve."))
    figure, u_log = (None, typed_number(u)) if u_unit == "log10" else (typed_number(u), None)
    in_percent = u_unit == "%"
    if figure and not in_percent and (scope == "all" or len(series or ()) > 1):
        raise UsageError(Message("a U in a series' unit can be given for one series at a time. Tick just one."))
    terms = Terms(
        None if in_percent else figure,
        figure if in_percent else None,
        typed_date(review_by),
        accepts_doubts,
        accepts_narrower,
        run_id,
        u_log,
    )
    with open_desk(visit.lab, visit.signature(reason, by)) as desk:
        known = all_series(desk.published)
        names = [chosen(known, one).names for one in series or ()]
        wanted: list[Names] = [(one["analyte"], one["method"], one["matrix"]) for one in names]
        done = approve(desk, None if scope == "all" else wanted, terms)
    if not done.approvals:
        raise UsageError(Message("no series could be approved. The first: {}", done.passed_over[0]))
    ends = f"first={done.approvals[0]['approval_id']}&last={done.approvals[-1]['approval_id']}"
    return visit.then_run(f"/approvals?{ends}&passed_over={len(done.passed_over)}", same_date=True)


@router.get("/approvals")
def approvals(visit: Visiting, first: int = 0, last: int = 0, passed_over: int = 0, search: str = "") -> Response:
    """The newest, or those that were just made."""
    query = (
        "FROM approvals WHERE ($last = 0 OR approval_id BETWEEN $first AND $last) AND "
        "contains(lower(concat_ws(' ', analyte, method, matrix)), $search) ORDER BY approval_id DESC LIMIT $most"
    )
    with open_published(visit.lab) as database:
        published_run(database)
        rows = records(database, query, {"first": first, "last": last, "search": name_key(search), "most": 5 * A_PAGE})
    ending = f"-{first}-{last}.html" if last else ".html"
    reviews = [path.name for path in (visit.lab.published / "approvals").glob("review-*") if path.name.endswith(ending)]
    return visit.page(
        "approvals.html", rows=rows, is_receipt=bool(last), passed_over=passed_over, reviews=sorted(reviews)[::-1],
        search=search, is_cut=len(rows) == 5 * A_PAGE,
    )  # fmt: skip
