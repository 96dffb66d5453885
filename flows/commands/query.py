"""Ask the published tables a question in SQL.

It changes nothing.
"""

import csv
import json
import math
import sys
from argparse import ArgumentParser, Namespace
from decimal import Decimal

from contracts.errors import UsageError
from flows.commands.options import add_lab
from flows.output import show_table
from warehouse.publication.spreadsheet import as_csv_text


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("sql", metavar="SQL", help='for example: "SELECT * FROM uncertainty"')
    parser.add_argument(
        "--format",
        choices=("table", "csv", "excel", "json"),
        default="table",
        help="how to print the rows (default: table). excel is CSV with a byte-order mark, which Excel needs for µ",
    )
    add_lab(parser)


def main(arguments: Namespace) -> int:
    import duckdb

    from warehouse.publication.reader import open_published

    with open_published(arguments.lab) as database:
        try:
            result = database.execute(arguments.sql)
        except duckdb.Error as error:
            raise UsageError(f"the query failed. {error}\nSHOW TABLES lists the tables.") from None
        if result is None or not result.description:
            raise UsageError('there is no query to run. Try: incerta query "SELECT * FROM uncertainty"')
        columns, rows = [column[0] for column in result.description], result.fetchall()
    if arguments.format == "json":
        names = [
            name if name not in columns[:i] else f"{name}_{columns[:i].count(name)}" for i, name in enumerate(columns)
        ]
        records = [dict(zip(names, map(_for_json, row), strict=True)) for row in rows]
        print(json.dumps(records, ensure_ascii=False, indent=2, default=str))
    elif arguments.format in ("csv", "excel"):
        sys.stdout.write("\ufeff" if arguments.format == "excel" else "")
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [columns, *([as_csv_text(cell) for cell in row] for row in rows)]
        )
    else:
        show_table(columns, rows)
    return 0


def _for_json(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
