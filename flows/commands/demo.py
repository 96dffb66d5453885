"""Make a simulated laboratory to look around in.

It has two years of QC data, approved uncertainties, and one analyte in trouble.
"""

from argparse import ArgumentParser, Namespace
from datetime import date

from flows.commands.options import add_no_prefect, lab_folder
from flows.commands.run import run_lab
from flows.output import progress, without_progress


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("lab", metavar="DIR", type=lab_folder, help="a new or empty folder, or that of an earlier demo")
    parser.add_argument(
        "--examples", action="store_true",
        help="make another lab: the published worked examples, and simulated data with many planted troubles",
    )  # fmt: skip
    add_no_prefect(parser)


def main(arguments: Namespace) -> int:
    from flows.demo import has_examples, make_demo
    from flows.demo.sample_lab import is_sample_lab, make_sample_lab
    from flows.demo.screen import show_examples, show_sample_lab

    lab, with_prefect = arguments.lab, not arguments.no_prefect
    if arguments.examples or has_examples(lab):
        make_demo(lab)
        summary = run_lab(lab, with_prefect=with_prefect)
        show_examples(lab, summary)
        return summary.exit_status

    if not is_sample_lab(lab):
        lab.require_empty()
        progress("Simulating two years of QC data, and approving the earlier figures")
        make_sample_lab(lab, date.today())
    progress("Calculating tonight's figures" + " with Prefect, which can take half a minute to start" * with_prefect)
    with without_progress():
        summary = run_lab(lab, with_prefect=with_prefect)
    show_sample_lab(lab, summary)
    return summary.exit_status
