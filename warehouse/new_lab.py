"""An empty lab: commented settings, the inbox's folders, and a template for each kind of input."""

import csv
import textwrap
from pathlib import Path

from pydantic import BaseModel

from contracts.inputs import KINDS
from contracts.settings import Defaults
from contracts.settings.writing import shown_value
from warehouse.lab import Lab

_EXAMPLE_SERIES = {"analyte": "Lead", "method": "ICP-MS", "matrix": "water", "unit": "µg/L"}
_SERIES_BLOCK = """
# A [[series]] block overrides the defaults for one analyte. Add method or matrix to narrow it.
# [[series]]
# analyte = "Lead"
# replicates = 2
"""
_PUBLISH_BLOCK = """
## If you open the published CSV files in Excel, switch on both lines, or it shows µ and accents wrongly.
## A program that reads those files must then allow for a byte-order mark.
# [publish]
# csv_for_excel = true
"""


def make_lab(lab: Lab) -> None:
    """Add what is missing, and overwrite nothing."""
    for name, kind in KINDS.items():
        (lab.inbox / name).mkdir(parents=True, exist_ok=True)
        _write_template(lab.root / "templates" / f"{name}.csv", [c.name for c in kind.columns], kind.example)
    lab.budgets.mkdir(exist_ok=True)
    if not lab.settings_file.exists():
        text = "# Each setting is shown with its default or, where it has none, an example.\n\n[defaults]\n"
        lab.settings_file.write_text(text + _commented(Defaults) + _SERIES_BLOCK + _PUBLISH_BLOCK, encoding="utf-8")


def _write_template(path: Path, columns: list[str], example: dict[str, str]) -> None:
    """Templates stand outside the inbox, so that their example row is never taken for data."""
    path.parent.mkdir(exist_ok=True)
    if not path.exists():
        with path.open("w", newline="", encoding="utf-8-sig") as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerow(_EXAMPLE_SERIES | example)


def _commented(section: type[BaseModel]) -> str:
    return "".join(
        "\n"
        + textwrap.indent(textwrap.fill(field.description or "", 110), "## ")
        + f"\n# {name} = {shown_value(field)}\n"
        for name, field in section.model_fields.items()
    )
