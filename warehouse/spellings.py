"""The names that a lab's published data has, and those that are probably one."""

from collections import defaultdict

from contracts.settings.sources import Aliases
from transforms.cells.keys import name_key
from transforms.importing.analytes import known_as
from transforms.qc_data.names import near_twins
from warehouse.lab import Lab
from warehouse.publication.reader import open_published

_MATERIALS = """
SELECT material AS name, n_results + n_censored AS n FROM precision WHERE is_selected
UNION ALL SELECT material, 1 FROM reference_materials
"""
"""From the summaries, as a large lab has millions of control results."""


def names_in_use(lab: Lab, column: str) -> dict[str, int]:
    """Of analytes, methods, matrices or materials: each name, in order, and how many rows have it."""
    if not lab.database.exists() or column not in Aliases.model_fields:
        return {}
    rows = _MATERIALS if column == "material" else f"SELECT {column} AS name, n_rows AS n FROM data_summary"
    if column != "material":
        rows += f" UNION ALL SELECT {column}, 1 FROM uncertainty"
    query = f"SELECT name, sum(n) FROM ({rows}) WHERE name <> '' GROUP BY name ORDER BY lower(name), name"
    with open_published(lab) as database:
        return dict(database.execute(query).fetchall())


def likely_merges(column: str, counts: dict[str, int], aliases: dict[str, str]) -> list[tuple[str, str]]:
    """Each other spelling, and the commonest one. Near twins come first, then such as Pb and Lead."""
    merged = set(map(name_key, aliases))
    names = [name for name in counts if name_key(name) not in merged]
    synonyms = defaultdict(list)
    for name in names if column == "analyte" else ():
        if not any(map(str.isdigit, name)) and (known := known_as(name)):  # two isotopes are two series
            synonyms[known].append(name)
    found: dict[str, str] = {}
    for group in (*near_twins(names), *synonyms.values()):
        kept, *others = sorted((name for name in group if name not in found), key=lambda name: -counts[name]) or [""]
        found |= {other: kept for other in others if name_key(other) != name_key(kept)}
    return list(found.items())
