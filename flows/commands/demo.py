"""Make a sample lab, run it, and show its uncertainties."""

from argparse import ArgumentParser, Namespace

from flows.commands.options import add_no_prefect, lab_folder
from flows.commands.run import run_lab
from flows.output import say, show_table

_OVERVIEW = """
SELECT analyte, method, printf('%.4g', level)::DOUBLE AS level, unit, printf('%.3g', expanded_u)::DOUBLE AS U,
    round(expanded_u_pct, 1) AS "U %", bias_source AS bias, status
FROM uncertainty
"""


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("lab", metavar="DIR", type=lab_folder, help="a new or empty folder")
    add_no_prefect(parser)


def main(arguments: Namespace) -> int:
    from flows.demo import make_demo
    from warehouse.publication.reader import open_published

    lab = arguments.lab
    make_demo(lab)
    summary = run_lab(lab, with_prefect=not arguments.no_prefect)
    with open_published(lab) as database:
        overview = database.sql(_OVERVIEW)
        show_table(overview.columns, overview.fetchall())
    say(
        "",
        *summary.lines,
        "",
        "Series whose method says (simulated) are made-up data, with troubles planted on purpose. The others are",
        "published worked examples. Where to look next:",
        f"  {lab.root / 'README.txt'}",
        f'  incerta query --lab "{lab.root}" "SELECT * FROM uncertainty_at(\'Cadmium\', 2.5)"',
        f'  incerta lookup lead 20.195 --lab "{lab.root}"',
        "  incerta init my-lab",
    )
    return summary.exit_status
