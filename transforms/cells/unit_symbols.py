"""What one symbol of a unit can mean, given how its letters are written.

Case is forgiven only where it cannot change the meaning. Nobody reports in megasiemens, so `MS` is mS. But MBq and mBq
are both in use, so `MBQ` has two readings.
"""

import re
from typing import NamedTuple

DEFINITIONS = (
    "normal_cubic_meter = [normal_volume]",
    "standard_cubic_meter = [standard_volume]",
    "international_unit = [potency]",
    "equivalent = [equivalents]",
)
"""What pint lacks. A normal cubic metre is an amount of gas, and no fixed number of cubic metres."""

_SMALL = {"": 0, "f": -15, "p": -12, "n": -9, "µ": -6, "m": -3, "c": -2, "d": -1, "k": 3}
_LARGE = {"M": 6, "G": 9, "T": 12}
_BASES = {
    "g": "gram", "L": "liter", "mol": "mole", "m": "meter", "S": "siemens", "mho": "siemens", "mhos": "siemens",
    "Bq": "becquerel", "Ci": "curie", "eq": "equivalent", "val": "equivalent", "kat": "katal", "U": "enzyme_unit",
    "IU": "international_unit", "UI": "international_unit", "IE": "international_unit",
}  # fmt: skip
_TAKE_LARGE = ("Bq", "IU", "UI", "IE")
_WHOLE = {
    "t": ("t", "tonne"), "ha": ("ha", "hectare"), "dpm": ("dpm", "becquerel/60"), "cc": ("cc", "milliliter"),
    "nm3": ("Nm³", "normal_cubic_meter"), "m3n": ("Nm³", "normal_cubic_meter"),
    "sm3": ("Sm³", "standard_cubic_meter"),
}  # fmt: skip
_COUNTED = {
    "": ("", "#", "1", "count", "counts", "cells", "cellules", "zellen"),
    "cfu": ("cfu", "ufc", "kbe", "kve"),
    "mpn": ("mpn", "npp", "nmp"),
    "copies": ("copies", "copy", "cp", "gc"),
}
_COUNT_WORDS = {"K": 3, "k": 3, "thou": 3, "tsd": 3, "M": 6, "mio": 6, "mill": 6, "G": 9, "giga": 9, "T": 12,
                "tera": 12}  # fmt: skip


class Symbol(NamedTuple):
    spelling: str
    quantity: str
    """As pint reads it."""
    counted: str = ""
    """What a count is of, where that keeps it from converting: colonies are not a most probable number."""


def measures(token: str) -> list[Symbol]:
    """The readings of a symbol such as `mg`, `M3` or `kBq`. The usual one comes first."""
    if whole := _WHOLE.get(token.lower()):
        return [Symbol(*whole)]
    stem, power = (token[:-1], token[-1]) if token[-1:] in ("2", "3") else (token, "")
    stem = re.sub(r"(?i)^(?:u(?!i$)|mc(?!i$))(?=.)", "µ", re.sub("(?i)lit(?:er|re)$", "L", stem))
    found = []
    for base, name in _BASES.items():
        if stem.lower().endswith(base.lower()):
            found += [
                Symbol(
                    prefix + base + {"2": "²", "3": "³", "": ""}[power],
                    f"(1e{(_SMALL | _LARGE)[prefix]}*{name})**{power or 1}",
                )
                for prefix in _prefixes(stem[: -len(base)], base, stem[-len(base) :])
            ]
    return found


def _prefixes(written: str, base: str, base_as_written: str) -> list[str]:
    small = [written.lower()] if written.lower() in _SMALL else []
    if written.upper() not in _LARGE or not (base in _TAKE_LARGE or (base, written) == ("g", "M")):
        return small
    if not small:
        return [written.upper()]
    if written == "m":
        return small
    return ["M"] if base_as_written == base and not base.isupper() else ["m", "M"]


def counts(token: str) -> list[Symbol]:
    """The reading of a count, such as `10^9`, `CFU` or the `G` of G/L."""
    power = re.match(r"[x×*]? ?10(?:\^|\*\*?|[eE]\+?)(\d{1,2}) ?", token)
    word = token[power.end() :] if power else token
    exponent = int(power[1]) if power else _COUNT_WORDS.get(word, _COUNT_WORDS.get(word.lower()))
    word = "" if exponent and not power else word.lower()
    return [Symbol(token, f"1e{exponent or 0}*count", what) for what, words in _COUNTED.items() if word in words]
