"""The pieces of Markdown that the generated pages share."""

import textwrap
from collections.abc import Iterable, Sequence

_LINE_LENGTH = 125


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), _LINE_LENGTH, break_long_words=False, break_on_hyphens=False)


def code_list(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in line) + " |" for line in lines
    )
