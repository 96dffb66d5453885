"""Whether a text file stops in the middle of a row, as one does that is still being written."""

import csv
import re
from pathlib import Path

from warehouse.sources.text_files import DELIMITERS

TAIL_BYTES = 1 << 18
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\x1f\x8b")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")


def ends_in_mid_row(path: Path) -> bool:
    """Many whole files lack the last line break, so the last row must also look shorter than those before it."""
    with path.open("rb") as file:
        if file.read(8).startswith(_BINARY):
            return False
        start = file.seek(max(file.seek(0, 2) - TAIL_BYTES, 0))
        tail = file.read(TAIL_BYTES).replace(b"\0", b"").decode("latin-1")  # UTF-16 too, as far as its ASCII goes
    if tail.endswith(("\n", "\r", "\x1a")):
        return False
    lines = [line for line in re.split(r"[\r\n]+", tail)[bool(start) :] if line.strip()]
    if len(lines) < 2:
        return False
    if lines[-1].count('"') % 2 and not any(line.count('"') % 2 for line in lines[:-1]):
        return True
    delimiter = next((one for one in DELIMITERS if all(one in line for line in lines[-6:-1])), ",")
    try:
        *before, last = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
    except csv.Error:
        return False
    if len(last) < min(map(len, before[-20:])):
        return True
    rows = [row for row in before[1:] if len(row) == len(last)]
    # The rows of its own analyte and material are those with which it has most words in common.
    words = [at for at, cell in enumerate(last[:-1]) if cell[:1].isalpha()]
    likeness = [sum(row[at] == last[at] for at in words) for row in rows]
    most = max(likeness, default=0)
    return _is_cut(last[-1].strip(), [row[-1].strip() for row, n in zip(rows, likeness, strict=True) if n == most])


def _is_cut(cell: str, others: list[str]) -> bool:
    if re.fullmatch(r"[-+<>]?\d*[.,]|[-+<>]|[-+]?[\d.,]+[eE][-+]?", cell):
        return True
    if not others or cell in others:
        return False
    numbers = [_size(other) for other in others if _NUMBER.fullmatch(other)]
    if numbers and _NUMBER.fullmatch(cell):
        is_far_smaller = 2 * _size(cell) < min(numbers) and len(cell) < max(map(len, others))
        return is_far_smaller or (len(others) > 2 and _decimals(cell) < min(map(_decimals, others)))
    if cell[:1].isdigit():  # a date
        return len(cell) < min(map(len, others))
    return any(other.startswith(cell) for other in others)


def _size(number: str) -> float:
    return abs(float(number.replace(",", ".")))


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2])
