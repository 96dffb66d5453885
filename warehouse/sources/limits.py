"""Limits on input, far above real use. They make a wrong file a quick refusal."""

from contracts.errors import Refusal

FILE_BYTES = 1024**3
COLUMNS = 2_000
CELL_CHARACTERS = 32_767


def check_size(size: int) -> None:
    if size > FILE_BYTES:
        raise Refusal(f"it has {size / 1024**2:,.0f} MiB, and the limit is {FILE_BYTES / 1024**2:,.0f} MiB. Split it")


def check_columns(width: int) -> None:
    if width > COLUMNS:
        raise Refusal(f"it has {width:,} columns, and the limit is {COLUMNS:,}. Export only the QC columns")
