"""Write the stepped table of U in the layout of SENAITE's import sheet."""

from argparse import ArgumentParser, Namespace

from flows.commands.options import add_lab, output_file
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="OUT", type=output_file, required=True, help="an .xlsx or .csv file")
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.publication.reader import open_published, records
    from warehouse.results.senaite import STEPS, reportable, senaite_rows, write_senaite

    with open_published(arguments.lab) as database:
        steps = reportable(records(database, STEPS))
    rows, doubts = senaite_rows(steps), [step.get("doubts") for step in steps]
    write_senaite(arguments.output, rows, doubts)
    say(f"{arguments.output}: {len(rows):,} steps. SENAITE's importer appends, so clear each service's old rows first.")
    if n_doubted := sum(map(bool, doubts)):
        say(f"{n_doubted:,} of them are provisional, which SENAITE cannot show. The file lists their doubts.")
    return 0
