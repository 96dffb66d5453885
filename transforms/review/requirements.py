"""Findings about the requirements on U: by how much one is missed, and which component to work on."""

from collections.abc import Iterator

import polars as pl

from contracts.language import translatable
from transforms.frame_types import LabSeries
from transforms.qc_data.series import with_settings
from transforms.reporting.requirements import TIE
from transforms.review.finding import finding, percent, phrase, quantity, word

_NARROW_MISS_PCT = 10
"""A requirement missed by less than this gets four digits, as two could show U and its limit as the same figure."""
_SOURCES = {
    "pt": translatable("PT results"),
    "crm": translatable("CRM runs"),
    "recovery": translatable("spikes"),
    "control": translatable("control results"),
}
_COMPONENTS = ("u_rw", "u_bias", "u_extra")
_C = pl.col("concentration")


def review_requirements(tables: dict[str, pl.DataFrame], series: LabSeries | None) -> Iterator[pl.DataFrame]:
    worst = tables["requirements"].sort("margin_pct").unique(["series_id", "requirement", "verdict"], keep="first")
    yield finding(
        worst.filter(pl.col("loq") > pl.col("allowed_loq") * (1 + TIE)), "requirement_not_met",
        'the requirement "{}" is not met: the LOQ is {} and may be at most {}, which is 30 % of the standard. Lower '
        "the LOQ.", word("requirement"), quantity("loq"), quantity("allowed_loq"), subject="requirement",
    )  # fmt: skip
    missed = worst.filter(pl.col("margin_pct") <= -100 * TIE, verdict="not_met")
    if missed.height:
        yield from _missed(_with_components(missed, tables), series)
    yield finding(
        worst.filter(pl.col("verdict") == "unknown"), "requirement_unknown",
        'the requirement "{}" cannot be checked. It needs a U at its concentration; the directive also needs the loq '
        "setting, and the regulation the lod setting.",
        word("requirement"), subject="requirement",
    )  # fmt: skip


def _missed(missed: pl.DataFrame, series: LabSeries | None) -> Iterator[pl.DataFrame]:
    """The findings for missed requirements. Figures are in percent, unless the limit was set in the unit."""
    missed = missed.with_columns(target_u=None) if series is None else with_settings(missed, series, "target_u")
    is_target, is_u_c = pl.col("requirement") == "target", pl.col("quantity") == "u_c"
    in_unit = is_u_c | (_C == 0) | (is_target & pl.col("allowed").eq_missing(pl.col("target_u")))

    def shown(name: str) -> pl.Expr:
        share, is_narrow = 100 * pl.col(name) / _C.abs(), pl.col("margin_pct") > -_NARROW_MISS_PCT
        rough = pl.when(share.round(6) == share.round(1)).then(percent(share, 4)).otherwise(percent(share, 2))
        return pl.when(in_unit).then(quantity(name)).when(is_narrow).then(percent(share, 4)).otherwise(rough)

    figures = (shown("obtained"), quantity("concentration", 3), shown("allowed"), _largest_component())
    yield finding(
        missed.filter(is_target), "requirement_not_met",
        "it misses its target: U is {} at {}, and the target is {}. {}", *figures, subject="requirement",
    )  # fmt: skip
    yield finding(
        missed.filter(~is_target), "requirement_not_met",
        'the requirement "{}" is not met: {} is {} at {}, and may be at most {}. {}',
        word("requirement"), pl.col("quantity").replace({"expanded_u": "U"}), *figures, subject="requirement",
    )  # fmt: skip


def _with_components(missed: pl.DataFrame, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Add the components of u_c, and the mean bias, of the level nearest to each requirement's concentration."""
    levels = tables["uncertainty"].filter(pl.col("status") != "incomplete").select(
        "series_id", "level_id", "level", "range_from", "range_to", "bias_source",
        *(pl.coalesce(name, f"{name}_pct") for name in (*_COMPONENTS, "u_c")),
    )  # fmt: skip
    bias = tables["bias"].filter("is_selected").select("level_id", "mean_bias", "mean_bias_pct", bias_source="source")
    is_in_range = _C.is_between(pl.col("range_from"), pl.col("range_to").fill_null(float("inf")), closed="left")
    distance = pl.when(is_in_range).then(0).otherwise((_C / pl.col("level")).abs().log().abs())
    return (
        missed.join(levels, on="series_id", how="left")
        .sort(distance, "level", nulls_last=True)
        .unique(["series_id", "requirement"], keep="first")
        .join(bias, on=["level_id", "bias_source"], how="left")
    )


def _largest_component() -> pl.Expr:
    """The sentence that names the largest component of u_c, if the approach splits it into precision and bias."""
    largest = pl.max_horizontal(_COMPONENTS)
    name = (
        pl.when(pl.col("u_rw").is_null() | pl.col("u_bias").is_null())
        .then(None)
        .when(pl.col("u_bias") == largest)
        .then(_bias())
        .when(pl.col("u_rw") == largest)
        .then(phrase("scatter within the laboratory, u(Rw)"))
        .otherwise(phrase("the extra components"))
    )
    is_most = largest.pow(2) > pl.col("u_c").pow(2) / 2
    return pl.coalesce(
        pl.when(is_most).then(phrase("Most of it is {}.", name)).otherwise(phrase("Its largest part is {}.", name)),
        phrase("Reduce the largest component."),
    )


def _bias() -> pl.Expr:
    """The words for bias as the largest component. They give its direction if the mean bias is over half of u(bias)."""
    source, mean = word(pl.col("bias_source").replace(_SOURCES)), pl.coalesce("mean_bias", "mean_bias_pct")
    size = pl.coalesce(percent(pl.col("mean_bias_pct").abs()), quantity(pl.col("mean_bias").abs(), 2))
    return (
        pl.when(mean > pl.col("u_bias") / 2)
        .then(phrase("bias ({} read {} high)", source, size))
        .when(mean < -pl.col("u_bias") / 2)
        .then(phrase("bias ({} read {} low)", source, size))
        .otherwise(phrase("the uncertainty of the bias, from {}", source))
    )
