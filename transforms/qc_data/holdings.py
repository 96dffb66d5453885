"""Which versions of an export hold which stored rows, worked out from what changes between them.

The cost follows those changes, however many versions repeat a row. A frame of `spans` has `delivery_id` and the
half-open range of whole numbers from `start` to `end`. `versions` has `delivery_id` and `file`, oldest first.
"""

import polars as pl

_DELIVERY = pl.col("delivery_id")


def changes(spans: pl.DataFrame, successions: pl.DataFrame) -> pl.DataFrame:
    """The spans that each `delivery_id` has gained (`change` is 1) or lost (-1) since the version `before` it."""
    signed = pl.concat(
        [
            spans.join(successions, on="delivery_id").select("delivery_id", "start", "end", sign=1),
            successions.join(spans, left_on="before", right_on="delivery_id").select(
                "delivery_id", "start", "end", sign=-1
            ),
        ]
    )
    edges = pl.concat(
        signed.select("delivery_id", start=edge, step=pl.col("sign") * way) for edge, way in (("start", 1), ("end", -1))
    )
    return (
        edges.group_by("delivery_id", "start")
        .agg(pl.col("step").sum())
        .filter(pl.col("step") != 0)
        .sort("delivery_id", "start")
        .select("delivery_id", "start", end=pl.col("start").shift(-1), change=pl.col("step").cum_sum())
        .filter(pl.col("change") != 0)  # the steps of each delivery add up to nothing
    )


def one_by_one(spans: pl.DataFrame, name: str) -> pl.DataFrame:
    """A row for each number in the spans."""
    return spans.with_columns(pl.int_ranges("start", "end").alias(name)).drop("start", "end").explode(name)


def among(spans: pl.DataFrame, row_ids: pl.Series) -> pl.DataFrame:
    """The spans, in positions among these sorted ids."""
    return spans.with_columns(
        row_ids.search_sorted(spans[edge]).cast(pl.Int64).alias(edge) for edge in ("start", "end")
    ).filter(pl.col("start") < pl.col("end"))


def spells(spans: pl.DataFrame, versions: pl.DataFrame, row_ids: pl.Series) -> pl.DataFrame:
    """One row each period in which an export held one of these sorted rows.

    It has `file`, `row_id`, the first version that held it (`since`), and the first that lacked it again (`until`).
    """
    successions = versions.select("delivery_id", before=_DELIVERY.shift(1).over("file"))
    changed = one_by_one(changes(among(spans, row_ids), successions), "position")
    return (
        changed.with_columns(row_id=row_ids.gather(changed["position"]))
        .join(versions.select("delivery_id", "file"), on="delivery_id")
        .sort("delivery_id")
        .with_columns(until=_DELIVERY.shift(-1).over("file", "row_id"))
        .filter(change=1)
        .select("file", "row_id", "until", since="delivery_id")
    )


def holdings(held: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """From `spells`: the rows of each `group` in each version that changes it, with the next such version."""
    held = held.join(groups.select("row_id", "group"), on="row_id")
    events = (
        pl.concat(held.select("file", "group", delivery_id=end) for end in ("since", "until"))
        .drop_nulls()
        .unique()
        .sort("delivery_id")
        .with_columns(next_delivery_id=_DELIVERY.shift(-1).over("file", "group"))
    )
    return (
        held.join(events, on=["file", "group"])
        .filter(pl.col("since") <= _DELIVERY, (pl.col("until") > _DELIVERY).fill_null(True))
        .select("row_id", "file", "delivery_id", "next_delivery_id")
    )
