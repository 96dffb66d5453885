"""Finding the stored rows whose state a run can change. Their number follows what changed, not what is stored."""

from collections.abc import Iterator

import polars as pl

from transforms.qc_data.holdings import among, changes, one_by_one
from warehouse import sql
from warehouse.database import lent
from warehouse.store.inventory import Inventory

BATCH_ROWS = 250_000
STEPS = 3
"""How many times "must be compared with" is followed from row to row. After that, the whole series is compared."""

_DELIVERY = pl.col("delivery_id")
_SCOPE = """
SELECT min({stop}) AS first, max({stop}) AS last, count({result_id}) > 0 AS has_ids
FROM {kind} SEMI JOIN changed_readings USING (reading_id)
"""
_TIES = """
SELECT row_id, series_key, {stop} AS stop, {result_id} AS id, {figure} AS figure
FROM {kind} JOIN label_keys USING (label_id) SEMI JOIN contested USING (row_id)
WHERE row_id BETWEEN ? AND ?
"""


def contests(inventory: Inventory, changed: pl.DataFrame, *, afresh: bool) -> Iterator[pl.DataFrame]:
    """Batches of rows that can be judged without looking at any other row.

    Each has `row_id`, in order, and a `group` that is the same for one series' rows of one time. `changed` has the
    readings that began or ended in this run. `afresh` says that the settings of the delivery rules have changed.
    """
    row_ids = pl.concat(one["row_id"] for one in _contested(inventory, changed, afresh=afresh)).unique()
    if row_ids.is_empty():
        return
    with lent(inventory.store, "contested", row_ids.to_frame()):
        contested = inventory.select(_TIES, [row_ids.min(), row_ids.max()]).sort("series_key", "stop")
    for batch in contested.iter_slices(BATCH_ROWS):
        rows = _with_all_tied(inventory, batch)
        # Series between which a result may have moved are looked at together.
        is_shared = pl.col("series_key").n_unique().over("id", "stop", "figure") > 1
        is_named = pl.col("id").is_not_null() & pl.col("figure").is_not_null()
        yield (
            rows.with_columns(is_tied=is_shared & is_named)
            .with_columns(pl.col("is_tied").any().over("series_key"))
            .with_columns(side=pl.when(~pl.col("is_tied")).then("series_key"))
            .select("row_id", "series_key", "is_tied", group=pl.col("row_id").min().over("side", "stop"))
            .sort("row_id")
        )


def _contested(inventory: Inventory, changed: pl.DataFrame, *, afresh: bool) -> Iterator[pl.DataFrame]:
    scope = inventory.select(_SCOPE).row(0, named=True)
    if scope["first"] is not None:
        yield inventory.select(sql.script("store/contested_rows"), scope | inventory.lent)
    versions = inventory.versions.with_columns(
        pl.col("delivery_id", "first_at", "last_at").shift(1).over("file").name.suffix("_before"),
        is_new=pl.col("reading_id").is_in(changed["reading_id"].implode()),
    )
    new, questions = versions.filter("is_new"), inventory.questions()
    only_adds = not afresh and new.height == changed.height and versions["is_new"].is_sorted()
    if only_adds:
        yield questions.filter(cause="moved")
        yield _said_again(inventory, new.filter(pl.col("delivery_id_before").is_null()), questions)
    else:
        yield questions
        yield inventory.select(
            "SELECT row_id FROM {kind} WHERE standing = 'replaced' OR (? AND standing = 'known')", [afresh]
        )
        borrowed = inventory.spans(changed.filter(pl.col("ended_run_id").is_null())).filter("is_borrowed")
        ended = inventory.spans(changed.filter(pl.col("ended_run_id").is_not_null()))
        yield _rows_in(pl.concat([borrowed, ended]))
        ends = changed.filter(pl.col("ended_run_id").is_not_null()).select("file", ended_id="delivery_id")
        following = ends.join_asof(
            versions, left_on="ended_id", right_on="delivery_id", by="file", strategy="forward", check_sortedness=False
        )
        follows_new = pl.col("is_new").shift(1).over("file")
        new = versions.filter(pl.col("is_new") | follows_new | _DELIVERY.is_in(following["delivery_id"].implode()))
    successors = new.filter(pl.col("delivery_id_before").is_not_null())
    if successors.height:
        yield from _differences(inventory, successors)


def _rows_in(spans: pl.DataFrame) -> pl.DataFrame:
    """Each row once, however many spans hold it."""
    reached = pl.col("end").cum_max().shift(1).fill_null(0)
    apart = spans.sort("start").select(start=pl.max_horizontal("start", reached), end="end")
    return one_by_one(apart.filter(pl.col("start") < pl.col("end")), "row_id")


def _said_again(inventory: Inventory, firsts: pl.DataFrame, questions: pl.DataFrame) -> pl.DataFrame:
    """The rows that a file under a new name repeats, and that do not count now or are in question.

    Repeating any other row changes nothing, so those need no second look.
    """
    borrowed = inventory.spans(firsts).filter("is_borrowed")
    if borrowed.is_empty():
        return questions.clear()
    query = "SELECT row_id FROM {kind} WHERE standing <> 'current' AND row_id BETWEEN ? AND ?"
    others = inventory.select(query, [borrowed["start"].min(), borrowed["end"].max()])
    row_ids = pl.concat([others["row_id"], questions["row_id"]]).unique().sort()
    return row_ids.gather(_rows_in(among(borrowed, row_ids))["row_id"]).to_frame()


def _differences(inventory: Inventory, successors: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The stored rows that a version has gained or lost, and those that a complete period newly covers."""
    successions = successors.select("delivery_id", before="delivery_id_before")
    involved = pl.concat([successions["delivery_id"], successions["before"]])
    spans = inventory.spans(inventory.versions.filter(_DELIVERY.is_in(involved.implode())))
    # What a version stores itself comes after all that it borrows, and is contested only where it meets another row.
    own = spans.filter(~pl.col("is_borrowed")).select("delivery_id", first_own="start")
    changed = (
        changes(spans, successions)
        .join(own, on="delivery_id", how="left")
        .with_columns(end=pl.when(change=1).then(pl.min_horizontal("end", "first_own")).otherwise("end"))
        .filter(pl.col("start") < pl.col("end"))
    )
    # A version that begins after the last one ended says nothing about that one's rows, unless it is complete.
    reaches_back = (pl.col("first_at") <= pl.col("last_at_before")) | (pl.col("complete") == "true")
    judging = successors.filter(reaches_back)["delivery_id"]
    yield _rows_in(changed.filter((pl.col("change") > 0) | _DELIVERY.is_in(judging.implode())))
    periods = successors.filter(pl.col("first_at").is_not_null(), complete="period")
    if periods.height:
        with lent(inventory.store, "periods", periods.select("reading_id", pl.selectors.datetime())):
            covered = inventory.select(
                "SELECT DISTINCT row_id FROM {kind} AS rows JOIN periods ON {moment} BETWEEN first_at AND last_at "
                "WHERE standing <> 'withdrawn' AND rows.reading_id <> periods.reading_id "
                "AND ({moment} BETWEEN first_at_before AND last_at_before) IS NOT true"
            )
        yield covered


def _with_all_tied(inventory: Inventory, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the rows that these must be compared with, then those that the added ones must be, and so on."""
    found, step = rows, 0
    while found.height:
        scope = {"first": found["stop"].min(), "last": found["stop"].max(), "has_ids": found["id"].count() > 0}
        with lent(inventory.store, "contested", found):
            tied = inventory.select(
                sql.script("store/compared_rows"), scope | inventory.lent | {"whole_series": step >= STEPS}
            )
        found, step = tied.join(rows, on="row_id", how="anti"), step + 1
        rows = pl.concat([rows, found])
        if not (scope["has_ids"] or found["id"].count()):
            break
    return rows
