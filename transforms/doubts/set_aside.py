"""The second general check: would evidence that one of our rules leaves out raise U by half?

Few rows can do that by chance, so they must also lie significantly further out than the present figure explains.
"""

import polars as pl

from transforms.bias.choice import in_terms_of_level
from transforms.bias.deviations import pt_deviations, recovery_deviations
from transforms.critical_values import variance_ratio
from transforms.doubts.doubt import AT_LEVEL, BY_HALF, Case, doubts, factor_with
from transforms.doubts.near_names import under_other_names
from transforms.doubts.own_evidence import with_miss
from transforms.formulas import ratio
from transforms.frame_types import Doubts
from transforms.levels import ADDED, is_near
from transforms.precision.duplicates import differences
from transforms.precision.shares import IS_RELATIVE, pooled_sd
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import MATERIAL
from transforms.qc_data.outliers import MAD_TO_SD, SLIP_FROM, is_off_by
from transforms.qc_data.series import with_settings

BEYOND_CHANCE = 0.99
CONTRADICTS_LOTS = 0.05
MAD_EFFICIENCY = 0.37
_REASON, _FACTOR = pl.col("unused_reason"), pl.col("factor")
_IS_AGED = _REASON == "outside_window"
_CODE = "evidence_set_aside"


def set_aside(case: Case) -> Doubts:
    found = pl.concat([_on_bias(case), _pairs(case), _aged_controls(case), _centred_lots(case), _by_setting(case)])
    return found.filter(_FACTOR >= BY_HALF)


def factor_with_deviations(deviations: pl.DataFrame, case: Case, group: list[str]) -> pl.DataFrame:
    """For each level and group of deviations: the `factor` by which U would grow if they counted there."""
    levels = case.levels.filter("on_bias").select("series_id", "level_id", "level", "scale", "u_bias", "u_c2")
    counted = case.bias.select("level_id", "source", n_counted="n_references", rms_counted="rms_bias")
    b, n_counted = pl.col("b"), pl.col("n_counted").fill_null(0)
    mean_square = (pl.col("sum") + n_counted * pl.col("rms_counted").fill_null(0).pow(2)) / (pl.col("n") + n_counted)
    return (
        with_settings(deviations.with_columns(s_mean=None, s_mean_pct=pl.lit(None, pl.Float64)), case.series, "basis")
        .with_columns(is_absolute=pl.col("basis") == "absolute")
        .join(levels, on="series_id")
        .with_columns(in_terms_of_level())
        .drop_nulls("b")
        .group_by("level_id", "source", *group)
        .agg(
            pl.col("series_id", "level", "u_bias", "u_c2").first(), n=pl.len(), sum=b.pow(2).sum(),
            u_ref=pl.col("u_ref").mean().fill_null(0),
            rows=pl.col("row_id").sort_by(b.abs(), "row_id", descending=True),
        )
        .join(counted, on=["level_id", "source"], how="left")
        .with_columns(factor=factor_with(mean_square + pl.col("u_ref").pow(2) - pl.col("u_bias").pow(2)))
    )  # fmt: skip


def _on_bias(case: Case) -> Doubts:
    """Doubts for deviations that are left out as too few, too far, too old, censored, or under another name."""
    evidence, group = case.evidence, ["kind", "cause", "name"]
    aged = pl.concat(
        [
            pt_deviations(evidence["pt_rounds"].filter(_IS_AGED)),
            recovery_deviations(evidence["recovery_runs"].filter(_IS_AGED), case.series),
        ],
        how="diagonal_relaxed",
    ).filter(~is_off_by(1 + pl.col("b_pct") / 100, SLIP_FROM).fill_null(False))
    unnamed = pl.lit(None, pl.String)
    rows = pl.concat(
        [
            _passed_over(case).with_columns(name=unnamed),
            aged.with_columns(cause=pl.lit("window"), name=unnamed),
            case.censored.filter(~pl.col("is_failure")).with_columns(cause=pl.lit("censoring"), name=unnamed),
            under_other_names(case).with_columns(cause=pl.lit("name")),
        ],
        how="diagonal_relaxed",
    )
    wanted, z2 = pl.col("bias_source"), (2 * pl.col("miss")).pow(2)
    rows = with_settings(rows, case.series, "bias_source").filter((wanted == "largest") | (wanted == pl.col("source")))
    if rows.is_empty():
        return doubts(rows, _CODE)
    of = ["series_id", "source", *group]
    real = (
        with_miss(rows, case)
        .group_by(of)
        .agg(mean_square=z2.mean(), n=z2.count())
        .filter(pl.col("mean_square") > variance_ratio(pl.col("n"), BEYOND_CHANCE))
    )
    if real.is_empty():
        return doubts(real, _CODE)
    return doubts(
        factor_with_deviations(rows.join(real, on=of, how="semi", nulls_equal=True), case, group), _CODE, **AT_LEVEL
    )


def _passed_over(case: Case) -> pl.DataFrame:
    """The deviations that no level's u(bias) rests on, because their source is short of data or they are too far."""
    key, of_level = ["kind", "row_id"], ["level_id", "source"]
    competing = case.bias.filter(pl.col("competes") | pl.col("is_selected"))
    counted = case.at_levels.select(*key, *of_level).join(competing, on=of_level, how="semi")
    enough = competing.select("series_id", "source", cause=pl.lit("nearness")).unique()
    return (
        case.deviations.join(counted, on=key, how="anti")
        .join(enough, on=["series_id", "source"], how="left")
        .with_columns(pl.col("cause").fill_null("minimum"))
    )


def _pairs(case: Case) -> Doubts:
    """Doubts for pairs near a level that are left out as too old, as half censored, or as too few of their kind."""
    rows, first, second = case.evidence["duplicate_pairs"], pl.col("value_1"), pl.col("value_2")

    def at_least(number: int) -> pl.Expr:
        """A censored result, as close to its partner as its limit allows."""
        limit, partner = pl.col(f"censoring_limit_{number}"), pl.col(f"value_{3 - number}")
        is_apart = pl.when(pl.col(f"qualifier_{number}") == "<").then(limit < partner).otherwise(limit > partner)
        return pl.coalesce(f"value_{number}", pl.when(is_apart).then(limit))

    unused = {
        "window": rows.filter(_IS_AGED, ~is_off_by(first / second)),
        "censoring": rows.filter(_REASON == "censored").with_columns(at_least(1), at_least(2)),
        "minimum": rows.filter(IS_USED, conditions="intermediate"),
    }
    parts = [
        differences(part.drop_nulls(["value_1", "value_2"]).with_columns(unused_reason=None)).with_columns(
            cause=pl.lit(cause)
        )
        for cause, part in unused.items()
        if part.height
    ]
    if not parts:
        return doubts(rows.clear(), _CODE)
    is_rep, is_thin, c = pl.col("conditions") == "repeatability", pl.col("cause") == "minimum", pl.col("c")
    s_now = pl.when(is_rep).then("s_rep").otherwise("s_int").fill_null(0)
    n_now = pl.when(is_thin).then(0).when(is_rep).then("dof_rep").otherwise("dof_int").fill_null(0)
    is_counted = pl.col("pair_conditions") == pl.when(is_rep).then(pl.lit("rep")).otherwise(pl.lit("int"))
    is_added = is_counted | (is_rep & pl.col("pair_conditions").is_null())
    d = pl.when(IS_RELATIVE).then(ratio(pl.col("d") * pl.col("level"), c)).otherwise("d")
    variance = (pl.col("sum") + n_now * s_now.pow(2)) / (pl.col("n") + n_now)
    replaced = pl.when(is_added).then(s_now).otherwise("u_rw")
    found = (
        case.levels.join(pl.concat(parts), on="series_id")
        .filter(is_near(c, pl.col("level")) | (pl.col("basis") == "absolute"), ~(is_thin & is_counted).fill_null(False))
        .group_by("level_id", "conditions", "cause")
        .agg(n=d.count(), sum=d.pow(2).sum() / 2, rows=pl.col("row_id").sort_by(d.abs(), "row_id", descending=True))
        .join(case.levels, on="level_id")
        .filter(pl.col("sum") / pl.col("n") > pl.col("u_rw").pow(2) * variance_ratio(pl.col("n"), BEYOND_CHANCE))
    )
    return doubts(found, _CODE, **AT_LEVEL, kind="duplicate_pairs", factor=factor_with(variance - replaced.pow(2)))


def with_materials(case: Case, materials: pl.DataFrame) -> pl.DataFrame:
    """Join these materials to the levels that take their s_I from them.

    `weight` is how much s_I² at the level changes for a unit change in the material's own s_I².
    """
    levels = case.levels.filter(pl.col("s_control").is_not_null(), pl.col("precision_source") != "setting")
    mean, start, end = pl.col("mean"), pl.col("range_from"), pl.col("range_to")
    is_in_range = (mean >= start) & (end.is_null() | (mean <= end))
    own = case.materials.select(*MATERIAL, "s_intermediate", "dof", name="material", mean="level")
    return (
        levels.rename({"material_key": "level_key"})
        .join(materials.join(own, on=MATERIAL), on="series_id")
        .filter((pl.col("level_key") == pl.col("material_key")) | is_in_range)
        .with_columns(
            weight=(pl.col("s_control") / pl.col("s_intermediate")).pow(2) * pl.col("dof") / pl.col("dof_control")
        )
    )


def _aged_controls(case: Case) -> Doubts:
    """Doubts for control results from before the window that scatter more than the present ones.

    They have not been screened for gross errors, so their SD is a robust one.
    """
    controls, x = case.evidence["control_results"], pl.col("value")
    if controls["for_precision"].all():
        return doubts(controls.clear(), _CODE)
    s, dof = pl.col("s"), pl.col("aged_dof")
    aged = (
        controls.lazy()
        .filter(~pl.col("for_precision"), IS_USED | _IS_AGED, x.is_not_null())
        .group_by("lot_id")
        .agg(
            pl.col(MATERIAL).first(), s=MAD_TO_SD * (x - x.median()).abs().median(), aged_dof=pl.len() - 1.0,
            day=pl.col("measured_at").max().dt.date(),
        )
        .filter(dof > 0)
        .group_by(MATERIAL)
        .agg(pl.col("day").max(), dof.sum(), s=pooled_sd(s, dof), n=(dof + 1).sum())
        .collect()
    )  # fmt: skip
    now = pl.col("s_intermediate").pow(2)
    more = (s.pow(2) - now) * dof / (dof + pl.col("dof"))
    found = with_materials(case, aged).filter(s.pow(2) > now * variance_ratio(MAD_EFFICIENCY * dof, BEYOND_CHANCE))
    return doubts(found, _CODE, **AT_LEVEL, cause="control_window", factor=factor_with(more * pl.col("weight")))


def _centred_lots(case: Case) -> Doubts:
    """Doubts for the variation between lots that centring leaves out.

    There is none where PT results or spikes scatter significantly less, as that shows that the lots really differ.
    """
    centred = with_settings(case.materials.drop("lots").filter(pl.col("centred_away") > 0), case.series, "lots")
    centred = centred.filter(lots="auto").select(*MATERIAL, "centred_away")
    if centred.is_empty():
        return doubts(centred, _CODE)
    more, n = pl.col("centred_away") * pl.col("weight"), pl.col("n_references")
    found = with_materials(case, centred).with_columns(
        factor=factor_with(more), pooled=pl.col("s_control").pow(2) + more
    )
    contradicted = (
        case.bias.filter("meets_minimum", pl.col("source").is_in(["pt", "recovery"]))
        .join(found.select("level_id", "material_key", "pooled"), on="level_id")
        .filter(pl.col("s_mean_bias").pow(2) * n < pl.col("pooled") * variance_ratio(n - 1.0, CONTRADICTS_LOTS))
    )
    found = found.join(contradicted, on=["level_id", "material_key"], how="anti")
    return doubts(found, _CODE, **AT_LEVEL, cause="centring")


def _by_setting(case: Case) -> Doubts:
    """Doubts where the setting `u_rw_pct` fixes u(Rw), and the control results scatter significantly more."""
    s2, fixed = pl.col("s_control").pow(2), pl.col("u_rw").pow(2)
    found = case.levels.filter(pl.col("origin") != ADDED, precision_source="setting").filter(
        s2 > fixed * variance_ratio(pl.col("dof_control"), BEYOND_CHANCE)
    )
    return doubts(found, _CODE, **AT_LEVEL, cause="setting", factor=factor_with(s2 - fixed))
