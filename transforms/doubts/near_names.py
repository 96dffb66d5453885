"""Evidence on bias that misses its series, or its control, because a name is written another way."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

import polars as pl

from transforms.bias.deviations import certificate_deviations, pt_deviations, recovery_deviations
from transforms.cells.text import skeleton
from transforms.doubts.doubt import Case
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import among

ALIKE = 0.85
_ENDING = re.compile(r"(?:[aei]n|at|it|id|ol|al|ur|ic|ous|yl)e?s?$")


@lru_cache(maxsize=100_000)
def is_nearly(one: str, other: str) -> bool:
    """Whether two names may mean one thing: a plural, a word more, or a slip of the pen.

    Other digits, or another chemical ending as in nitrate and nitrite, make two things.
    """
    a, b = sorted((skeleton(name).replace("ulph", "ulf") for name in (one, other)), key=_shortest_first)
    if a == b or not a:
        return True
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    fewer, more = sorted((set(re.findall(r"[^\W_]+", name.lower())) for name in (one, other)), key=len)
    if fewer <= more or b in (a + "s", a + "e", a + "es"):
        return True
    return (
        _ENDING.sub("", a) != _ENDING.sub("", b) and not b.endswith(a) and SequenceMatcher(None, a, b).ratio() >= ALIKE
    )


def _shortest_first(name: str) -> tuple[int, str]:
    """Ties are settled too, as the likeness of two names depends a little on their order."""
    return len(name), name


def under_other_names(case: Case) -> pl.DataFrame:
    """Deviations, each under the `series_id` that it may belong to, with the `name` that it came under."""
    return pl.concat([_of_strays(case), _of_unmatched_certificates(case)], how="diagonal_relaxed")


def _of_strays(case: Case) -> pl.DataFrame:
    """The deviations of series that have no figure, each moved to the series of nearly its name that has one.

    If the two units differ, only the percentages are kept.
    """
    is_ambiguous = pl.col("unused_reason") == "ambiguous_series"
    spikes = case.evidence["recovery_runs"].filter(is_ambiguous)
    measured = pl.concat([case.materials.select("series_id"), case.pairs.select("series_id")]).unique()
    rows = pl.concat(
        [
            case.deviations.join(measured, on="series_id", how="anti"),
            pt_deviations(case.evidence["pt_rounds"].filter(is_ambiguous)),
            recovery_deviations(spikes, case.series),
        ],
        how="diagonal_relaxed",
    )
    stated = case.stated.filter(pl.col("u_c").is_not_null())
    strays = case.series.filter(among(rows.unique("series_id")), ~among(stated))
    if strays.is_empty():
        return rows.clear()
    names = ("series_id", "analyte", "method", "matrix", "unit", "title")
    homes = near_series(strays.select(names).to_dicts(), case.series.filter(among(stated)).select(names).to_dicts())
    in_unit = ("reference", "base", "native", "b", "u_ref")
    return rows.join(homes, on="series_id").with_columns(
        *(pl.when("is_same_unit").then(name).alias(name) for name in in_unit), series_id="home", name="title"
    )


def near_series(strays: list[dict[str, Any]], others: list[dict[str, Any]]) -> pl.DataFrame:
    """Pair each of `strays` with each of `others` (its `home`) whose analyte, method and matrix are nearly its own.

    For speed, analytes are compared only if they share their digits, and a word or their first or last two letters.
    """

    def keys(name: str) -> set[tuple[str, str]]:
        digits, letters = _digits(name), skeleton(name)
        return {(digits, part) for part in (letters[:2], letters[-2:], *re.findall(r"[^\W_]+", name.lower()))}

    by_key, wanted = defaultdict(set), {_digits(stray["analyte"]) for stray in strays}
    for position, other in enumerate(others):
        for key in keys(other["analyte"]) if _digits(other["analyte"]) in wanted else ():
            by_key[key].add(position)
    found = [
        (stray["series_id"], home["series_id"], stray["title"], stray["unit"] in ("", home["unit"]))
        for stray in strays
        for home in (others[at] for at in set().union(*(by_key[key] for key in keys(stray["analyte"]))))
        if all(is_nearly(stray[part], home[part]) for part in ("analyte", "method", "matrix"))
    ]
    schema: dict[str, Any] = {"series_id": pl.Int32, "home": pl.Int32, "title": pl.String, "is_same_unit": pl.Boolean}
    return pl.DataFrame(found, schema, orient="row")


def _digits(name: str) -> str:
    return "".join(filter(str.isdecimal, name))


def _of_unmatched_certificates(case: Case) -> pl.DataFrame:
    """A certificate that matches no results, against the mean of an uncertified control of nearly its name."""
    crms = case.deviations.filter(source="crm")
    unmatched = case.evidence["reference_materials"].filter(IS_USED).join(crms, on="row_id", how="anti")
    certified = case.evidence["reference_materials"].join(crms, on="row_id", how="semi")
    controls = case.materials.drop_nulls("level").join(certified, on=["series_id", "material_key"], how="anti")
    pairs = unmatched.join(
        controls.select("series_id", "n_days", "last_measured_at", control="material", mean="level", n="n_runs"),
        on="series_id",
    )
    are_alike = pl.Series([is_nearly(*names) for names in pairs.select("material", "control").rows()], dtype=pl.Boolean)
    return certificate_deviations(pairs.filter(are_alike).with_columns(s_mean=pl.lit(None, pl.Float64)))
