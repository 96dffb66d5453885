"""An acknowledgement holds for a finding until its evidence changes, and clears its doubt for as long."""

import json
from collections import defaultdict
from typing import Any

import polars as pl

from transforms.decisions.register import Register, details

MAY_MOVE_BY = 1.25
"""A finding's numbers move a little with each night's data. Beyond this factor, its evidence has changed."""
OF_THE_RANGE = ("outside_supported_range", "detection_limit_unconfirmed")
"""These doubts say that there is no evidence at a concentration, so no acknowledgement or approval clears them."""
_WITH_DOUBTS = ("uncertainty", "uncertainty_curves", "approaches", "uncertainty_steps", "requirements")


def is_same_evidence(then: Any, now: Any) -> bool:
    """Whether two stored messages name the same rows, days and materials, with nearly the same numbers.

    Their templates are not compared.
    """
    if isinstance(then, dict) and isinstance(now, dict):
        return all(is_same_evidence(then.get(name), now.get(name)) for name in (then.keys() | now.keys()) - {"text"})
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(is_same_evidence, then, now))
    if isinstance(then, int | float) and isinstance(now, int | float) and then and now:
        return bool(1 / MAY_MOVE_BY <= now / then <= MAY_MOVE_BY)
    return bool(then == now)


def acknowledged(findings: pl.DataFrame, series: pl.DataFrame, register: Register) -> pl.Series:
    """The column `is_acknowledged` for these findings, which must have a `series_id`."""
    seen = defaultdict(list)
    for one in register.in_force("acknowledge"):
        seen[register.key_of(one), one["code"], one["subject"]].append(details(one)["wording"])
    keys = dict(series.select("series_id", "series_key").rows()) if seen else {}
    asked = findings.with_row_index("place").filter(pl.col("code").is_in([code for _, code, _ in seen]))
    places = [
        place
        for place, series_id, code, subject, now in asked.select(
            "place", "series_id", "code", "subject", "wording"
        ).rows()
        if any(is_same_evidence(then, json.loads(now)) for then in seen.get((keys.get(series_id), code, subject), ()))
    ]
    return pl.int_range(findings.height, eager=True).is_in(places).alias("is_acknowledged")


def without_acknowledged_doubts(tables: dict[str, pl.DataFrame], findings: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The tables with doubts, without those that are acknowledged. If none is, no table is returned.

    A doubt is cleared once all of its series' findings with that code are acknowledged.
    """
    cleared = (
        findings.remove(pl.col("code").is_in(OF_THE_RANGE))
        .group_by("series_id", "code")
        .agg(pl.col("is_acknowledged").all())
        .filter("is_acknowledged")
        .group_by("series_id")
        .agg(cleared="code")
    )
    return {name: _cleared(tables[name], cleared) for name in _WITH_DOUBTS} if cleared.height else {}


def _cleared(rows: pl.DataFrame, cleared: pl.DataFrame) -> pl.DataFrame:
    codes = pl.col("doubts").str.split(", ")
    left = codes.list.set_difference("cleared")
    is_touched = (left.list.len() < codes.list.len()).fill_null(False)
    changes = {"doubts": pl.when(is_touched).then(left.list.join(", ").replace("", None)).otherwise("doubts")}
    if "status" in rows.columns:
        changes["status"] = pl.when(is_touched, left.list.len() == 0).then(pl.lit("ok")).otherwise("status")
    return rows.join(cleared, on="series_id", how="left", maintain_order="left").with_columns(**changes).drop("cleared")
