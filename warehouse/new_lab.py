"""An empty lab: commented settings, the inbox's folders, and a template for each kind of input."""

import csv
import json
import textwrap
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from contracts.inputs import KINDS
from contracts.settings import Defaults
from warehouse.lab import Lab

_EXAMPLE_SERIES = {"analyte": "Lead", "method": "ICP-MS", "matrix": "water", "unit": "µg/L"}
_SERIES_BLOCK = """
# A [[series]] block overrides the defaults for one analyte. Add method or matrix to narrow it.
# [[series]]
# analyte = "Lead"
# replicates = 2
"""


def make_lab(lab: Lab) -> None:
    """Add what is missing, and overwrite nothing."""
    for name, kind in KINDS.items():
        (lab.inbox / name).mkdir(parents=True, exist_ok=True)
        _write_template(lab.root / "templates" / f"{name}.csv", [c.name for c in kind.columns], kind.example)
    if not lab.settings_file.exists():
        text = "# Each setting is shown with its default or, where it has none, an example.\n\n[defaults]\n"
        lab.settings_file.write_text(text + _commented(Defaults) + _SERIES_BLOCK, encoding="utf-8")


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


def shown_value(field: FieldInfo) -> str:
    """A setting's example, or else its default, as TOML."""
    return as_toml(field.examples[0] if field.examples else field.default)


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(
                f"{key if key.isidentifier() and key.isascii() else as_toml(key)} = {as_toml(item)}"
                for key, item in value.items()
            )
            + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
