"""Units: their spellings, and conversion through pint.

pint would call mg/kg and mL/L the same thing, and read `MG/L` as megagauss. So a unit is first cut into a
numerator, a denominator and a qualifier (`as N`, `dry weight`), and each part must agree on its own.
"""

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from transforms.cells.unit_symbols import DEFINITIONS, Symbol, counts, measures

LIKELY_FACTOR = 1e6
"""Two units of one series lie no further apart. That can settle which of its readings a unit has."""

_MASS_FRACTIONS = {"%": "g/100g", "ppm": "mg/kg", "ppb": "µg/kg"}
_OTHER_FORMS = {
    **dict.fromkeys(("percent", "%w/w", "%(w/w)", "%m/m", "%(m/m)", "wt%", "wt.%", "%wt", "gew.-%"), "g/100g"),
    **dict.fromkeys(("%v/v", "%(v/v)", "%vol", "%vol.", "vol%", "vol.-%"), "mL/100mL"),
    **dict.fromkeys(("%w/v", "%(w/v)", "%m/v"), "g/100mL"),
    "ppmv": "µL/L", "ppbv": "nL/L", "gpt/l": "10^9/L", "tpt/l": "10^12/L",
}  # fmt: skip
_MOLAR = {"M": "mol/L", "mM": "mmol/L", "µM": "µmol/L", "uM": "µmol/L", "nM": "nmol/L"}
_DRY = re.compile(r"(?:dry(?: (?:weight|wt|basis|matter))?|d\.?[wm]|ms|sec|t[sm]|ds|ss)\.?$")
_FORM = re.compile(
    r"(?P<top>(?:[x×*]? ?10(?:\^|\*\*?|e\+?)\d\d? ?)?[a-zµ#]*[123]?)(?P<inner>[ -][^/]+|\(\+\))?"
    r"(?:/(?P<count>10+|25+0?)? ?(?P<bottom>m3n|[a-zµ]+[23]?))?(?P<outer>[ (_-].*)?",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(
    r"(?i)(?:°|º|˚|deg(?:rees?|rés?)?\.?) ?([cf])(?:elsius|ahrenheit)?|([cf])(?:elsius|ahrenheit)"
)
_RECOVERY = re.compile(r"(?i)% ?(?:r|rec\.?|recov\w*|wfr?|rdt|rendement)|(?:percent|pct) recovery|rec(?:overy)? ?%")


class Unit(NamedTuple):
    spelling: str
    """The usual way to write it."""
    top: str | None = None
    bottom: str | None = None
    qualifier: str = ""


def _plain(text: str) -> str:
    raised = re.sub(r"10([⁰¹²³⁴-⁹]+)", r"10^\1", text)
    return " ".join(unicodedata.normalize("NFKC", raised).replace("μ", "µ").replace("Μ", "µ").replace("−", "-").split())


@cache
def _readings(text: str) -> list[Unit]:
    """All that a unit can mean: `G/L` is grams to a chemist, and 10⁹ cells to a haematologist."""
    plain = _plain(text)
    short = _MASS_FRACTIONS.get(plain.lower()) or _MOLAR.get(plain) or _OTHER_FORMS.get(plain.lower().replace(" ", ""))
    if short:
        return [read_unit(short)._replace(spelling=plain.lower() if plain.lower() in _MASS_FRACTIONS else plain)]
    plain = re.sub(r"\s*/\s*| per |_P(?:ER)?_", "/", re.sub(r"(?<!10)\^", "", plain))
    plain = re.sub(r"[ .·⋅*]+([A-Za-zµ]+)-([123])\b", lambda m: f"/{m[1]}{m[2].strip('1')}", plain)
    if glued := re.match(r"([mµun]g)((?:[A-Z][a-z]?\d?){1,3})/", plain):  # mgN/L
        return [one._replace(spelling=text.strip()) for one in _readings(f"{glued[1]} {plain[2:]}")]
    form = _FORM.fullmatch(plain)
    if not form:
        return []
    inner, outer, count = (form[part] or "" for part in ("inner", "outer", "count"))
    words = [word for word in re.findall(r"[^\s()_+-]+", f"{inner} {outer}".lower()) if word not in ("as", "en", "als")]
    qualifier = "dry" if _DRY.match(" ".join(words)) else " ".join(words)
    if not form["bottom"] and re.fullmatch(r"(?i).?(?:u|ie|ui|val)", form["top"]) and form["top"] != "IU":
        return []  # alone, U and Cu are likelier elements
    if not form["bottom"]:
        return [Unit(top.spelling + inner + outer, top.quantity, "1", qualifier) for top in measures(form["top"])]
    bottom = next(iter(measures(form["bottom"])), None)
    if bottom is None or (form["bottom"] == "ML" and form["top"] in ("kg", "t")):  # megalitres
        return []
    per = f"{inner}/{count and count + ' '}{bottom.spelling}{outer}"
    return [
        Unit(top.spelling + per, top.quantity, f"{count or 1}*{bottom.quantity}", top.counted + qualifier)
        for top in _numerators(form["top"], bottom)
    ]


def _numerators(token: str, bottom: Symbol) -> list[Symbol]:
    """Only those that can be over this denominator: no litre or kilogram holds a megagram."""
    found = measures(token)
    if token.lower() == "mg" and bottom.spelling not in ("m³", "ha"):
        found = measures("mg")
    if token in ("G", "T", "M", "K", "k"):
        if bottom.spelling not in ("L", "µL", "mm³") or (bottom.spelling == "L" and token not in "GT"):
            return found
        return counts(token) + (found if token == "G" else [])
    return found or counts(token)


@cache
def read_unit(text: str) -> Unit:
    """A unit's parts. One that is not understood, or has two readings, keeps its spelling."""
    readings = _readings(text)
    if len(readings) == 1 and not _keeps_spelling(readings[0]):
        return readings[0]
    return (readings[0] if readings else Unit(""))._replace(spelling=text.strip())


def _keeps_spelling(unit: Unit) -> bool:
    """Counts and the like have no one usual spelling."""
    return bool(re.search(r"count|unit|curie|katal|hectare|/60", f"{unit.top} {unit.bottom}") or
                re.search(r"mho|val|cc|\(\+\)", unit.spelling))  # fmt: skip


def is_unit(text: str) -> bool:
    return read_unit(text).top is not None


def is_recovery_unit(text: str) -> bool:
    """`% recovery` and the like: a percentage of what was expected, and not of the sample's mass."""
    return bool(_RECOVERY.fullmatch(text.strip()))


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in DEFINITIONS:
        registry.define(definition)
    return registry


@cache
def conversion_factor(source: str, target: str) -> float | None:
    """What to multiply by to go from one unit to another; None when they measure different things, or may."""
    ones, others = _readings(source), _readings(target)
    if not (ones and others):
        return 1.0 if _are_the_same(source, target) else None
    if ones == others:
        return 1.0
    factors = {factor for one in ones for other in others if (factor := _factor(one, other))}
    if len(factors) > 1:
        factors = {factor for factor in factors if 1 / LIKELY_FACTOR <= factor <= LIKELY_FACTOR}
    return factors.pop() if len(factors) == 1 else None


def _factor(one: Unit, other: Unit) -> float | None:
    if one.qualifier != other.qualifier:
        return None
    if (one.top, one.bottom) == (other.top, other.bottom):
        return 1.0
    quantity = _registry().Quantity
    top, bottom = quantity(one.top) / quantity(other.top), quantity(other.bottom) / quantity(one.bottom)
    if not (top.dimensionless and bottom.dimensionless):
        return None
    return float(f"{(top * bottom).to('dimensionless').magnitude:.12g}")


def _are_the_same(one: str, other: str) -> bool:
    """Units that we do not know. Case is forgiven, but not between milli and mega, as in mPa and MPa."""
    if (scale := _temperature_scale(one)) and scale == _temperature_scale(other):
        return True
    one, other = ("".join(_plain(text).split()) for text in (one, other))
    is_prefix = one[:1] != other[:1] and one[:1] in "mM" and one[1:] == other[1:] and not one[1:].islower()
    return one.lower() == other.lower() and not is_prefix


def _temperature_scale(text: str) -> str | None:
    match = _TEMPERATURE.fullmatch(text.strip().replace("℃", "°C").replace("℉", "°F"))
    return match and (match[1] or match[2]).upper()


def temperature_conversion(source: str, target: str) -> tuple[float, float, float] | None:
    """Between °F and °C: a multiplier, a divisor, and an offset that a temperature then takes and a spread does not."""
    scales = _temperature_scale(source), _temperature_scale(target)
    return (5, 9, -160 / 9) if scales == ("F", "C") else (9, 5, 32) if scales == ("C", "F") else None


def scaled(factor: float) -> tuple[float, float]:
    """A factor as a multiplier and a divisor. Dividing by 1000 is exact where multiplying by 0.001 is not."""
    return (factor, 1.0) if factor >= 1 else (1.0, float(f"{1 / factor:.12g}"))
