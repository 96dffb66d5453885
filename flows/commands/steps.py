"""Write a table of U by concentration range, for a LIMS.

It has the layout of the import sheet of SENAITE.
"""

from argparse import ArgumentParser, Namespace

from flows.commands.answers import add_nightly
from flows.commands.options import add_lab, output_file
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=output_file, required=True, help="the .xlsx or .csv file to write"
    )
    add_nightly(parser)
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from warehouse.publication.reader import open_published
    from warehouse.results.senaite import export_steps

    with open_published(arguments.lab) as database:
        steps = export_steps(database, arguments.output, nightly=arguments.nightly)
    say(
        f"{arguments.output}: {len(steps):,} steps. SENAITE's importer appends, so clear each service's old rows first."
    )
    if n_approved := sum(bool(step.get("approval_id")) for step in steps):
        say(f"{n_approved:,} of them follow an approval, which the file names. Any others are tonight's figures.")
    if n_log := sum(bool(step.get("is_log")) for step in steps):
        say(
            f"{n_log:,} of them are on a log basis, and SENAITE can hold only ± U. They give the wider, upper half of "
            "the interval, without a count's own terms. Its lower end is too low: report the interval of `annotate`."
        )
    if n_doubted := sum(bool(step.get("doubts")) for step in steps):
        say(f"{n_doubted:,} of them are provisional, which SENAITE cannot show. The file lists their doubts.")
    return 0
