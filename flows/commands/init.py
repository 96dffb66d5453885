"""Make an empty lab folder for your own data.

It gets a settings file with comments, an inbox, and a template for each kind of QC data.
"""

from argparse import ArgumentParser, Namespace

from contracts.errors import UsageError
from flows.commands.options import lab_folder
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("lab", metavar="DIR", type=lab_folder, help="the folder to make")


def main(arguments: Namespace) -> int:
    from warehouse.new_lab import make_lab

    lab = arguments.lab
    if lab.root.is_file():
        raise UsageError(f"{lab.root} is a file. Name a folder.")
    make_lab(lab)
    say(
        f"The lab is ready in {lab.root}",
        f'  1. incerta import FILE... --lab "{lab.root}"',
        "     Or fill in the files of templates/, and put them in the folders under inbox/.",
        "  2. Change what you need in incerta.toml.",
        f'  3. incerta run --lab "{lab.root}"',
    )
    return 0
