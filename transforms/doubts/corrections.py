"""Doubts from the delivery rules: two rows may be the same measurement, and Incerta cannot tell which is right."""

from collections.abc import Iterator

import polars as pl

from contracts.inputs import KINDS
from transforms.doubts.doubt import doubts
from transforms.frame_types import Doubts
from transforms.messages import wording
from transforms.qc_data.evidence import IS_USED, Evidence, decided_rows
from transforms.qc_data.series import Catalogue, is_kept

BETWEEN = "\0"
"""A doubt's `name` is its first row's place, then this, then the file that raised it."""
_TOO_OLD = ("outside_window", "before_valid_from")


def unsettled_corrections(raised: pl.DataFrame, evidence: Evidence, catalogue: Catalogue) -> Iterator[Doubts]:
    """One doubt a series, kind and code. It lasts while its day's results are used, and no person has decided."""
    for (kind, code), own in raised.group_by("kind", "code"):
        rows, labels = evidence[kind], catalogue.labels.filter(kind=kind).select("label_id", "series_id")
        own = own.join(labels, on="label_id").with_columns(measured_at="day").filter(~is_kept(catalogue.series))
        if KINDS[kind].window:
            own = _undecided(own, decided_rows(evidence, kind, "exclude", "keep"))
        if code == "reused_ids":
            own = _still_wanted(own, rows)
        elif KINDS[kind].window:
            used = rows.filter(IS_USED).select("series_id", day=pl.col("measured_at").dt.date())
            own = own.join(used, on=["series_id", "day"], how="semi", nulls_equal=True)
        else:
            own = own.join(rows.filter(IS_USED).select("series_id"), on="series_id", how="semi").filter(
                (pl.col("n") > 1) | pl.col("row_id").is_in(rows.filter(IS_USED)["row_id"].implode())
            )
        sheet, row = pl.format("sheet {}", "sheet"), pl.format("its row {}", "row_number")
        place = pl.concat_str("file", sheet, row, separator=", ", ignore_nulls=True)
        said = pl.coalesce(
            wording("{}, sheet {}, its row {}", "file", "sheet", "row_number"),
            wording("{}, its row {}", "file", "row_number"),
        )
        found = (
            own.with_columns(wording=said)
            .sort("day", "row_id")
            .group_by("series_id", "kind")
            .agg(
                pl.col("n").sum(),
                pl.col("day", "wording").first(),
                name=(place + BETWEEN + pl.col("other_file")).first(),
            )
        )
        yield doubts(found, code, cause="delivery")


def _undecided(raised: pl.DataFrame, decided: pl.DataFrame) -> pl.DataFrame:
    """The doubts that are still open. Those of a day are closed once it has as many decisions as rows in doubt."""
    days = decided.group_by("series_id", day=pl.col("measured_at").dt.date()).agg(n_decided=pl.len())
    raised = raised.join(days, on=["series_id", "day"], how="left", maintain_order="left")
    return raised.filter(pl.col("n_decided").fill_null(0) < pl.col("n")).drop("n_decided")


def _still_wanted(replaced: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The replaced rows that would still be within their window.

    Replaced rows are not in the evidence, so each is compared with the newest row of its series that is too old.
    """
    is_old = pl.col("unused_reason").cast(pl.String).is_in(_TOO_OLD)
    ends = rows.filter(is_old).group_by("series_id").agg(end=pl.col("measured_at").max().dt.date())
    return replaced.join(ends, on="series_id", how="left").filter((pl.col("day") > pl.col("end")).fill_null(True))
