"""Show how a file would be read, without storing it.

It also lists the rows that would be rejected, and why.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from contracts.errors import UsageError, nearest
from flows.commands.options import add_json, add_lab, existing_file
from flows.output import say, show_table


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=existing_file, help="a CSV file or workbook of QC data")
    parser.add_argument(
        "--kind", help="read it as this kind of QC data, such as control_results (default: by its folder or headers)"
    )
    parser.add_argument("--rows", metavar="N", type=int, default=3, help="how many rows to show as read (default: 3)")
    add_json(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from contracts.inputs import KINDS

    if arguments.kind and arguments.kind not in KINDS:
        raise UsageError(f'"{arguments.kind}" is not a kind of input. Did you mean "{nearest(arguments.kind, KINDS)}"?')
    from warehouse.inspection import inspect_file

    report = inspect_file(arguments.lab, Path(arguments.file), arguments.kind, arguments.rows)
    if arguments.json:
        print(json.dumps(report, ensure_ascii=False, indent=2, default=str))
    elif report["refusal"]:
        say(f"{report['file']} would be refused: {report['refusal']}.")
        if "`incerta import`" in report["refusal"]:
            say("", f'To work out its layout: incerta import "{report["file"]}" --lab "{arguments.lab.root}"')
    elif not report["sheets"]:
        say(f"{report['file']} goes with another file beside it, and holds no results of its own.")
    else:
        from transforms.importing.account import taken_in_words

        for sheet in report["sheets"]:
            _show_sheet(sheet)
        say(
            "",
            "A run would store, less any rows that it has already:",
            *(f"  {line}" for line in taken_in_words(report)),
        )
        say(*(f"Doubt: {message}." for message in report["doubts"]))
    return 3 if report["refusal"] else 0


def _show_sheet(sheet: dict[str, Any]) -> None:
    form = ("sheet", "encoding", "delimiter", "header_row", "decimal_mark", "rows_skipped")
    say(", ".join(f"{name.replace('_', ' ')}: {sheet[name]!r}" for name in form if sheet[name]), *sheet["notes"])
    for table in (table for table in sheet["tables"] if table["rows_read"] or len(sheet["tables"]) == 1):
        order = f", date order {table['date_order']}" if table["date_order"] else ""
        say(
            f"\n{table['kind']}: {table['rows_read']:,} rows read = {table['rows_accepted']:,} accepted "
            f"({table['rows_censored']:,} censored) + {table['rows_rejected']:,} rejected{order}",
            *(f"  {name} <- {header}" for name, header in table["columns"].items() if header),
        )
        if rows := table["first_rows"]:
            names = list(dict.fromkeys(name for row in rows for name in row))
            show_table(names, [[row.get(name) for name in names] for row in rows])
        for reject in table["first_rejects"]:
            say(f"  row {reject['row_number']}: {reject['reason']}.")
