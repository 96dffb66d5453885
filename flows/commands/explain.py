"""A series' calculation step by step, with its numbers and evidence."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from flows.commands.options import add_lab, add_series
from flows.output import say

if TYPE_CHECKING:
    import polars as pl

    from warehouse.results.lookup import PublishedSeries

ROWS_SHOWN = 20


def arguments(parser: ArgumentParser) -> None:
    add_series(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from transforms.explanation import TABLES, Explanation
    from warehouse.publication.reader import open_published
    from warehouse.results.lookup import find_series

    with open_published(arguments.lab) as database:
        series = find_series(database, arguments.analyte, arguments.method, arguments.matrix)
        tables = {name: _with_every_column(name, series.frame(name)) for name in TABLES}
        steps = Explanation(tables, {}).sections().select("section", "text").rows()
        lacking = [
            f"{row['approach']}: {row['reason']}"
            for row in series.rows("approach_availability", "AND NOT is_available")
        ]
        sections = [
            *((title, text.split("\n")) for title, text in steps),
            ("Approaches that give no figure", lacking),
            (
                "Recommended by LNE's diagram",
                [f"{row['recommended_approach'] or 'none'}: {row['reason']}" for row in series.rows("recommendations")],
            ),
            (
                "Rows left out",
                _left_out(series, sorted({row["kind"] for row in series.rows("data_summary") if row["unused_reason"]})),
            ),
            ("Findings", [f"{row['severity']}: {row['message']}" for row in series.rows("findings")]),
        ]
    say(f"{series.title}{series.unit and ', in ' + series.unit}; run {tables['uncertainty']['run_id'][0]}")
    for title, lines in sections:
        if lines:
            say("", title, *(f"  {line}" for line in lines))
    return 0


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
