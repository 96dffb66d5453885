"""Keeping users' text from running as a formula in a spreadsheet."""

import re
from io import BytesIO
from pathlib import Path
from typing import Any

_BEYOND_A_NUMBER = (
    r".*[^\d.,eE%\s+-]",  # -A1, -2*3
    r"(?:.*[^eE])?[+-].*\d",  # -2+3; a sign within a number follows the e of its exponent
    r"(?:.*[^\d.,])?[eE]",  # -E1, which is a cell
    r".*%\s*\S",  # -2%%
)
FORMULA = rf"(?s)^(?:[=@\t\r]|[+-](?:{'|'.join(_BEYOND_A_NUMBER)}))"
"""Text that a spreadsheet would run. A signed number is not. Both Python and polars read this pattern."""


def as_csv_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value


def new_workbook(path: Path | BytesIO) -> Any:
    """Its rows must be written in order."""
    from xlsxwriter import Workbook
    from xlsxwriter.worksheet import Worksheet

    class TextOnly(Worksheet):  # type: ignore[misc]
        def __init__(self) -> None:
            super().__init__()
            self.add_write_handler(str, lambda sheet, *arguments: sheet.write_string(*arguments))

    book = Workbook(path, {"constant_memory": True, "nan_inf_to_errors": True})
    book.worksheet_class = TextOnly
    return book
