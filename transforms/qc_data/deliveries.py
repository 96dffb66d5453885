"""The delivery rules: which of all the rows ever delivered are current, and which cases Incerta cannot decide.

Whether a row is current follows from the deliveries alone, never from the order of nightly runs. So a retraction, or a
file that is read again, is handled by the same function as a new file.
"""

from typing import NamedTuple

import polars as pl

from contracts.inputs.kind import Kind
from transforms.cells.text import key_of
from transforms.qc_data.exports import UNDATED, VERSIONS, trace_versions
from transforms.qc_data.rivals import PAIRS, moves, rivals

OFTEN = 4
"""A result_id that has other values on this many days only numbers rows. It does not name a repeated analysis."""
_DELIVERY, _ORDER = pl.col("delivery_id"), pl.col("order")
_RESULT = ("series_key", "result_id")


class Verdict(NamedTuple):
    rows: pl.DataFrame
    """`row_id`, `delivery_id` and `standing`: `current`, `known` (an earlier row says the same) or `replaced`."""
    questions: pl.DataFrame
    """The rows that a person should look at: `row_id`, `delivery_id`, a `cause`, and the delivery it was `raised_by`.

    The causes are these. `left_behind`: a new version of the file lacks the row. `two_values`: another row may be the
    same measurement, and both count. `rival`: the same, but one of them is excluded. `reused_id` and `reused_often`: a
    row of another day and value took its id. `moved`: the result now belongs to another series. `not_moved`: it would
    have been moved, but its id is the name of a sample.
    """


def row_states(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """`row_id` and `standing`, as `judge` gives them when `rows` is every row of every delivery of plain files."""
    versions = rows.select("delivery_id", "file").unique().sort("delivery_id")
    rows = rows.join(versions.select("delivery_id", next_delivery_id=_DELIVERY.shift(-1).over("file")), "delivery_id")
    plain = versions.with_columns(complete=None, is_partial=False, has_repeats=False, first_at=None, last_at=None).cast(
        pl.Schema(VERSIONS)
    )
    numbered = rows.cast(dict.fromkeys(("delivery_id", "next_delivery_id"), pl.Int32))
    return judge(kind, numbered, plain).rows.select("row_id", "standing")


def judge(kind: Kind, rows: pl.DataFrame, versions: pl.DataFrame, sample_names: pl.DataFrame | None = None) -> Verdict:
    """Decide which rows are current, and list the questions that they raise.

    Besides the kind's facts, `rows` has row_id, series_key, unit, delivery_id, file (its export), is_copy (the same
    bytes came before) and next_delivery_id (the export's next version). It must hold all the rows of each slot (one
    series, subject and time), and all rows that a result_id or a PT round ties to them. A version that changes nothing
    in those may be left out; next_delivery_id then skips it.
    """
    rows = trace_versions(kind, _identify(kind, rows), versions)
    # A file that only repeats itself, or another file's bytes, does not undo a correction made elsewhere.
    rows = rows.with_columns(is_fresh=~pl.col("is_carried") & (pl.col("is_restored") | ~pl.col("is_copy")))
    none = pl.DataFrame(schema=PAIRS)
    met, moved = (rivals(kind, rows), moves(rows, sample_names)) if kind.window else (none, none)
    rows = _decide(rows, pl.concat([met, moved]).filter("is_sure"))
    return Verdict(rows.select("row_id", "delivery_id", "standing"), _questions(rows, met, moved))


def _decide(rows: pl.DataFrame, corrections: pl.DataFrame) -> pl.DataFrame:
    """Add `standing`. Of the rows that share a `key` one is current, unless it was removed or corrected later."""
    corrected = corrections.group_by("key").agg(corrected=pl.col("delivery_id_later").max())
    correcting = corrections.select(key="key_later", delivery_id="delivery_id_later", corrects=True).unique()
    stated, is_fresh = pl.col("stated"), pl.col("is_fresh")
    rows = (
        rows.join(corrected, on="key", how="left", maintain_order="left")
        .join(correcting, on=["key", "delivery_id"], how="left", maintain_order="left")
        .with_columns(
            stated=pl.when(is_fresh & pl.col("result_id").is_not_null()).then(_ORDER),
            removed=pl.col("removed_by").max().over("key"),
            lapsed=pl.col("lapsed_by").max().over("file", "key"),
        )
        .with_columns(is_last_word=stated.max().over("key").eq_missing(stated.max().over(_RESULT)))
        .with_columns(contradicted=pl.when(~pl.col("is_last_word")).then(stated).max().over(_RESULT))
    )

    def outlasts(event: str, is_said_again: pl.Expr) -> pl.Expr:
        return pl.col(event).is_null() | (is_said_again & (pl.col(event) < _DELIVERY))

    may_count = (
        ~pl.col("is_carried")
        & outlasts("removed", pl.col("is_restored") | stated.is_not_null() | pl.col("corrects").is_not_null())
        & outlasts("corrected", is_fresh)
        & outlasts("lapsed", pl.lit(True))
        & pl.col("is_last_word")
        & (pl.col("contradicted").fill_null(-1) < _ORDER)
    )
    preference = _ORDER - pl.col("n_annotations") * rows.height
    return rows.with_columns(
        standing=pl.when(preference == pl.when(may_count).then(preference).min().over("key"))
        .then(pl.lit("current"))
        .when(_ORDER.min().over("key") < _ORDER)
        .then(pl.lit("known"))
        .otherwise(pl.lit("replaced")),
    )


def _questions(rows: pl.DataFrame, met: pl.DataFrame, moved: pl.DataFrame) -> pl.DataFrame:
    """The questions of a `Verdict`. Each names the current one of the rows that share a `key`, or else the first."""
    is_current = pl.col("standing") == "current"
    keys = pl.concat([rows.filter(is_current), rows]).unique("key", keep="first")
    keys = keys.select("key", "row_id", "delivery_id", counts=is_current)
    counting = keys.filter("counts")

    # A row that another export has brought since is not left behind: it was moved to that export.
    left = rows.filter(pl.col("left_by").is_not_null()).join(counting, on="key", how="semi")
    said = rows.filter("is_fresh").group_by("key").agg(last_said=_DELIVERY.max())
    left = left.join(said, on="key", how="left").filter(pl.col("last_said").fill_null(0) <= pl.col("last_held_by"))

    both = met.filter(~pl.col("is_sure")).join(counting.select("key", "delivery_id"), on="key")
    both = both.join(counting.select(key_later="key", other="delivery_id"), on="key_later")
    rivalry = pl.when("is_harmless").then(pl.lit("rival")).otherwise(pl.lit("two_values"))
    move = pl.when("is_sure").then(pl.lit("moved")).otherwise(pl.lit("not_moved"))
    raised = [
        left.select("key", cause=pl.lit("left_behind"), raised_by="left_by"),
        both.select("key", cause=rivalry, raised_by="other"),
        both.select(key="key_later", cause=rivalry, raised_by="delivery_id"),
        moved.select("key", cause=move, raised_by="delivery_id_later"),
        _reused_ids(rows).join(counting, on="key", how="anti"),
    ]
    return (
        pl.concat(raised)
        .group_by("key", "cause")
        .agg(pl.col("raised_by").min())
        .join(keys, on="key")
        .select("row_id", "delivery_id", "cause", "raised_by")
    )


def _reused_ids(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that were replaced by one with the same result_id, but another date and another value.

    A correction changes a result's value or its date. A row that changes both may be another result.
    """
    day, figures = pl.col("day"), pl.col("figures")
    said = rows.filter(pl.col("stated").is_not_null(), ~pl.col("is_void")).with_columns(
        day=pl.col("measured_at").dt.date(), raised_by=_DELIVERY.shift(-1).over(_RESULT)
    )
    is_other = (day != day.shift(-1).over(_RESULT)) & (figures != figures.shift(-1).over(_RESULT))
    cause = pl.when(pl.len().over(_RESULT) + 1 >= OFTEN).then(pl.lit("reused_often")).otherwise(pl.lit("reused_id"))
    return said.filter(is_other, pl.col("excluded").is_null()).select("key", cause=cause, raised_by="raised_by")


def _identify(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """Number the slots, and give one `key` to a row and its repeats in other deliveries.

    Equal rows of one delivery are replicates: the second matches only another delivery's second.
    """
    rows = rows.sort("delivery_id", "row_id").with_columns(
        key_of(pl.col(name)).alias(name) for name in (*kind.subject, "lot", "run", "round") if name in kind.facts
    )
    rows = _with_annotations_shared(kind, rows)
    if not kind.window:
        rows = rows.with_columns(measured_at=pl.lit(UNDATED), result_id=pl.lit(None, pl.String))
    elif not kind.needs_date:
        rows = rows.with_columns(pl.col("measured_at").fill_null(UNDATED))
    return (
        rows.with_columns(order=pl.int_range(pl.len()))
        .with_columns(
            slot=_ORDER.min().over("series_key", *kind.subject, "measured_at"),
            content=_ORDER.min().over("series_key", "unit", *kind.facts),
            figures=_ORDER.min().over(kind.figures),
            subject=pl.concat_str(pl.lit(""), *kind.subject),
            has_figure=pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in kind.results)),
            is_void=~kind.has_result(),
        )
        .with_columns(replicate=_ORDER.cum_count().over("delivery_id", "content"))
        .with_columns(key=_ORDER.min().over("content", "replicate"))
        .with_columns(pl.col(name).replace("", None) for name in ("lot", "run") if name in kind.facts)
    )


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


standings = row_states  # the released name
