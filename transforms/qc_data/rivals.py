"""Rivals: different rows, from different deliveries, that may be about one measurement.

Two rows that any one delivery holds together are two measurements, and never rivals. `rows` is as
`transforms.qc_data.deliveries` has prepared it.
"""

from datetime import timedelta
from typing import Any

import polars as pl

from contracts.inputs.kind import Kind

PT_WITHIN = timedelta(days=120)
"""Further apart than this, two PT results are of different rounds, even under one name."""
ASSIGNED_WITHIN = 0.25
"""Unnamed samples of one round are different samples if their assigned values differ by more than this share."""
CROWD = 500
"""More different rows than this at one time are not compared one by one."""
PAIRS: dict[str, Any] = {
    "key": pl.Int64,
    "key_later": pl.Int64,
    "delivery_id_later": pl.Int32,
    "is_sure": pl.Boolean,  # that the later row corrects the earlier one
    "is_harmless": pl.Boolean,  # if it does not: one of them is excluded
}
_ALWAYS_APART = ("instrument", "sample", "is_control")
_MOSTLY_APART = ("operator", "lot", "run")


def _later(name: str) -> pl.Expr:
    return pl.col(f"{name}_later")


def rivals(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """The pairs of rows that may be one measurement: of one series, subject and time, or of one PT round and sample.

    Two rows that both have a result_id are never such a pair, as their ids tell whether they are the same.
    """
    is_pt = "round" in kind.facts
    place = ["series_key", "round", "sample"] if is_pt else ["slot"]
    open_rows = _unsettled(rows.with_columns(place=pl.col("order").min().over(place)))
    is_crowded = pl.col("key").n_unique().over("place") > CROWD
    crowd = open_rows.filter(is_crowded, pl.col("result_id").is_null()).unique("key", maintain_order=True)

    def differ(names: tuple[str, ...]) -> pl.Expr:
        unequal = ((pl.col(name) != _later(name)).fill_null(False) for name in names if name in kind.facts)
        return pl.any_horizontal(False, *unequal)

    moment, is_twin = pl.col("measured_at"), pl.col("figures") == _later("figures")
    is_exact = moment != moment.dt.truncate("1d")
    if is_pt:
        is_same_result = pl.col("value").eq_missing(_later("value"))
        is_exact = is_same_result | (moment == _later("measured_at")) | (pl.col("sample") != "")
    may_be_one = (
        (pl.col("result_id").is_null() | _later("result_id").is_null())
        & ~differ(_ALWAYS_APART)
        & (~differ(_MOSTLY_APART) | (is_twin & is_exact))
        & (~differ(("conditions",)) | is_twin)
    )
    if is_pt:
        assigned = pl.col("assigned_value")
        is_near = (_later("assigned_value") - assigned).abs() <= ASSIGNED_WITHIN * assigned.abs()
        may_be_one &= is_same_result | ((_later("measured_at") - moment).abs() <= PT_WITHIN)
        may_be_one &= is_same_result | is_near | (pl.col("sample") != "")

    # A later row corrects the earlier row with the same figures, if any. Otherwise each earlier row needs its own.
    meeting = ("delivery_id", "delivery_id_later")
    of_earlier, of_later = ([*meeting, name] for name in ("key", "key_later"))
    n_earlier, n_later = pl.len().over(of_later), pl.len().over(of_earlier)
    pairs = (
        _meetings(open_rows.filter(~is_crowded), may_be_one)
        .filter(is_twin | ~(is_twin.any().over(of_earlier) | is_twin.any().over(of_later)))
        .filter(~is_twin | (pl.col("key").rank("dense", descending=True).over(of_later) <= n_later))
        .with_columns(
            is_sure=is_twin | (is_exact & (n_earlier <= n_later)),
            is_harmless=pl.col("excluded").is_not_null() | (_later("excluded").is_not_null() & ~_later("is_void")),
        )
    )
    uncompared = crowd.select("key", key_later="key", delivery_id_later="delivery_id", is_sure=False, is_harmless=False)
    return pl.concat(one.select(*PAIRS).cast(pl.Schema(PAIRS)) for one in (pairs, uncompared))


def moves(rows: pl.DataFrame, sample_names: pl.DataFrame | None) -> pl.DataFrame:
    """A result that comes again under another series, with its result_id, time, material or sample, and figures.

    `sample_names` has the pairs of series, `series_key` and `other_series_key`, in which one id names many results.
    """
    place = ["result_id", "measured_at", "subject", "figures"]
    named = rows.filter(pl.col("result_id").is_not_null(), "has_figure")
    pairs = _meetings(
        _unsettled(named.with_columns(place=pl.col("order").min().over(place))),
        pl.col("series_key") != _later("series_key"),
    )
    is_sure = pl.lit(True)
    if sample_names is not None and sample_names.height:
        both = pl.struct("series_key", other_series_key=_later("series_key"))
        is_sure = ~both.is_in(sample_names.to_struct().implode())
    return pairs.with_columns(is_sure=is_sure, is_harmless=True).select(*PAIRS).cast(pl.Schema(PAIRS))


def _unsettled(rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out each `place` at which one delivery holds every row, as those rows are all different measurements."""
    fullest = pl.col("n_held").max().over("place")
    return rows.with_columns(n_held=pl.len().over("place", "delivery_id")).filter(
        fullest < pl.col("key").n_unique().over("place")
    )


def _meetings(rows: pl.DataFrame, may_be_one: pl.Expr) -> pl.DataFrame:
    """Pair each row with each row that a later delivery brought for the same `place`, if the two `may_be_one`.

    Of several deliveries that hold the same rows there, only the first is used.
    """
    held = rows.group_by("place", "delivery_id").agg(keys=pl.col("key").sort())
    firsts = held.group_by("place", "keys").agg(pl.col("delivery_id").min())
    earlier = rows.join(firsts, on=["place", "delivery_id"], how="semi").select("place", "delivery_id", "key")
    together = earlier.join(earlier, on=["place", "delivery_id"], suffix="_later")
    distinct = rows.unique("key").drop("delivery_id")
    statements = rows.filter("is_fresh").select(key_later="key", delivery_id_later="delivery_id")
    return (
        distinct.join(distinct, on="place", suffix="_later")
        .filter(may_be_one)
        .join(together, on=["key", "key_later"], how="anti")
        .join(earlier.drop("place"), on="key")
        .join(statements, on="key_later")
        .filter(pl.col("delivery_id") < _later("delivery_id"))
    )
