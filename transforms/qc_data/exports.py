"""Exports and their versions: which rows a new version repeats, corrects, restores and drops."""

from datetime import datetime
from typing import Any

import polars as pl

from contracts.inputs.kind import Kind

UNDATED = datetime(2000, 1, 1)
"""The one time that all undated rows share."""
VERSIONS: dict[str, Any] = {
    "delivery_id": pl.Int32,
    "file": pl.String,  # the export: a file's name, a database, or the files that a source calls one export
    "complete": pl.String,  # the source's setting: "true", "false" or "period"
    "is_partial": pl.Boolean,  # read from a cursor on: a row with an id says nothing about its neighbours
    "has_repeats": pl.Boolean,  # some of its rows were known
    "first_at": pl.Datetime("us"),  # its period
    "last_at": pl.Datetime("us"),
}
"""One row a delivery that has rows, oldest first."""

_DELIVERY, _NEXT = pl.col("delivery_id"), pl.col("next_delivery_id")
_OWN = ("file", "key")


def trace_versions(kind: Kind, rows: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """Compare each row with the versions of its own export, before and after, and add these columns.

    `is_carried`: the version before had the same row. `is_restored`: it replaces another row of its slot, or is back
    after a gap. `removed_by`: the later version that has its slot but not the row. `lapsed_by`: the later complete
    version that lacks it. `left_by`: the later version that lacks it for no clear reason, and `last_held_by` the
    version before that.
    """
    slots = (
        rows.select("file", "slot", "delivery_id")
        .unique(maintain_order=True)
        .with_columns(before=_DELIVERY.shift(1).over("file", "slot"), after=_DELIVERY.shift(-1).over("file", "slot"))
    )
    following = versions.select(
        "first_at", "has_repeats", next_delivery_id="delivery_id",
        last_held_by=_DELIVERY.shift(1).over("file"), first_before=pl.col("first_at").shift(1).over("file"),
    )  # fmt: skip
    again, has_id = pl.col("held_again_by"), pl.col("result_id").is_not_null()
    stands_alone = pl.col("is_partial") & has_id
    rows = (
        rows.join(slots, on=["file", "slot", "delivery_id"], maintain_order="left")
        .join(versions.select("delivery_id", "complete", "is_partial"), on="delivery_id", maintain_order="left")
        .join(following, on="next_delivery_id", how="left", maintain_order="left")
        .with_columns(held_again_by=_DELIVERY.shift(-1).over(_OWN))
        .with_columns(is_dropped=_NEXT.is_not_null() & again.ne_missing(_NEXT))
    )
    rows = rows.with_columns(lapsed_by=_lapses(rows, versions))

    # A row with an id or a round may have been corrected elsewhere during a gap, so afterwards it counts as new.
    has_lapsed = pl.col("lapsed_by").is_not_null()
    breaks = pl.col("is_dropped") & (has_id | has_lapsed | ("round" in kind.facts))
    is_carried = ((_DELIVERY.shift(1).over(_OWN) == pl.col("before")) & ~breaks.shift(1).over(_OWN)).fill_null(False)
    # A rolling export drops its oldest rows as a matter of course, so rows before its first one are not missed.
    moment, starts_alike = pl.col("measured_at"), pl.col("first_at") == pl.col("first_before")
    is_missed = (starts_alike | (pl.col("has_repeats") & (moment > pl.col("first_at")))).fill_null(False)
    is_gone = pl.col("is_dropped") & again.is_null() & ~stands_alone & pl.col("complete").ne_missing("false")
    return rows.with_columns(is_carried=is_carried).with_columns(
        is_restored=pl.col("before").is_not_null() & ~pl.col("is_carried"),
        removed_by=pl.when(again.ne_missing(pl.col("after")) & ~stands_alone).then("after"),
        left_by=pl.when(is_gone & (is_missed | has_lapsed)).then(_NEXT),
    )


def _lapses(rows: pl.DataFrame, versions: pl.DataFrame) -> pl.Series:
    """For each row, the first version after it that should have held it, and does not."""
    lapsed = rows.select(pl.when("is_dropped", complete="true").then(_NEXT)).to_series().clone()
    dropped = rows.with_row_index("position").filter("is_dropped", complete="period").sort("measured_at")
    for (file,), own in dropped.group_by("file"):
        moments, since = own["measured_at"].to_numpy(), own["next_delivery_id"].to_numpy()
        until = own["held_again_by"].fill_null(2**31 - 1).to_numpy()
        found = pl.zeros(own.height, pl.Int32, eager=True).to_numpy(writable=True)
        periods = versions.filter(pl.col("first_at").is_not_null(), file=file).reverse()
        starts = moments.searchsorted(periods["first_at"].to_numpy())
        ends = moments.searchsorted(periods["last_at"].to_numpy(), side="right")
        for version, start, end in zip(periods["delivery_id"], starts, ends, strict=True):
            found[start:end][(since[start:end] <= version) & (version < until[start:end])] = version
        lapsed.scatter(own["position"], pl.Series(found).replace(0, None))
    return lapsed
