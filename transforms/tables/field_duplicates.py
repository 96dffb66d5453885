"""Field duplicates: from a routine export to `sampling_duplicates`, and telling such a table from a control's."""

from dataclasses import replace

import polars as pl

from contracts.inputs import KINDS
from transforms.cells.text import as_text

KIND = KINDS["sampling_duplicates"]
WITHOUT_TARGET = replace(KIND, name="a field duplicate", own_columns=KIND.own_columns[1:])
"""What a route with `pairs` reads. The target is the sample that was duplicated."""
MOST_SAMPLES = 4
_OF_THE_SECOND = ("result_id", "operator", "instrument")


def as_two_samples(paired: pl.DataFrame, seconds: pl.DataFrame) -> pl.DataFrame:
    """A row for each field duplicate, and one for the routine sample of its target, which takes the same date.

    `paired` is what `pair_rows` makes of `seconds`.
    """
    name = as_text(pl.lit(seconds["sample"]))
    paired = paired.with_columns(
        target="sample", sample=pl.when(name != pl.col("sample")).then(name).otherwise(pl.lit("duplicate"))
    )
    results = [name for name in ("value", "qualifier") if name in seconds.columns]
    firsts = (
        paired.filter(pl.col("fault").is_null())
        .unique("key", keep="first", maintain_order=True)
        .with_columns(
            *(pl.col(f"{name}_1").alias(name) for name in results),
            row_number=pl.coalesce("first_row", "row_number"),
            sample=pl.lit("routine"),
        )
        .drop(_OF_THE_SECOND, strict=False)
    )
    duplicates = paired.with_columns(pl.col(f"{name}_2").alias(name) for name in results)
    if "excluded" in seconds.columns:  # each has its own reason, and the other is then left without a second sample
        firsts, duplicates = (
            firsts.with_columns(excluded="first_excluded"),
            duplicates.with_columns(seconds["excluded"]),
        )
    return pl.concat([firsts, duplicates], how="diagonal").sort("row_number", maintain_order=True)


def looks_sampled(rows: pl.DataFrame, columns: dict[str, pl.Expr]) -> bool:
    """A control's export may have the headers target, sample and value too. Its targets are near its results, and do
    not each have a few samples."""
    cells = rows.select(**columns)
    target, value = (
        as_text(pl.col(name)).str.replace(",", ".").str.extract(r"^(\d*\.?\d+)").cast(pl.Float64)
        for name in ("target", "value")
    )
    is_near = cells.select((value / target).is_between(0.7, 1.3).fill_null(False).mean()).item()
    n_samples = cells.drop_nulls("target").group_by("target").agg(pl.col("sample").n_unique())["sample"]
    return bool(len(n_samples) and is_near < 0.5 and 2 * n_samples.is_between(2, MOST_SAMPLES).sum() > len(n_samples))
