"""Add the uncertainty to each row of a file of results.

The file is a CSV file or a workbook. It is not changed: a copy is written.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from contracts.errors import Refusal, UsageError
from flows.commands.answers import add_nightly, add_specification, specification
from flows.commands.options import add_lab, existing_file, output_file
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", type=existing_file, help="the results, with at least the columns analyte and value"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=output_file, required=True, help="the .csv or .xlsx file to write"
    )
    add_specification(parser)
    add_nightly(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.results.annotated_file import annotate_file

    source: Path = arguments.file
    if arguments.output.exists() and arguments.output.samefile(source):
        raise UsageError("the output would overwrite the results. Name another file with -o.")
    try:
        total, reasons = annotate_file(
            arguments.lab, source, arguments.output, specification(arguments), nightly=arguments.nightly
        )
    except Refusal as refusal:
        raise UsageError(f"{source} cannot be annotated: {refusal}.") from None
    say(f"{arguments.output}: {total - sum(reasons.values()):,} of {total:,} results have an uncertainty.")
    for reason, count in list(reasons.items())[:10]:
        say(f"  {count:,}: {reason}")
    return 0
