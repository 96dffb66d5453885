"""The delivery rules: which of all the rows ever delivered count today.

A row's standing follows from the deliveries alone, never from the order of runs. So a retraction, or a file read
again, is settled by the same function as a new file.
"""

import polars as pl

from contracts.inputs.kind import Kind
from transforms.cells.text import key_of

_DELIVERY = pl.col("delivery_id")


def standings(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """`row_id` and `standing`: `current`, `known` (an earlier row says the same) or `replaced`.

    Besides the kind's facts, `rows` has series_key, unit, file, delivery_id and is_copy (the same bytes came before).
    It must hold whole slots (one series, subject and time) and every row of a result_id.
    """
    rows = _trace_versions(_identify(kind, rows))
    has_id = pl.col("result_id").is_not_null()
    # A file that only repeats itself, or another file's bytes, does not undo a correction made elsewhere.
    is_statement = has_id & ~pl.col("is_carried") & (pl.col("is_restored") | ~pl.col("is_copy"))
    result = ("series_key", "result_id")
    order = pl.col("order")
    rows = (
        rows.with_columns(stated=pl.when(is_statement).then(order), removed=pl.col("removed_by").max().over("key"))
        .with_columns(is_last_word=pl.col("stated").max().over("key").eq_missing(pl.col("stated").max().over(result)))
        .with_columns(contradicted=pl.when(~pl.col("is_last_word")).then("stated").max().over(result))
    )
    is_back = (pl.col("is_restored") | pl.col("stated").is_not_null()) & (pl.col("removed") < _DELIVERY)
    may_count = (
        (pl.col("removed").is_null() | is_back)
        & pl.col("is_last_word")
        & (order > pl.col("contradicted").fill_null(-1))
    )
    preference = order - pl.col("n_annotations") * rows.height
    return rows.select(
        "row_id",
        standing=pl.when(preference == pl.when(may_count).then(preference).min().over("key"))
        .then(pl.lit("current"))
        .when(order > order.min().over("key"))
        .then(pl.lit("known"))
        .otherwise(pl.lit("replaced")),
    )


def _identify(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """Number the slots, and give one `key` to a row and its repeats in other deliveries.

    Equal rows of one delivery are replicates: the second matches only another delivery's second.
    """
    rows = rows.sort("delivery_id", "row_id").with_columns(
        key_of(pl.col(name)).alias(name) for name in (*kind.subject, "lot", "run") if name in kind.facts
    )
    rows = _with_annotations_shared(kind, rows)
    slot = ["series_key", *kind.subject, *(["measured_at"] if kind.window else [])]
    order = pl.col("order")
    return (
        rows.with_columns(order=pl.int_range(pl.len()))
        .with_columns(slot=order.min().over(slot), content=order.min().over("series_key", "unit", *kind.facts))
        .with_columns(replicate=order.cum_count().over("delivery_id", "content"))
        .with_columns(key=order.min().over("content", "replicate"))
        .select(
            "row_id", "series_key", "file", "delivery_id", "is_copy", "order", "slot", "key", "n_annotations",
            result_id=pl.col("result_id") if kind.window else pl.lit(None, pl.String),
        )
    )  # fmt: skip


def _with_annotations_shared(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """A row without an annotation, such as a target, is the same as that row with it in another file.

    Of such rows, the one with most `n_annotations` counts.
    """
    annotations = [column.name for column in kind.columns if column.is_annotation]
    rest = ["series_key", "unit", *(name for name in kind.facts if name not in annotations)]

    def from_another_file(name: str) -> pl.Expr:
        value, file = (
            pl.col(column).filter(pl.col(name).is_not_null()).first().over(rest) for column in (name, "file")
        )
        return pl.when(file != pl.col("file")).then(value)

    given = [name for name in annotations if rows[name].count()]
    return rows.with_columns(
        *(pl.coalesce(name, from_another_file(name)) for name in given),
        n_annotations=pl.sum_horizontal(pl.lit(0, pl.Int64), *(pl.col(name).is_not_null() for name in given)),
    )


def _trace_versions(rows: pl.DataFrame) -> pl.DataFrame:
    """Compare each row with the versions of its own file, before and after, that hold the same slot."""
    versions = (
        rows.select("file", "slot", "delivery_id")
        .unique(maintain_order=True)
        .with_columns(before=_DELIVERY.shift(1).over("file", "slot"), after=_DELIVERY.shift(-1).over("file", "slot"))
    )
    is_carried = (_DELIVERY.shift(1).over("file", "key") == pl.col("before")).fill_null(False)
    return rows.join(versions, on=["file", "slot", "delivery_id"], maintain_order="left").with_columns(
        is_carried=is_carried,
        is_restored=pl.col("before").is_not_null() & ~is_carried,
        removed_by=pl.when(_DELIVERY.shift(-1).over("file", "key").ne_missing(pl.col("after"))).then("after"),
    )
