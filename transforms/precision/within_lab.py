"""u(Rw), the within-laboratory reproducibility, at each level (Nordtest TR 537, ISO 11352)."""

import polars as pl

from transforms.formulas import NO_DOF, effective_dof, quadrature
from transforms.levels import absolute, in_range
from transforms.precision.duplicates import CONDITIONS, estimate_pairs
from transforms.precision.profile import profile_at
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature, worked

_IS_RELATIVE = (pl.col("basis") == "relative") & pl.col("is_clear")
_IS_RANGE = pl.col("origin") == "range"


def within_lab(
    levels: pl.DataFrame,
    materials: pl.DataFrame,
    pairs: pl.DataFrame,
    duplicates: pl.DataFrame,
    profiles: pl.DataFrame,
    series: pl.DataFrame,
) -> pl.DataFrame:
    """Add `u_rw` to the levels, with its parts, source, degrees of freedom and whether it has enough data.

    A spread of exactly zero only shows that results are rounded too coarsely, so it counts as no evidence.
    """
    shares = _duplicate_shares(levels, pairs, duplicates, profiles, series)
    frame = levels.join(_control_shares(levels, materials), on="level_id", how="left")
    for conditions, short in (("repeatability", "rep"), ("intermediate", "int")):
        share = shares.filter(pl.col("conditions") == conditions).select(
            "level_id", pl.col("s", "dof", "n", "profile").name.suffix(f"_{short}")
        )
        frame = frame.join(share, on="level_id", how="left")
    settings = (
        "u_rw_pct",
        "u_between_run_pct",
        "control_covers_process",
        "replicates",
        "min_control_runs",
        "min_pairs",
    )
    return (
        with_settings(frame, series, *settings).with_columns(_choose().struct.unnest()).drop(settings).sort("level_id")
    )


def _choose() -> pl.Expr:
    control, intermediate = pl.col("s_control"), pl.col("s_int")
    repeatability = pl.col("s_rep") / pl.col("replicates").sqrt()
    fixed, between = absolute(pl.col("u_rw_pct")), absolute(pl.col("u_between_run_pct"))
    enough_runs = pl.col("n_control") >= pl.col("min_control_runs")

    def enough_pairs(short: str) -> pl.Expr:
        return pl.col(f"n_{short}") >= pl.col("min_pairs")

    def outcome(source: str, is_enough: pl.Expr, *terms: tuple[str, pl.Expr, pl.Expr]) -> pl.Expr:
        """Each term is a symbol, a standard deviation and its degrees of freedom."""
        return pl.struct(
            u_rw=quadrature(*(u for _, u, _ in terms)),
            dof_rw=effective_dof(*(term[1:] for term in terms)),
            precision_source=pl.lit(source),
            precision_calculation=pl.concat_str(
                pl.when(pl.lit("duplicates" in source)).then(pl.coalesce("profile_int", "profile_rep")),
                in_quadrature("u(Rw)", {symbol: u for symbol, u, _ in terms}),
                separator=";  ",
                ignore_nulls=True,
            ),
            has_enough_precision=is_enough,
        )

    from_control, from_pairs = ("s_I", control, pl.col("dof_control")), ("(s_dup/√n)", repeatability, pl.col("dof_rep"))
    has_control = control.is_not_null()
    return (
        pl.when(fixed.is_not_null() & pl.col("is_clear"))
        .then(outcome("setting", pl.lit(True), ("u_rw_pct", fixed, NO_DOF)))
        .when(has_control & (pl.col("control_covers_process") | (control >= intermediate).fill_null(False)))
        .then(outcome("control", enough_runs, from_control))
        .when(intermediate.is_not_null())
        .then(outcome("duplicates", enough_pairs("int"), ("s_dup", intermediate, pl.col("dof_int"))))
        .when(has_control & repeatability.is_not_null())
        .then(outcome("control+duplicates", enough_runs & enough_pairs("rep"), from_control, from_pairs))
        .when(has_control)
        .then(outcome("control", enough_runs, from_control))
        .when(repeatability.is_not_null() & between.is_not_null())
        .then(outcome("duplicates+setting", enough_pairs("rep"), from_pairs, ("u_between_run", between, NO_DOF)))
    )


def _control_shares(levels: pl.DataFrame, materials: pl.DataFrame) -> pl.DataFrame:
    """A material's own s_I, or the s_I of the materials in a range, pooled by degrees of freedom."""
    usable = materials.filter(pl.col("s_intermediate") > 0).select(
        "series_id", "material_key", "s_intermediate", "s_intermediate_pct", "dof", "n_runs", mean="level"
    )
    members = pl.concat(
        [
            levels.join(usable, on=["series_id", "material_key"]),
            levels.filter(_IS_RANGE).join(usable.drop("material_key"), on="series_id").filter(in_range(pl.col("mean"))),
        ]
    )
    s = pl.when(_IS_RANGE & _IS_RELATIVE).then(absolute(pl.col("s_intermediate_pct"))).otherwise("s_intermediate")
    dof = pl.col("dof")
    return (
        members.with_columns(s=s)
        .drop_nulls("s")
        .group_by("level_id")
        .agg(
            s_control=((dof * pl.col("s").pow(2)).sum() / dof.sum()).sqrt(),
            dof_control=dof.sum(),
            n_control=pl.col("n_runs").sum(),
        )
    )


def _duplicate_shares(
    levels: pl.DataFrame, pairs: pl.DataFrame, duplicates: pl.DataFrame, profiles: pl.DataFrame, series: pl.DataFrame
) -> pl.DataFrame:
    """The duplicates' SD at each level: the fitted profile, else the series' figure. A range uses its own pairs."""
    figures = ["conditions", "s", "s_pct", "dof", "n_runs"]
    whole = duplicates.filter("is_selected").select("series_id", *figures).join(profiles, on=CONDITIONS, how="left")
    ranges = levels.filter(_IS_RANGE)
    inside = ranges.join(pairs, on="series_id").filter(in_range(pl.col("c")))
    own = estimate_pairs(inside, ["level_id", *CONDITIONS], series).filter("is_selected").select("level_id", *figures)
    shares = pl.concat(
        [levels.filter(~_IS_RANGE).join(whole, on="series_id"), ranges.join(own, on="level_id")], how="diagonal"
    )
    fitted, fitted_dof = profile_at(pl.col("level"))
    is_relative = _IS_RELATIVE | ((pl.col("basis") == "relative") & (pl.col("origin") == "control"))
    s = pl.coalesce(fitted, pl.when(is_relative).then(absolute(pl.col("s_pct"))), "s")
    return shares.select(
        "level_id",
        "conditions",
        dof=pl.coalesce(fitted_dof, "dof"),
        s=s,
        n="n_runs",
        profile=worked("s_dup = √(s₀² + (s₁c)²) = √({}² + ({} × {})²)", "s0", "s1", "level"),
    ).filter(pl.col("s") > 0)
