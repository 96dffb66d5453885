"""Duplicates that stand on separate rows."""

import polars as pl

from contracts.settings.sources import Pairs, as_list, glob_regex
from transforms.cells.text import as_text, is_reason, key_of
from transforms.cells.units import read_unit


def suffix_regex(suffixes: list[str]) -> str:
    """A suffix at the end of a sample's name, with any separator before it."""
    return glob_regex(suffixes).replace("^", r"[\s_/.-]*", 1)


def pair_rows(seconds: pl.DataFrame, others: pl.DataFrame, pairs: Pairs) -> pl.DataFrame:
    """Give each second result its first: the one other row of that series and sample.

    Where there is none, or several, the row is rejected. Choosing one would be a guess.
    """
    series = [name for name in ("analyte", "method", "matrix") if name in seconds.columns]
    halves = [name for name in ("value", "qualifier") if name in seconds.columns]

    def keyed(rows: pl.DataFrame, suffixes: list[str]) -> pl.DataFrame:
        stem = (
            as_text(pl.col("sample")).str.replace(suffix_regex(suffixes), "")
            if any(suffixes)
            else as_text(pl.col("sample"))
        )
        key = pl.concat_str(
            *(key_of(as_text(pl.col(name))) for name in series), stem.str.to_lowercase(), separator="\x00"
        )
        units = rows["unit"].drop_nulls().unique().to_list() if "unit" in rows.columns else []
        unit = pl.col("unit").replace({u: read_unit(u).spelling for u in units}) if units else pl.lit(None, pl.String)
        return rows.with_columns(sample=stem, key=key, pair_unit=unit)

    if pairs.first_suffix:
        others = others.filter(as_text(pl.col("sample")).str.contains(suffix_regex([pairs.first_suffix])))
    excluded = [pl.col("excluded").first().alias("first_excluded")] if "excluded" in seconds.columns else []
    firsts = keyed(others, [pairs.first_suffix]).group_by("key").agg(
        *(pl.col(name).first().alias(f"{name}_1") for name in halves), *excluded,
        first_row=pl.col("row_number").first(), first_unit=pl.col("pair_unit").first(), n_firsts=pl.len(),
    )  # fmt: skip
    sample = pl.col("sample").fill_null("")
    fault = (
        pl.when(pl.col("n_firsts").is_null())
        .then(pl.format('no first result for sample "{}" is in this table. Export both together', sample))
        .when((pl.col("n_firsts") > 1) | (pl.len().over("key") > 1))
        .then(pl.format('sample "{}" has more than two results, so the pair is unclear. Rename the others', sample))
        .when(pl.col("pair_unit").ne_missing(pl.col("first_unit")))
        .then(pl.format("its first result, on row {}, is in another unit. Give both in one unit", "first_row"))
    )
    paired = keyed(seconds, as_list(pairs.suffix)).join(firsts, on="key", how="left", maintain_order="left")
    if excluded:
        reasons = [pl.when(is_reason(pl.col(name))).then(name) for name in ("excluded", "first_excluded")]
        paired = paired.with_columns(excluded=pl.coalesce(reasons))
    return paired.with_columns(fault=pl.coalesce("fault", fault)).rename({name: f"{name}_2" for name in halves})
