"""Whether each PT and CRM result lay within the U that was in force before it was measured. Each is judged once."""

from datetime import datetime, timedelta

import polars as pl

from transforms.monitoring.coverage import judged_results, with_shares
from transforms.qc_data.evidence import Evidence
from warehouse import sql
from warehouse.database import Connection, lent, scalar, select

VERDICTS = pl.Schema(
    {"series_key": pl.String, "result_key": pl.UInt64, "is_reconstructed": pl.Boolean, "is_covered": pl.Boolean}
    | {"earlier_u": pl.Float64, "earlier_k": pl.Float64}
)
_NEAR = timedelta(days=7)


def judge(
    store: Connection, evidence: Evidence, runs: pl.DataFrame, series: pl.DataFrame, known: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The results with their verdicts, which are empty where there was no U. `known` are earlier ones."""
    since = scalar(store, "SELECT min(known_at) FROM curve_history") or datetime.max
    judged = judged_results(evidence, runs, series, since)
    judged = judged.with_columns(result_key=judged.drop("series_id").hash_rows())
    found = (pl.DataFrame(schema=VERDICTS) if known is None else known).drop("series_key")
    for is_near in (True, False):  # most new results find their curve in the last few days of history
        left = judged.join(found, on="result_key", how="anti").unique("result_key")
        if left.height:
            first, last = left.select(first=pl.min("measured_at"), last=pl.max("measured_at")).row(0)
            period = {"since": first - _NEAR if is_near else since, "until": last}
            with lent(store, "judged", left):
                found = pl.concat([found, select(store, sql.script("store/coverage"), period)])
    return judged.join(found, on="result_key", how="left")


def settled(verdicts: pl.DataFrame, until: datetime) -> pl.DataFrame:
    """The verdicts that are final: those on results measured before `until`, which no later curve can change."""
    return verdicts.filter(pl.col("measured_at") < until).unique("result_key").select(VERDICTS.names())


def shares(verdicts: pl.DataFrame) -> pl.DataFrame:
    """The table `coverage`."""
    return with_shares(
        verdicts.drop_nulls("is_reconstructed")
        .group_by("series_id", "source")
        .agg(
            n=pl.len().cast(pl.Int64),
            n_covered=pl.col("is_covered").sum().cast(pl.Int64),
            n_reconstructed=pl.col("is_reconstructed").sum().cast(pl.Int64),
            last_miss_at=pl.col("measured_at").filter(~pl.col("is_covered")).max(),
        )
    )
