"""u(Rw), the within-laboratory reproducibility, at each level (Nordtest TR 537, ISO 11352)."""

import polars as pl

from transforms.critical_values import variance_ratio
from transforms.formulas import NO_DOF, effective_dof, quadrature
from transforms.frame_types import (
    Deviations,
    Duplicates,
    LabSeries,
    Levels,
    LevelsWithPrecision,
    Materials,
    Pairs,
    Profiles,
)
from transforms.levels import ADDED, absolute
from transforms.precision.shares import control_shares, duplicate_shares, recovery_shares
from transforms.precision.ties import pair_ties, rounding_sd
from transforms.qc_data.series import among, rule_is_on, with_settings
from transforms.wording import in_quadrature, worked

CONTRADICTS_A_SETTING = 0.95
_SETTINGS = ("u_rw_pct", "u_between_run_pct", "control_covers_process", "replicates", "min_control_runs", "min_pairs")
_REPEATABILITY = pl.col("s_rep") / pl.col("replicates").sqrt()
_FROM_CONTROL = ("s_I", pl.col("s_control"), pl.col("dof_control"))
_FROM_PAIRS = ("(s_dup/√n)", _REPEATABILITY, pl.col("dof_rep"))
_COVERS_PROCESS = pl.col("control_covers_process") & (pl.col("origin") != ADDED)


def within_lab(
    levels: Levels,
    materials: Materials,
    pairs: Pairs,
    duplicates: Duplicates,
    profiles: Profiles,
    series: LabSeries,
    deviations: Deviations | None = None,
) -> LevelsWithPrecision:
    """Add u(Rw) to the levels, with its parts, source, degrees of freedom and whether it has enough data.

    An SD of exactly zero only shows that results are rounded too coarsely, so it counts as no evidence. With
    `deviations`, the scatter of recoveries can give u(Rw) too.
    """
    frame = levels.join(control_shares(levels, materials), on="level_id", how="left")
    shares = duplicate_shares(levels, pairs, duplicates, profiles, series)
    for conditions, short in (("repeatability", "rep"), ("intermediate", "int")):
        share = shares.filter(pl.col("conditions") == conditions).select(
            "level_id", pl.col("s", "dof", "n", "profile", "is_near").name.suffix(f"_{short}")
        )
        frame = frame.join(share, on="level_id", how="left")
    frame = _with_recoveries(frame, deviations, series).join(
        pair_ties(pairs).select("series_id", pair_step="step"), on="series_id", how="left"
    )
    return (
        with_settings(frame, series, *_SETTINGS)
        .with_columns(chosen=_choose())
        .unnest("chosen")
        .pipe(_at_least, _is_under_repeatability() & rule_is_on(series, "repeatability_floor"), _from_repeatability())
        .rename({"is_raised": "is_repeatability_floor"})
        .pipe(_at_least, _is_under_rounding() & rule_is_on(series, "rounding_floor"), _from_rounding())
        .rename({"is_raised": "is_rounding_floor"})
        .drop(*_SETTINGS, "control_step", "s_spikes", "dof_spikes")
        .sort("level_id")
    )


def _with_recoveries(frame: pl.DataFrame, deviations: Deviations | None, series: LabSeries) -> pl.DataFrame:
    """Add the SD of recoveries. Spiked blanks replace the control at a level that has none.

    Spiked samples are used only with the setting `precision_from_recoveries`.
    """
    frame = frame.with_columns(s_spikes=NO_DOF, dof_spikes=NO_DOF, n_spikes=pl.lit(None, pl.Int64))
    if deviations is None:
        return frame
    wanting = {
        "control": ("control", pl.col("s_control").is_null() & pl.col("material").is_null()),
        "recovery": ("spikes", among(series.select("series_id").filter(series["precision_from_recoveries"]))),
    }
    for source, (short, is_wanting) in wanting.items():
        if (levels := frame.filter(is_wanting)).height:
            share = recovery_shares(levels, deviations, series, source)
            frame = frame.update(share.rename({name: f"{name}_{short}" for name in ("s", "dof", "n")}), on="level_id")
    return frame


def _outcome(source: str, is_enough: pl.Expr, *terms: tuple[str, pl.Expr, pl.Expr]) -> pl.Expr:
    """u(Rw) as the root sum of squares of these terms. Each is a symbol, an SD and its degrees of freedom."""
    return pl.struct(
        u_rw=quadrature(*(u for _, u, _ in terms)),
        dof_rw=effective_dof(*(term[1:] for term in terms)),
        precision_source=pl.lit(source),
        precision_calculation=pl.concat_str(
            *(pl.col(f"profile_{short}") for symbol, _, _ in terms if (short := _PROFILES.get(symbol))),
            in_quadrature("u(Rw)", {symbol: u for symbol, u, _ in terms}),
            separator=";  ",
            ignore_nulls=True,
        ),
        has_enough_precision=is_enough,
        pair_conditions=pl.lit(
            next((_PROFILES[symbol] for symbol, _, _ in terms if symbol in _PROFILES), None), pl.String
        ),
    )


_PROFILES = {"s_dup": "int", "(s_dup/√n)": "rep"}
"""The pairs behind each symbol: intermediate or repeatability."""


def _enough_pairs(short: str) -> pl.Expr:
    return pl.col(f"n_{short}") >= pl.col("min_pairs")


def _choose() -> pl.Expr:
    """u(Rw) by the first case below that fits the level's evidence.

    Intermediate pairs and spikes cover the whole process, so nothing is added to them. While they are under their
    minimum, they do not replace a control that has repeatability pairs beside it.
    """
    control, intermediate, spikes = pl.col("s_control"), pl.col("s_int"), pl.col("s_spikes")
    fixed, between = absolute(pl.col("u_rw_pct")), absolute(pl.col("u_between_run_pct"))
    enough_runs, enough_spikes = (pl.col(n) >= pl.col("min_control_runs") for n in ("n_control", "n_spikes"))
    has_control, has_pairs = control.is_not_null(), _REPEATABILITY.is_not_null()
    has_another_way = has_pairs & (has_control | between.is_not_null())
    intermediate = pl.when(_enough_pairs("int") | ~has_another_way).then(intermediate)
    spikes = pl.when(enough_spikes | ~has_another_way).then(spikes)
    whole = pl.max_horizontal(intermediate, spikes)
    return (
        pl.when(fixed.is_not_null() & pl.col("is_clear"))
        .then(_outcome("setting", pl.lit(True), ("u_rw_pct", fixed, NO_DOF)))
        .when(has_control & (_COVERS_PROCESS | (control >= whole).fill_null(False)))
        .then(_outcome("control", enough_runs, _FROM_CONTROL))
        .when(intermediate == whole)
        .then(_outcome("duplicates", _enough_pairs("int"), ("s_dup", intermediate, pl.col("dof_int"))))
        .when(spikes.is_not_null())
        .then(_outcome("recoveries", enough_spikes, ("c·SD(R)/R̄", spikes, pl.col("dof_spikes"))))
        .when(has_control & has_pairs)
        .then(_outcome("control+duplicates", enough_runs & _enough_pairs("rep"), _FROM_CONTROL, _FROM_PAIRS))
        .when(has_control)
        .then(_outcome("control", enough_runs, _FROM_CONTROL))
        .when(has_pairs & between.is_not_null())
        .then(_outcome("duplicates+setting", _enough_pairs("rep"), _FROM_PAIRS, ("u_between_run", between, NO_DOF)))
    )


def _at_least(frame: pl.DataFrame, is_under: pl.Expr, floor: pl.Expr) -> pl.DataFrame:
    """Where u(Rw) is under a lower bound, replace it and its description by the fields of the struct `floor`."""
    frame = frame.with_columns(is_raised=is_under.fill_null(False))
    if not frame["is_raised"].any():
        return frame
    return frame.with_columns(
        pl.when("is_raised").then(column).otherwise(column.name).alias(column.name)
        for column in frame.select(floor=floor).unnest("floor")
    )


def _is_under_repeatability() -> pl.Expr:
    """Whether the samples' repeatability exceeds u(Rw).

    Where a setting leaves the pairs out of u(Rw), the excess must be significant (χ²).
    """
    is_set = (pl.col("precision_source") == "setting") | _COVERS_PROCESS
    margin = pl.when(is_set).then(variance_ratio(pl.col("dof_rep"), CONTRADICTS_A_SETTING)).otherwise(1.0)
    return _REPEATABILITY.pow(2) > pl.col("u_rw").pow(2) * margin


def _from_repeatability() -> pl.Expr:
    return _outcome("duplicates", pl.col("has_enough_precision") & _enough_pairs("rep"), _FROM_PAIRS)


def _step() -> pl.Expr:
    return pl.max_horizontal("control_step", pl.when(pl.col("pair_conditions").is_not_null()).then("pair_step"))


def _is_under_rounding() -> pl.Expr:
    return (rounding_sd(_step()) > pl.col("u_rw")) & (pl.col("precision_source") != "setting")


def _from_rounding() -> pl.Expr:
    return pl.struct(u_rw=rounding_sd(_step()), precision_calculation=worked("u(Rw) = δ/√12 = {}/√12", _step()))
