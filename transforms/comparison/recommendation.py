"""Which approach LNE's decision diagram leads to (guide, section 1.2)."""

import polars as pl

from transforms.approaches.candidate import Groundwork


def recommend(availability: pl.DataFrame, work: Groundwork) -> pl.DataFrame:
    """The first path that holds for a series is its own."""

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
    return availability.select(pl.col("series_id").unique()).with_columns(pl.coalesce(outcomes).struct.unnest())
