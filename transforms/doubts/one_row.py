"""The third general check: does one row raise U by half? Only rows that lie far from the others are checked."""

import polars as pl

from transforms.critical_values import student_t
from transforms.doubts.doubt import AT_LEVEL, BY_HALF, Case, doubts, factor_with
from transforms.doubts.set_aside import with_materials
from transforms.formulas import ratio
from transforms.frame_types import Doubts
from transforms.precision.duplicates import CONDITIONS, duplicate_precision
from transforms.precision.profile import fit_profiles
from transforms.precision.shares import duplicate_shares
from transforms.precision.ties import rounding_sd
from transforms.qc_data.evidence import IS_USED, decided_rows
from transforms.qc_data.lots import MATERIAL
from transforms.qc_data.series import is_kept, with_settings

CHANCE = 0.01
"""The probability that any of a healthy set of results lies so far out (Grubbs' test, by Bonferroni's bound)."""
STANDS_OUT_SDS = 3
_DROP = ["level_id", "kind", "row_id", "drop"]
"""The columns of each check's result. `drop` is how much u_c² at the level falls without the row."""


def one_row_decides(case: Case) -> Doubts:
    drops = pl.concat([_of_deviations(case), _of_controls(case), _of_pairs(case)], how="vertical_relaxed")
    found = (
        drops.group_by("level_id", "kind", "row_id")
        .agg(pl.col("drop").sum())  # a control result with a target is in both u(Rw) and u(bias)
        .join(case.levels, on="level_id")
        .with_columns(factor=1 / factor_with(-pl.col("drop")))
        .filter(pl.col("factor") >= BY_HALF)
    )
    return doubts(found, "one_row_decides", **AT_LEVEL, rows=pl.concat_list("row_id"))


def _is_kept(case: Case, kind: str | None = None) -> pl.Expr:
    """Whether the settings or a decision keep a row. Without `kind`, the rows must have a column of that name."""
    marks = [is_kept(case.series)]
    for name in [kind] if kind else case.evidence:
        if kept := decided_rows(case.evidence, name, "keep")["row_id"].to_list():
            marks.append(pl.col("row_id").is_in(kept) & (True if kind else pl.col("kind") == name))
    return pl.any_horizontal(marks).fill_null(False)


def _stands_out(size: pl.Expr, sd_of_others: pl.Expr, n: pl.Expr, dof: pl.Expr) -> pl.Expr:
    return size > sd_of_others * student_t(dof, 1 - CHANCE / 2 / n)


def _of_deviations(case: Case) -> pl.DataFrame:
    """The fall in u_c² without an outlying deviation. u(bias) is then that of the rest, or that of the next source."""
    u_bias, n, b = pl.col("u_bias"), pl.col("n_references"), pl.col("b").abs()
    is_rival = (
        ~pl.col("is_selected") & pl.col("competes") & ~pl.col("is_set_aside") & (pl.col("bias_source") == "largest")
    )
    selected = (
        case.bias.with_columns(rival=pl.when(is_rival).then(u_bias).max().over("level_id").fill_null(0))
        .filter("is_selected", n > 1, pl.col("source") != "crm")
        .join(case.levels.filter("on_bias").select("level_id", "u_rw"), on="level_id")
        .select("level_id", "source", u_bias, n, "rms_bias", "u_reference", "rival", "u_rw")
    )
    rest = ((n * pl.col("rms_bias").pow(2) - b.pow(2)) / (n - 1)).clip(lower_bound=0)
    without = pl.max_horizontal(rest + pl.col("u_reference").pow(2), pl.col("rival").pow(2))
    return (
        case.at_levels.select("level_id", "series_id", "source", "kind", "row_id", "measured_at", "b")
        .join(selected, on=["level_id", "source"])
        .filter(b > STANDS_OUT_SDS * pl.max_horizontal(without, pl.col("u_rw").pow(2)).sqrt(), ~_is_kept(case))
        .with_columns(drop=u_bias.pow(2) - without)
        .select(_DROP)
    )


def _of_controls(case: Case) -> pl.DataFrame:
    """The fall in u_c² without an outlying control result.

    s_I² falls by the outlier's share of the sum of squares, but not under the variance from rounding the results.
    """
    outliers = (
        case.evidence["control_results"]
        .lazy()
        .filter("is_odd", "for_precision", IS_USED, ~_is_kept(case, "control_results"))
        .select(*MATERIAL, "lot_id", "row_id", x=pl.coalesce("on_target", "value"))
        .collect()
        .join(case.lots.select("lot_id", lot_mean="mean"), on="lot_id")
        .join(
            case.materials.select(
                *MATERIAL, "lots", "ss_total", "step", n="n_results", centre="uncensored_mean",
                df=pl.col("df_between") + pl.col("df_within"),
            ),
            on=MATERIAL,
        )
    )  # fmt: skip
    n, df, total, square = pl.col("n"), pl.col("df"), pl.col("ss_total"), pl.col("square")
    centre = pl.when(pl.col("lots") == "centred").then("lot_mean").otherwise("centre")
    rest = ratio((total - square).clip(lower_bound=0), df - 1)
    outliers = (
        outliers.with_columns(square=(pl.col("x") - centre).pow(2) * n / (n - 1))
        .filter(square > total / 4)
        .filter(_stands_out(square.sqrt(), rest.sqrt(), n, df - 1))
        .select(*MATERIAL, "row_id", "step", share_left=rest / (total / df))
    )
    s2 = pl.col("s_intermediate").pow(2)
    without = pl.max_horizontal(s2 * pl.col("share_left"), rounding_sd(pl.col("step")).pow(2))
    return (
        with_materials(case, outliers)
        .filter(pl.col("precision_source").str.contains("control"))
        .with_columns(kind=pl.lit("control_results"), drop=(s2 - without).clip(lower_bound=0) * pl.col("weight"))
        .select(_DROP)
    )


def _of_pairs(case: Case) -> pl.DataFrame:
    """The fall in u_c² without the most outlying pair. The pairs' SD at each level is worked out again for this."""
    d, n = pl.when(basis="relative").then(pl.coalesce("d_pct", pl.lit(200.0))).otherwise("d").abs(), pl.col("n")
    is_far = _stands_out(d, ((pl.col("total") - d.pow(2)).clip(lower_bound=0) / (n - 1)).sqrt(), n, n - 1.0)
    suspects = (
        with_settings(case.pairs, case.series, "basis")
        .with_columns(total=d.pow(2).sum().over(CONDITIONS), n=pl.len().over(CONDITIONS))
        .filter(pl.col("is_outlier") | (d.pow(2) > pl.col("total") / 4), n > 1, ~_is_kept(case, "duplicate_pairs"))
        .filter(pl.col("is_outlier") | is_far)
        .sort("is_outlier", d, "row_id")
        .unique(CONDITIONS, keep="last")
        .select(*CONDITIONS, "row_id")
    )
    levels = case.levels.drop_nulls("pair_conditions").join(suspects, on="series_id", how="semi")
    if levels.is_empty():
        return levels.select("level_id", kind=pl.lit(""), row_id=pl.lit(0), drop=pl.lit(0.0)).clear()
    rest = case.pairs.join(suspects, on=CONDITIONS, how="semi").join(suspects, on="row_id", how="anti")
    duplicates = duplicate_precision(rest.with_columns(unused_reason=pl.lit(None, pl.String)), rest, case.series)
    shares = duplicate_shares(levels, rest, duplicates, fit_profiles(rest), case.series)
    is_rep = pl.col("pair_conditions") == "rep"
    conditions = pl.when(is_rep).then(pl.lit("repeatability")).otherwise(pl.lit("intermediate"))
    s2 = pl.when(is_rep).then("s_rep").otherwise("s_int").pow(2)
    drop = (s2 - pl.col("s").fill_null(0).pow(2)) / pl.when(is_rep).then("replicates").otherwise(1)
    floor = pl.max_horizontal("s_control", rounding_sd(pl.col("pair_step")), pl.lit(0.0))
    return (
        with_settings(levels, case.series, "replicates")
        .with_columns(conditions=conditions)
        .join(suspects, on=CONDITIONS)
        .join(shares.select("level_id", "conditions", "s"), on=["level_id", "conditions"], how="left")
        .with_columns(
            kind=pl.lit("duplicate_pairs"), drop=pl.min_horizontal(drop, pl.col("u_rw").pow(2) - floor.pow(2))
        )
        .select(_DROP)
    )
