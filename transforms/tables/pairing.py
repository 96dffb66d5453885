"""Rows with a partner on another row: a duplicate and its first result, a spike and its unspiked sample."""

import polars as pl

from contracts.language import translatable
from contracts.settings.sources import Pairs, as_list, glob_regex
from transforms.cells.numbers import BELOW_WORDS, flag_sign
from transforms.cells.text import as_text, is_reason, key_of
from transforms.cells.units import read_unit
from transforms.messages import wording

NO_FIRST = translatable('no first result for sample "{}" is in this table. Export both together')
_SAMPLE = pl.col("sample").fill_null("")


def suffix_regex(suffixes: list[str]) -> str:
    """A suffix at the end of a sample's name, with any separator before it."""
    return glob_regex(suffixes).replace("^", r"[\s_/.-]*", 1)


def _marks_regex(pairs: Pairs) -> str:
    """What sets the name of a second result apart from that of its sample."""
    prefixes, suffixes = as_list(pairs.prefix), as_list(pairs.suffix)
    starts = [glob_regex(sorted(prefixes, key=len, reverse=True)).removesuffix("$") + r"[\s_/.:-]*"]
    return "|".join(starts * any(prefixes) + [suffix_regex(suffixes)] * any(suffixes))


def is_marked(sample: pl.Expr, pairs: Pairs) -> pl.Expr:
    return as_text(sample).str.contains(_marks_regex(pairs))


def is_second_of_two(keys: list[pl.Expr]) -> pl.Expr:
    """Whether a row is the later of exactly two with these keys. The first key is the sample's name."""
    key = pl.concat_str(keys or [pl.lit("")], separator="\x00", ignore_nulls=True).str.to_lowercase()
    is_named = keys[0].is_not_null() if keys else pl.lit(False)
    return is_named & (pl.len().over(key) == 2) & ~key.is_first_distinct()


def unmarked(sample: pl.Expr, pairs: Pairs) -> pl.Expr:
    return as_text(sample).str.replace(regex, "") if (regex := _marks_regex(pairs)) else as_text(sample)


def pair_rows(seconds: pl.DataFrame, others: pl.DataFrame, pairs: Pairs) -> pl.DataFrame:
    """Give each second result its first: the one other row of that series and sample.

    Where there is none, or several, the row is rejected. Choosing one would be a guess.
    """
    paired = _with_firsts(seconds, others, pairs)
    is_repeated = (pl.len().over("key") > 1) & ("parent" not in seconds.columns)
    paired = paired.with_columns(fault=pl.coalesce("fault", _fault(is_repeated)))
    if "excluded" in seconds.columns:
        reasons = [pl.when(is_reason(pl.col(name))).then(name) for name in ("excluded", "first_excluded")]
        paired = paired.with_columns(excluded=pl.coalesce(reasons))
    return paired.rename({name: f"{name}_2" for name in ("value", "qualifier") if name in seconds.columns})


def with_native(spikes: pl.DataFrame, others: pl.DataFrame, pairs: Pairs) -> pl.DataFrame:
    """Give each spike the result of its sample.

    Where that is missing or censored, a stated recovery serves instead, and the native content follows from it.
    """
    paired = _with_firsts(spikes, others, pairs)
    flag = pl.col("qualifier_1") if "qualifier_1" in paired.columns else pl.lit(None, pl.String)
    is_censored = flag_sign(flag).is_not_null() | as_text(pl.col("value_1")).str.contains(f"(?i)^(?:<|{BELOW_WORDS})")
    is_stated = as_text(pl.col("recovery_pct")).is_not_null() if "recovery_pct" in paired.columns else pl.lit(False)
    fault = _fault(pl.lit(False))
    is_usable = ~is_stated | (fault.is_null() & ~is_censored.fill_null(True))
    return paired.with_columns(
        native=pl.when(is_usable).then("value_1"),
        native_qualifier=pl.when(is_usable).then(flag),
        fault=pl.coalesce("fault", pl.when(~is_stated).then(fault)),
    )


def _with_firsts(seconds: pl.DataFrame, others: pl.DataFrame, pairs: Pairs) -> pl.DataFrame:
    """Of several rows that could be the first, plain samples that are not excluded come before the rest.

    A certificate may print the first result again beside its duplicate. That is still one result.
    """
    if pairs.first_suffix:
        others = others.filter(as_text(pl.col("sample")).str.contains(suffix_regex([pairs.first_suffix])))
    if "parent" in seconds.columns:
        seconds = seconds.with_columns(sample="parent")
    has_excluded = "excluded" in seconds.columns
    rank = pl.col("is_plain").cast(pl.Int8) * 2 if "is_plain" in others.columns else pl.col("row_number") * 0
    rank -= is_reason(pl.col("excluded")).fill_null(False).cast(pl.Int8) if has_excluded else 0
    others = _keyed(others, Pairs(suffix=pairs.first_suffix))
    if pairs.parent_in:
        renamed = _keyed(others.with_columns(sample="other_name"), Pairs())
        others = pl.concat([others, renamed.drop_nulls("key").join(others, on="key", how="anti")])
    firsts = others.filter(rank == rank.max().over("key")).group_by("key").agg(
        *(pl.col(name).first().alias(f"{name}_1") for name in ("value", "qualifier") if name in seconds.columns),
        *([pl.col("excluded").first().alias("first_excluded")] if has_excluded else []),
        first_row=pl.col("row_number").first(), first_unit=pl.col("pair_unit").first(),
        n_firsts=pl.struct(name for name in ("value", "qualifier", "pair_unit") if name in others.columns).n_unique(),
    )  # fmt: skip
    paired = _keyed(seconds, pairs).join(firsts, on="key", how="left", maintain_order="left")
    if not pairs.otherwise:
        return paired
    is_given = pl.col("n_firsts").is_null() & as_text(pl.col("otherwise")).is_not_null()
    stand_ins = {"value_1": pl.col("otherwise"), "first_unit": pl.col("pair_unit"), "n_firsts": pl.lit(1)}
    return paired.with_columns(
        pl.when(is_given).then(new).otherwise(name).alias(name) for name, new in stand_ins.items()
    )


def _keyed(rows: pl.DataFrame, marks: Pairs) -> pl.DataFrame:
    series = [key_of(as_text(pl.col(name))) for name in ("analyte", "method", "matrix") if name in rows.columns]
    stem = unmarked(pl.col("sample"), marks)
    key = pl.concat_str(*series, stem.str.to_lowercase(), separator="\x00")
    units = rows["unit"].drop_nulls().unique().to_list() if "unit" in rows.columns else []
    unit = pl.col("unit").replace({u: read_unit(u).spelling for u in units}) if units else pl.lit(None, pl.String)
    return rows.with_columns(sample=stem, key=key, pair_unit=unit)


def _fault(is_repeated: pl.Expr) -> pl.Expr:
    return (
        pl.when(pl.col("n_firsts").is_null())
        .then(wording(NO_FIRST, _SAMPLE))
        .when((pl.col("n_firsts") > 1) | is_repeated)
        .then(wording('sample "{}" has more than two results, so the pair is unclear. Rename the others', _SAMPLE))
        .when(pl.col("pair_unit").ne_missing(pl.col("first_unit")))
        .then(wording("its first result, on row {}, is in another unit. Give both in one unit", "first_row"))
    )
