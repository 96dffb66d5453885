"""Where one series' settings come from: its own block, a block that names less, or the lab's defaults."""

from typing import Any, NamedTuple

from contracts.settings import Settings
from contracts.settings.series import SeriesBlock
from transforms.cells.keys import name_key, title
from transforms.qc_data.names import renamed

_NAMES = ("analyte", "method", "matrix")


class Holding(NamedTuple):
    """The value of one setting for one series, and where it comes from."""

    own: Any
    """What the series' own block says, if anything."""
    otherwise: Any
    """The value that applies if the series' own block gives none."""
    wider: str | None
    """Where that comes from: the names in a wider block, "" for the lab's defaults, or None for Incerta's."""

    @property
    def value(self) -> Any:
        return self.otherwise if self.own is None else self.own


def is_own(block: SeriesBlock) -> bool:
    return block.method is not None and block.matrix is not None


def blocks_for(settings: Settings, names: dict[str, str]) -> list[tuple[int, SeriesBlock]]:
    """The blocks that apply to a series, with their positions in the file. Each overrides the ones before it."""

    def key(column: str, name: str) -> str:
        return name_key(renamed(name, getattr(settings.aliases, column)))

    wanted = {column: key(column, names[column]) for column in _NAMES}
    found = [
        (at, block)
        for at, block in enumerate(settings.series)
        if all((name := getattr(block, column)) is None or key(column, name) == wanted[column] for column in _NAMES)
    ]
    return sorted(found, key=lambda one: (one[1].method is not None) + (one[1].matrix is not None))


def holdings(settings: Settings, names: dict[str, str], keys: list[str]) -> dict[str, Holding]:
    defaults = settings.defaults
    found = {
        key: Holding(None, getattr(defaults, key), "" if key in defaults.model_fields_set else None) for key in keys
    }
    for _, block in blocks_for(settings, names):
        for key in block.model_fields_set & found.keys():
            value, wider = getattr(block, key), title(block.analyte, block.method, block.matrix)
            found[key] = found[key]._replace(own=value) if is_own(block) else Holding(None, value, wider)
    return found
