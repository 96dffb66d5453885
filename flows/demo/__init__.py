"""The demo lab: published worked examples beside a simulated water laboratory."""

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
  Mend the row that reads "see notebook", then: incerta run
"""


def make_demo(lab: Lab) -> None:
    """An earlier demo in the same folder is left as it is."""
    readme = lab.root / "README.txt"
    if readme.is_file() and readme.read_bytes().startswith(_TITLE.encode()):
        return
    lab.require_empty()
    last_day = date.today() - timedelta(days=1)
    write_examples(lab, last_day, SETTINGS)
    _deliver(lab, "simulated_water_lab", water_lab(last_day))
    readme.write_text(_README, encoding="utf-8")


def write_examples(lab: Lab, last_day: date, more_settings: str = "") -> None:
    lab.root.mkdir(parents=True, exist_ok=True)
    settings = "".join(source.SETTINGS for source in EXAMPLES.values())
    lab.settings_file.write_text(
        f"# Settings that the worked examples need.\n{settings}{more_settings}", encoding="utf-8"
    )
    make_lab(lab)
    for name, source in EXAMPLES.items():
        _deliver(lab, name, source.examples(last_day))
    for name, text in (lne.BUDGETS | cecalait.BUDGETS).items():
        (lab.budgets / f"{name}.toml").write_text(text, encoding="utf-8")


def _deliver(lab: Lab, name: str, data: dict[str, pl.DataFrame]) -> None:
    for kind, rows in data.items():
        rows.write_csv(lab.inbox / kind / f"{name}.csv")
