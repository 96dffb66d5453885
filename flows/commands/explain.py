"""Show how the uncertainty of an analyte was calculated.

Each step comes with its numbers and the QC data behind them.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from flows.commands.options import add_lab, add_series, count, iso_date
from flows.output import say

if TYPE_CHECKING:
    import polars as pl

    from warehouse.results.lookup import PublishedSeries

ROWS_SHOWN = 20


def arguments(parser: ArgumentParser) -> None:
    add_series(parser)
    past = parser.add_mutually_exclusive_group()
    past.add_argument("--run", metavar="N", type=count, help="show the calculation of this earlier run")
    past.add_argument(
        "--on", metavar="DATE", type=iso_date, help="show the calculation as it was at the end of that day"
    )
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.publication.reader import open_published
    from warehouse.results.lookup import find_series

    names = arguments.analyte, arguments.method, arguments.matrix
    if not (arguments.run or arguments.on):
        with open_published(arguments.lab) as database:
            _explain(find_series(database, *names))
        return 0
    from warehouse.lock import locked_briefly
    from warehouse.retrospect import run_in_force, series_of_run
    from warehouse.store.opening import open_store, require_store

    require_store(arguments.lab)
    with locked_briefly(arguments.lab), open_store(arguments.lab) as store:
        series, is_same = series_of_run(store, arguments.run or run_in_force(store, arguments.on), *names)
    _explain(series)
    if not is_same:
        say("", "This is not what that run published. To see the differences: incerta replay RUN_ID")
    return 0 if is_same else 1


def _explain(series: "PublishedSeries") -> None:
    from transforms.explanation import TABLES, Explanation

    tables = {name: _with_every_column(name, series.frame(name)) for name in series.present(TABLES)}
    steps = Explanation(tables, {}).sections().select("section", "text").rows()
    lacking = [
        f"{row['approach']}: {row['reason']}" for row in series.rows("approach_availability", "AND NOT is_available")
    ]
    recommended = [
        f"{row['recommended_approach'] or 'none'}: {row['reason']}" for row in series.rows("recommendations")
    ]
    findings = [
        f"{row['severity']}{' (acknowledged)' * row.get('is_acknowledged', False)}: {row['message']}"
        for row in series.rows("findings")
    ]
    sections = [
        *((title, text.split("\n")) for title, text in steps),
        ("Approaches that give no figure", lacking),
        ("Recommended by LNE's diagram", recommended),
        (
            "Rows left out",
            _left_out(series, sorted({row["kind"] for row in series.rows("data_summary") if row["unused_reason"]})),
        ),
        *_decided(series),
        ("Findings", findings),
    ]
    run = "".join(f"; run {run_id}" for run_id in tables["uncertainty"]["run_id"][:1])
    say(f"{series.title}{series.unit and ', in ' + series.unit}{run}")
    for title, lines in sections:
        if lines:
            say("", title, *(f"  {line}" for line in lines))


def _decided(series: "PublishedSeries") -> list[tuple[str, list[str]]]:
    from warehouse.publication.reader import has_table
    from warehouse.results.accounts import approval_lines, decision_line

    if not has_table(series.database, "decisions"):
        return []
    approval: list[str] = []
    for piece in series.approved_pieces()[:1]:
        approval += approval_lines(series.approval(piece["approval_id"]))
        approval += [
            f"At {row['level']:.4g} {series.unit}, the approved U is {row['approved_u']:.4g} {series.unit}"
            + (f" ({row['approved_u_pct']:.3g} %)" if row["approved_u_pct"] else "")
            for row in series.rows("uncertainty", "AND approved_u IS NOT NULL")
        ]
    decisions = series.rows("decisions_in_force", "ORDER BY decision_id")
    return [("Approval in force", approval), ("Decisions in force", list(map(decision_line, decisions)))]


def _with_every_column(table: str, rows: "pl.DataFrame") -> "pl.DataFrame":
    """A publication from before an upgrade lacks the newer columns."""
    import polars as pl

    from contracts.published import RESULTS

    return rows.with_columns(pl.lit(None, c.dtype).alias(c.name) for c in RESULTS[table].columns if c.name not in rows)


def _left_out(series: "PublishedSeries", kinds: list[str]) -> list[str]:
    """Those that somebody or something judged, rather than those that are merely old."""
    judged = f"AND unused_reason NOT IN ('outside_window', 'before_valid_from', 'after_as_of') LIMIT {ROWS_SHOWN + 1}"
    lines = [
        f"{', '.join(filter(None, (row['file'], row['sheet'])))}, row {row['row_number']}: {row['unused_reason']}"
        + (f" ({row['excluded']})" if row["excluded"] else "")
        for kind in kinds
        for row in series.rows(kind, judged)
    ]
    return lines[:ROWS_SHOWN] + ["… the input tables list the rest, under unused_reason"] * (len(lines) > ROWS_SHOWN)
