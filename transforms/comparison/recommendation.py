"""Which approach LNE's decision diagram leads to (guide, section 1.2)."""

import polars as pl

from contracts.language import translatable
from transforms.approaches.candidate import Groundwork
from transforms.formulas import ratio
from transforms.frame_types import Availability, Biases, Candidates, Recommendations

_ONE_SIDED_95 = 1.645
_HIDES_BIAS = translatable(
    "the diagram's approach would hide a significant bias: remove the bias, or state a U that holds it"
)


def recommend(availability: Availability, work: Groundwork, figures: Candidates | None = None) -> Recommendations:
    """Follow the diagram for each series: the first of the paths below that applies gives its approach.

    With `figures`, an approach whose U would hide a significant bias is replaced by `nordtest`.
    """

    def among(frame: pl.DataFrame) -> pl.Expr:
        return pl.col("series_id").is_in(frame["series_id"].unique().implode())

    def works(name: str) -> pl.Expr:
        return among(availability.filter(pl.col("is_available") & (pl.col("approach") == name)))

    knows_s_r, takes_part = among(work.reproducibility), among(work.pt_scores.drop_nulls("sd"))
    judged_on_pt = among(work.references.filter(pl.col("is_judged") & (pl.col("source") == "pt")))
    in_house = "s_R is not known and there is no PT with an SD: "
    paths = (
        (
            knows_s_r & judged_on_pt & works("proficiency_sd"),
            "proficiency_sd",
            "s_R is known, and trueness was shown in PT",
        ),
        (works("reproducibility"), "reproducibility", "s_R is known, and trueness was shown or does not apply"),
        (knows_s_r, None, "s_R is known, but trueness or repeatability is not shown: test it, or improve the method"),
        (works("proficiency_sd"), "proficiency_sd", "s_R is not known, and the PT results are satisfactory"),
        (takes_part, None, "the PT results are not satisfactory: improve the method"),
        (works("control_chart"), "control_chart", in_house + "use the laboratory's control chart"),
        (works("budget"), "budget", in_house + "use the laboratory's budget"),
        (pl.lit(True), None, in_house + "keep a control chart and show trueness, or write a budget"),
    )
    outcomes = (
        pl.when(holds).then(pl.struct(recommended_approach=pl.lit(name, pl.String), reason=pl.lit(reason)))
        for holds, name, reason in paths
    )
    found = availability.select(pl.col("series_id").unique()).with_columns(pl.coalesce(outcomes).struct.unnest())
    if figures is None:
        return found
    hides_bias = among(_hiding_bias(found, figures, work.bias))
    holds_bias = pl.when(works("nordtest")).then(pl.lit("nordtest"))
    return found.with_columns(
        recommended_approach=pl.when(hides_bias).then(holds_bias).otherwise("recommended_approach"),
        reason=pl.when(hides_bias).then(pl.lit(_HIDES_BIAS)).otherwise("reason"),
    )


def _hiding_bias(recommended: pl.DataFrame, figures: Candidates, biases: Biases) -> pl.DataFrame:
    """The significant biases that would put over 5 % of results outside the recommended approach's 2·u_c.

    LNE's test of trueness looks at one source only, and passes a bias of up to twice u_c, or up to a fixed limit.
    """
    counts = (pl.col("bias_source") == "largest") & ~pl.col("is_set_aside")
    significant = biases.filter("is_significant", pl.col("is_selected") | counts)
    own = figures.drop_nulls("u_c").join(
        recommended, left_on=["series_id", "approach"], right_on=["series_id", "recommended_approach"], how="semi"
    )
    scale, own_scale = pl.col("scale"), pl.col("own_scale")
    u_c = pl.col("u_c") * pl.when(basis="relative").then(ratio(scale, own_scale)).fill_null(1)
    return (
        significant.select("series_id", "level_id", "source", "scale", "mean_bias", "u_rw")
        .join(own.select("series_id", "basis", "u_c", own_scale="scale"), on="series_id")
        .sort((scale - own_scale).abs() / (scale + own_scale), "own_scale")
        .unique(["level_id", "source"], keep="first")
        .filter(pl.col("mean_bias").abs() + _ONE_SIDED_95 * pl.col("u_rw").fill_null(0) > 2 * u_c)
    )
