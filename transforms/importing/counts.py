"""The series in some files that are counts, for which `import` proposes a log basis."""

from contracts.language import Message
from contracts.published.fields import SERIES_KEY
from contracts.settings import Settings
from transforms.cells.keys import name_key, title
from transforms.importing.offers import Outcome
from transforms.log_axis import is_count_unit
from transforms.qc_data.names import renamed


def propose_log_basis(files: list[Outcome], settings: Settings) -> list[dict[str, str]]:
    """Their names. Each file gets a remark on its own. A basis that the settings give already is left as it is."""
    found: dict[tuple[str, ...], dict[str, str]] = {}
    for outcome in files:
        own = {_key(names, settings): names for names in _counted(outcome) if not _has_basis(names, settings)}
        found = own | found
        if own:
            outcome.remarks.append(
                Message(
                    'These are counts, and get basis = "log": {}.',
                    [title(**names) for names in own.values()],
                )
            )
    return list(found.values())


def _counted(outcome: Outcome) -> list[dict[str, str]]:
    tables = (table for sheet in outcome.sheets for table in sheet.tables if table.kind.defines_series)
    labels = (
        row for table in tables for row in table.rows.select("unit", *SERIES_KEY).unique(maintain_order=True).rows()
    )
    return [
        {name: text or "" for name, text in zip(SERIES_KEY, names, strict=True)}
        for unit, *names in labels
        if is_count_unit(unit)
    ]


def _key(names: dict[str, str], settings: Settings) -> tuple[str, ...]:
    return tuple(name_key(renamed(text, getattr(settings.aliases, name))) for name, text in names.items())


def _has_basis(names: dict[str, str], settings: Settings) -> bool:
    for block in (block for block in settings.series if block.basis):
        named = {name: text for name in SERIES_KEY if (text := getattr(block, name)) is not None}
        if _key(named, settings) == _key({name: names[name] for name in named}, settings):
            return True
    return settings.defaults.basis is not None
