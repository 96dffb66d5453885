"""The lab of `incerta demo --examples`: published worked examples beside simulated data with planted troubles.

The lab of plain `incerta demo` is in `sample_lab`.
"""

from datetime import date, timedelta

import polars as pl

from flows.demo import aquaref, cecalait, lne, nordtest
from flows.demo.water_lab import SETTINGS, TROUBLES, water_lab
from warehouse.lab import Lab
from warehouse.new_lab import make_lab

EXAMPLES = {"nordtest": nordtest, "aquaref": aquaref, "lne": lne, "cecalait": cecalait}
_TITLE = "Incerta's demo lab"
_README = f"""{_TITLE}

Files named simulated_water_lab.csv hold SIMULATED data. The other files hold published worked examples, under
invented dates; the method column names each one's source. Some examples show a single component, and so are
incomplete. LNE prints only the mean and SD of its lead control chart, so those results are made to have them.

The troubles planted in the simulated data, and where they show:

{TROUBLES}
Things to try in this folder:

  Open published/report/index.html
  incerta explain copper
  incerta backfill
  incerta query "SELECT severity, message FROM findings"
  incerta query "SELECT * FROM rejected_rows"
  Correct the row that reads "see notebook", then: incerta run
"""


def has_readme(lab: Lab, title: str) -> bool:
    """A demo's folder is known by the first line of its README."""
    readme = lab.root / "README.txt"
    return readme.is_file() and readme.read_bytes().startswith(title.encode())


def has_examples(lab: Lab) -> bool:
    return has_readme(lab, _TITLE)


def make_demo(lab: Lab) -> None:
    """An earlier demo in the same folder is left as it is."""
    if has_examples(lab):
        return
    lab.require_empty()
    last_day = date.today() - timedelta(days=1)
    write_examples(lab, last_day, SETTINGS)
    deliver(lab, "simulated_water_lab", water_lab(last_day))
    (lab.root / "README.txt").write_text(_README, encoding="utf-8")


def write_examples(lab: Lab, last_day: date, more_settings: str = "") -> None:
    lab.root.mkdir(parents=True, exist_ok=True)
    settings = "".join(source.SETTINGS for source in EXAMPLES.values())
    lab.settings_file.write_text(
        f"# Settings that the worked examples need.\n{settings}{more_settings}", encoding="utf-8"
    )
    make_lab(lab)
    for name, source in EXAMPLES.items():
        deliver(lab, name, source.examples(last_day))
    for name, text in (lne.BUDGETS | cecalait.BUDGETS).items():
        (lab.budgets / f"{name}.toml").write_text(text, encoding="utf-8")


def deliver(lab: Lab, name: str, data: dict[str, pl.DataFrame]) -> None:
    for kind, rows in data.items():
        rows.write_csv(lab.inbox / kind / f"{name}.csv")
