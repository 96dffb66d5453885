"""Headers that are completed before a description names them: with a name from another row, or a unit in brackets."""

import re
from collections import Counter
from itertools import zip_longest

from transforms.cells.units import is_unit
from transforms.cells.words import hints_at, is_just, tokens
from transforms.tables.grid import Grid
from transforms.tables.headers import split_unit

_PER = r"(?P<amount>[mµμunp]?(?:g|mol|eq))[\s_.]?(?:(?:per|p)[\s_.]?)?(?P<per>[md]?l|kg|g|m3)(?:[_.-]?1)?"
_WORD = r"(?P<word>pp[mbt]|gpt|ntu|(?:wt[\s_.]?)?(?:pct|percent|%))"
_UNIT_AT_END = re.compile(rf"(?P<name>.+?)[\s_.,-]+(?:(?i:{_PER}|{_WORD})|(?P<molar>[mµμun]M))\.?")
_NEAR = 5
_SPELLINGS = {"ppm": "ppm", "ppb": "ppb", "ppt": "ppt", "gpt": "g/t", "ntu": "NTU"}


def with_bracketed_unit(header: str) -> str:
    """Put a unit that ends a header into brackets, where the rest of Incerta looks for it.

    >>> [with_bracketed_unit(header) for header in ("Au_ppm", "Fe pct", "NO3_mg_L", "Depth_mm", "Cu_pct (%)")]
    ['Au (ppm)', 'Fe (%)', 'NO3 (mg/L)', 'Depth_mm', 'Cu (%)']
    """
    stem, bracketed = split_unit(header)
    if bracketed:  # a row of units under the header may repeat it
        return whole if (whole := with_bracketed_unit(stem)).endswith(f" ({bracketed})") else header
    if not (match := _UNIT_AT_END.fullmatch(header)):
        return header
    if match["word"]:
        return f"{match['name']} ({_SPELLINGS.get(match['word'].lower(), '%')})"
    unit = match["molar"] or f"{match['amount']}/{match['per']}"
    is_element = match["amount"] == "Mg"  # as in Ca_Mg_L, where it is no megagram
    return f"{match['name']} ({unit})" if is_unit(unit) and not is_element else header


def with_names(headers: list[str], names: list[str]) -> list[str]:
    """Add to each repeated header the name that stands over or under it. A name also covers the empty cells after it.

    >>> with_names(["Sample", "Conc [ppb]", "RSD", "Conc [ppb]", "RSD"], ["", "Cu", "", "Zn Results", ""])
    ['Sample', 'Conc: Cu (ppb)', 'RSD: Cu', 'Conc: Zn (ppb)', 'RSD: Zn']
    """
    parts = [split_unit(header) if is_unit(split_unit(header)[1] or "") else (header, None) for header in headers]
    counts, full, name = Counter(stem for stem, _ in parts), [], ""
    for header, (stem, unit), cell in zip(headers, parts, names, strict=False):
        name = " ".join(cell.split()).removesuffix(" Results") or name
        full.append(f"{stem}: {name}" + f" ({unit})" * bool(unit) if stem and name and counts[stem] > 1 else header)
    return full + headers[len(full) :]


def units_row(grid: Grid, header_row: int) -> tuple[int, list[str]] | None:
    """The row near the header that holds mostly units, as on an assay certificate: its number, and those units."""
    headers = next((cells for number, cells in grid.top_rows() if number == header_row), [])
    if any(map(_heads_units, headers)):  # then each row has its own
        return None
    near = [row for row in grid.top_rows() if abs(row[0] - header_row) <= _NEAR and row[1] != headers]
    for number, cells in sorted(near, key=lambda row: abs(row[0] - header_row)):
        units = [_unit_in(cell) for cell in cells]
        others = [cell for cell, unit in zip(cells, units, strict=True) if cell and not unit]
        n_units = sum(map(bool, units))
        if n_units >= max(2, len(others)) and not any(re.match(r"[<>+-]?\d", cell) for cell in others):
            return number, units
    return None


def _heads_units(header: str) -> bool:
    """`Units`, or `XYZ Result Unit`."""
    return is_just(header, "unit") or (hints_at(header, "value") and is_just("".join(tokens(header)[-1:]), "unit"))


def _unit_in(cell: str) -> str:
    """`[ppb]` and `Y (ppb)` both give ppb."""
    unit = split_unit(cell)[1] or cell.strip("()[] ")
    return unit if is_unit(unit) and (len(unit) > 1 or unit == "%") else ""


def full_headers(
    grid: Grid, header_row: int, headers: list[str], names_row: int | None, units_in_headers: bool
) -> list[str]:
    """The headers as a description with these two settings sees them."""
    if units_in_headers:
        headers = list(map(with_bracketed_unit, headers))
        _, units = units_row(grid, header_row) or (0, [""] * len(headers))
        headers = [
            f"{header} ({unit})" if header and unit and not _unit_in(header) else header
            for header, unit in zip_longest(headers, units, fillvalue="")
        ]
    for _, names in grid.top_rows(names_row) if names_row else ():
        headers = with_names(headers, names)
    return headers
