"""Which findings are new, and in which nightly run each was first raised."""

import polars as pl

from contracts.published.fields import SERIES_KEY

SEEN = pl.Schema({"finding_key": pl.String, "first_seen_run_id": pl.Int32, "is_acknowledged": pl.Boolean})
"""What must be remembered of a publication's findings."""

_KEY = pl.struct("code", pl.col(SERIES_KEY).str.to_lowercase(), "subject").struct.json_encode()


def as_seen(findings: pl.DataFrame) -> pl.DataFrame:
    """What to remember of these findings. Each is identified by its code, series and subject, not its figures."""
    return (
        findings.group_by(finding_key=_KEY, maintain_order=True)
        .agg(pl.col("first_seen_run_id").max(), pl.col("is_acknowledged").all())
        .cast(SEEN)
    )


def with_first_seen(findings: pl.DataFrame, seen: pl.DataFrame, run_id: int, new_from: int) -> pl.DataFrame:
    """Add `first_seen_run_id`, and `is_new` for findings first raised in the run `new_from` or later.

    A finding whose acknowledgement has ended counts as first raised now.
    """
    earlier = seen.select("finding_key", since="first_seen_run_id", was_acknowledged="is_acknowledged")
    has_lapsed = pl.col("was_acknowledged") & ~pl.col("is_acknowledged")
    return (
        findings.with_columns(finding_key=_KEY)
        .join(earlier, on="finding_key", how="left", maintain_order="left")
        .with_columns(first_seen_run_id=pl.when(~has_lapsed).then("since").fill_null(run_id))
        .with_columns(is_new=pl.col("first_seen_run_id") >= new_from)
        .drop("finding_key", "since", "was_acknowledged")
    )
