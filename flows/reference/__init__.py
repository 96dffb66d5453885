"""The manual's generated pages, made from the contracts and the command line: `make docs`."""

from flows.reference.columns import input_columns, published_tables
from flows.reference.commands import commands
from flows.reference.findings import finding_codes
from flows.reference.settings import SETTINGS, all_settings

__all__ = ["SETTINGS", "pages"]

_NOTE = "<!-- Written by `make docs` from contracts/ and flows/. Change those, not this page. -->"


def pages() -> dict[str, str]:
    """Each page's file name and its Markdown."""
    contents = {
        "commands": ("Commands", commands()),
        "inputs": ("Input columns", input_columns()),
        "tables": ("Published tables", published_tables()),
        "settings": ("All settings", all_settings()),
        "findings": ("Finding codes", finding_codes()),
    }
    return {
        f"{name}.md": "\n\n".join([f"# {title}", _NOTE, *parts]) + "\n" for name, (title, parts) in contents.items()
    }
