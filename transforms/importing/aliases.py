"""Names in the files that probably mean one thing."""

from collections.abc import Sequence

import polars as pl

from contracts.settings import Settings
from transforms.cells.keys import name_key
from transforms.importing.analytes import Name, aliases_among
from transforms.qc_data.names import near_twins
from transforms.reading.layout import Understanding

Known = Sequence[tuple[str, str | None]]
"""The analytes that a lab has so far, with their units."""


def names_in(sheets: list[Understanding]) -> list[Name]:
    """The analytes of some sheets, table by table."""
    found = []
    for table in (table for sheet in sheets for table in sheet.tables):
        level = pl.col("value").median() if "value" in table.rows.columns else pl.lit(None)
        rows = table.rows.group_by("analyte", maintain_order=True).agg(pl.col("unit").drop_nulls().first(), level=level)
        found += [Name(analyte, id(table), unit, median) for analyte, unit, median in rows.rows()]
    return found


def propose_aliases(sheets: list[Understanding], settings: Settings, known: Known) -> dict[str, dict[str, str]]:
    found = {"analyte": _analytes(sheets, settings, known), "material": _materials(sheets, settings)}
    return {column: aliases for column, aliases in found.items() if aliases}


def _analytes(sheets: list[Understanding], settings: Settings, known: Known) -> dict[str, str]:
    """The names that the lab has are kept, so no published series is renamed."""
    set_names = (*(block.analyte for block in settings.series), *settings.aliases.analyte.values())
    own = [Name(text, None, unit) for text, unit in (*known, *((name, None) for name in set_names))]
    settled = set(map(name_key, settings.aliases.analyte))
    found = aliases_among([name for name in (*own, *names_in(sheets)) if name_key(name.text) not in settled])
    kept = {name_key(name.text) for name in own}
    return {one: other for one, other in found.items() if name_key(one) not in kept and name_key(other) not in settled}


def _materials(sheets: list[Understanding], settings: Settings) -> dict[str, str]:
    """The commonest spelling is kept."""
    names = [table.rows["material"] for sheet in sheets for table in sheet.tables if "material" in table.rows.columns]
    counts = dict(pl.concat(names).value_counts().rows()) if names else {}
    settled = {name_key(name) for pair in settings.aliases.material.items() for name in pair}
    groups = near_twins(name for name in counts if name_key(name) not in settled)
    ordered = (sorted(twins, key=lambda name: -counts[name]) for twins in groups)
    return {other: first for first, *others in ordered for other in others}
