"""Units: their spellings, and conversion through pint.

pint would call mg/kg and mL/L the same thing, and read `MG/L` as megagauss. So a unit is first cut into a
numerator, a denominator and a qualifier (`as N`, `dry weight`), and each part must agree on its own.
"""

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

_PREFIXES = {"": "", "f": "femto", "p": "pico", "n": "nano", "µ": "micro", "m": "milli", "c": "centi", "d": "deci",
             "k": "kilo"}  # fmt: skip
_BASES = {"g": "gram", "L": "liter", "mol": "mole", "m": "meter", "S": "siemens", "Bq": "becquerel", "eq": "count"}
_SYMBOLS = {
    (prefix + base).lower(): (prefix + base, _PREFIXES[prefix] + _BASES[base])
    for prefix in _PREFIXES
    for base in _BASES
} | {"t": ("t", "tonne")}
_MASS_FRACTIONS = {"%": "g/100g", "ppm": "mg/kg", "ppb": "µg/kg"}
_MOLAR = {"M": "mol/L", "mM": "mmol/L", "µM": "µmol/L", "uM": "µmol/L", "nM": "nmol/L"}
_FORM = re.compile(
    r"(?P<top>[a-zµ]+[23]?)(?P<inner>[ -][^/]+)?(?:/(?P<count>10+)? ?(?P<bottom>[a-zµ]+[23]?))?(?P<outer>[ (-].*)?"
)


class Unit(NamedTuple):
    spelling: str
    """The usual way to write it."""
    top: str | None = None
    bottom: str | None = None
    qualifier: str = ""


def _symbol(token: str) -> tuple[str, str] | None:
    """A symbol's usual spelling and its name in pint."""
    stem, power = (token[:-1], token[-1]) if token[-1].isdigit() else (token, "")
    stem = re.sub(r"^(?:u|mc)(?=.)", "µ", re.sub("lit(?:er|re)$", "l", stem))
    if stem not in _SYMBOLS:
        return None
    spelling, name = _SYMBOLS[stem]
    return spelling + {"2": "²", "3": "³", "": ""}[power], f"{name}**{power or 1}"


@cache
def read_unit(text: str) -> Unit:
    """A unit's parts. One that is not understood is kept as it is, and equals only itself."""
    plain = " ".join(unicodedata.normalize("NFKC", text).replace("μ", "µ").replace("Μ", "µ").replace("−", "-").split())
    short = _MASS_FRACTIONS.get(plain.lower()) or _MOLAR.get(plain)
    if short:
        return read_unit(short)._replace(spelling=plain.lower() if plain.lower() in _MASS_FRACTIONS else plain)
    plain = re.sub(r"\s*/\s*| per ", "/", plain.replace("^", ""))
    plain = re.sub(r"[ .·⋅*]+([A-Za-zµ]+)-([123])\b", lambda m: f"/{m[1]}{m[2].strip('1')}", plain)
    form = _FORM.fullmatch(plain.lower())
    top = form and _symbol(form["top"])
    bottom = form and form["bottom"] and _symbol(form["bottom"])
    if not form or not top or (form["bottom"] and not bottom):
        return Unit(text.strip())
    inner, outer = (plain[slice(*form.span(part))] if form[part] else "" for part in ("inner", "outer"))
    qualifier = " ".join(
        word for word in re.findall(r"[^\s()-]+", f"{inner} {outer}".lower()) if word not in ("as", "en")
    )
    if not bottom:
        return Unit(top[0] + inner + outer, top[1], "1", qualifier)
    count = form["count"] or ""
    spelling = f"{top[0]}{inner}/{count and count + ' '}{bottom[0]}{outer}"
    return Unit(spelling, top[1], f"{count or 1}*{bottom[1]}", qualifier)


def is_unit(text: str) -> bool:
    return read_unit(text).top is not None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def conversion_factor(source: str, target: str) -> float | None:
    """What to multiply by to go from one unit to another; None when they measure different things."""
    one, other = read_unit(source), read_unit(target)
    if one.top is None or other.top is None:
        return 1.0 if _loose(one.spelling) == _loose(other.spelling) else None
    if one.qualifier != other.qualifier:
        return None
    if (one.top, one.bottom) == (other.top, other.bottom):
        return 1.0
    quantity = _registry().Quantity
    top, bottom = quantity(one.top) / quantity(other.top), quantity(other.bottom) / quantity(one.bottom)
    if not (top.dimensionless and bottom.dimensionless):
        return None
    return float(f"{(top * bottom).to('dimensionless').magnitude:.12g}")


def _loose(spelling: str) -> str:
    return "".join(unicodedata.normalize("NFKC", spelling).lower().split())


def scaled(factor: float) -> tuple[float, float]:
    """A factor as a multiplier and a divisor. Dividing by 1000 is exact where multiplying by 0.001 is not."""
    return (factor, 1.0) if factor >= 1 else (1.0, float(f"{1 / factor:.12g}"))
