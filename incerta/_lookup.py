"""The uncertainty of one result, from what a lab has published."""

from argparse import ArgumentTypeError
from collections.abc import Callable, Collection
from datetime import date
from typing import Literal, TypeVar, cast

import duckdb

from incerta._answer import Answer
from incerta._arguments import StrPath, day, folder
from incerta._layers import join

FLOWS_NEEDED = ("typed_values",)

for layer in ("contracts", "transforms", "warehouse"):
    join(layer)
join("flows", FLOWS_NEEDED)

from contracts.errors import UsageError
from flows.typed_values import checked_specification, number, whole
from transforms.reporting.conformity import GUARDS
from transforms.reporting.counts import Count
from warehouse.lab import Lab
from warehouse.progress_bar import hide_progress_bar
from warehouse.publication.reader import open_published
from warehouse.results.lookup import find_series, look_up

_Value = TypeVar("_Value")


def lookup(
    lab: StrPath,
    analyte: str,
    value: float,
    *,
    method: str | None = None,
    matrix: str | None = None,
    unit: str | None = None,
    limit: float | None = None,
    lower_limit: float | None = None,
    rule: Literal["simple", "guarded_acceptance", "guarded_rejection"] | None = None,
    u_at: Literal["result", "limit"] | None = None,
    guard_band: float | None = None,
    guard_probability: float | None = None,
    colonies: int | None = None,
    tested: int | None = None,
    confirmed: int | None = None,
    tubes: str | None = None,
    u_mpn: float | None = None,
    nightly: bool = False,
    on: date | str | None = None,
) -> Answer:
    """The uncertainty of one result, as `incerta lookup --json` gives it: the approved U, or else the last run's.

    Args:
        lab: The lab folder.
        method, matrix: Which series, where the analyte has several.
        unit: The unit of the value, the limits and the answer. By default, that of the series.
        limit, lower_limit: An upper and a lower limit to judge the result against.
        rule: The decision rule. By default the series' own, else "simple".
        u_at: Whether U is taken at the result or at the limit.
        guard_band: The guard band as a multiple of U.
        guard_probability: Or the band at whose edge a decision is this sure, in percent, such as 95.
        colonies, tested, confirmed: For a count on a log basis: all colonies counted, and those tested and confirmed.
        tubes, u_mpn: For an MPN: its tubes, as in "1:4/5 0.1:0/5", or its standard uncertainty in log10.
        nightly: Use the last run's figure, even where one is approved.
        on: Use the approval that was in force on that day.

    Returns:
        A dict. Where the series has no U at this value, `expanded_u` is None and `reason` says why.

    Raises:
        UsageError: Nothing is published, there is no such series, or an argument is wrong.
    """
    if nightly and on is not None:
        raise UsageError("Give either nightly or on, not both.")
    if not isinstance(analyte, str) or (result := _read("value", value, number)) is None:
        raise UsageError(f"Give the analyte's name and the result, not {analyte!r} and {value!r}.")
    asked = checked_specification(
        {
            "upper": _read("limit", limit, number),
            "lower": _read("lower_limit", lower_limit, number),
            "rule": _choice("rule", rule, GUARDS),
            "u_at": _choice("u_at", u_at, ("result", "limit")),
            "guard_band": _read("guard_band", guard_band, number),
            "guard_probability_pct": _read("guard_probability", guard_probability, number),
        }
    )
    count = Count(
        _read("colonies", colonies, whole),
        _read("tested", tested, whole),
        _read("confirmed", confirmed, whole),
        tubes,
        _read("u_mpn", u_mpn, number),
    )
    if count.u_mpn is not None and count.u_mpn <= 0:
        raise UsageError("u_mpn must be above zero.")
    on = day("on", on)
    with _attached(Lab(folder(lab))) as database:
        series = find_series(database, analyte, method, matrix, on)
        return cast(Answer, look_up(series, result, unit, asked, nightly=nightly, on=on, count=count))


def _attached(lab: Lab) -> duckdb.DuckDBPyConnection:
    """`duckdb.connect` would join a connection that the caller holds, and see the publication from before a run."""
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    hide_progress_bar(database)
    path = str(lab.database).replace("'", "''")
    try:
        database.execute(f"ATTACH '{path}' AS lab (READ_ONLY); USE lab")
    except duckdb.Error:
        database.close()
        return open_published(lab)  # which says what is wrong
    return database


def _read(name: str, given: object, parse: Callable[[str], _Value]) -> _Value | None:
    """By the rules of the command line, which refuse NaN, infinity and a censored result."""
    try:
        return None if given is None else parse(str(given).removesuffix(".0"))
    except ArgumentTypeError as error:
        raise UsageError(f"{name}: {error}.") from None


def _choice(name: str, given: str | None, choices: Collection[str]) -> str | None:
    if given is not None and given not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {given!r}.")
    return given
