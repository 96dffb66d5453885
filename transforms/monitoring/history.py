"""Which figures differ from the last ones, and why."""

from collections.abc import Sequence

import polars as pl

from contracts.published.fields import SERIES_NAMES
from transforms.curve.formula import TERMS
from transforms.curve.reading import curve_value
from transforms.formulas import ratio
from transforms.frame_types import LabSeries
from transforms.qc_data.series import with_settings

SAME = 1e-9
"""Figures that differ by less than this share are the same: sums taken in another order differ in their last digits."""

PLACE = ["series_key", "place"]
COMPONENTS = ("u_rw", "u_bias", "u_extra")
FIGURES = (
    "level", "range_from", "range_to", "coverage_factor",
    *(name + suffix for name in (*COMPONENTS, "u_c", "expanded_u") for suffix in ("", "_pct")),
)  # fmt: skip
WORDS = ("unit", "approach", "model", "status")
PIECE = ("concentration_from", "concentration_to", *TERMS, "correction_factor")


def figures(tables: dict[str, pl.DataFrame], series: LabSeries) -> pl.DataFrame:
    """Each level's figures. `place` identifies a level by its material, else its range, else its rank."""
    models = (
        tables["range_models"].filter("is_selected").select("series_id", model=pl.format("{} ({})", "model", "fit"))
    )
    place = pl.coalesce(
        "material " + pl.col("material").str.to_lowercase(),
        "range " + pl.col("range_from").cast(pl.String),
        "level " + pl.col("level").cum_count().over("series_id").cast(pl.String),
    )
    rows = with_settings(tables["uncertainty"].sort("series_id", "level"), series, "series_key", *SERIES_NAMES)
    return rows.join(models, on="series_id", how="left").select(
        "series_key", *SERIES_NAMES[:3], "material", *WORDS, *FIGURES, place=place
    )


def pieces(tables: dict[str, pl.DataFrame], series: LabSeries) -> pl.DataFrame:
    curves = with_settings(
        tables["uncertainty_curves"].sort("series_id", "concentration_from"), series, "series_key", "unit"
    )
    return curves.select("series_key", "unit", *PIECE, piece=pl.int_range(pl.len(), dtype=pl.Int32).over("series_key"))


def _before(name: str) -> pl.Expr:
    return pl.col(f"{name}_before")


def _differs(names: tuple[str, ...], tolerance: float) -> pl.Expr:
    def one(new: pl.Expr, old: pl.Expr) -> pl.Expr:
        return ((new - old).abs() > tolerance * old.abs() + 1e-300).fill_null(new.is_null() != old.is_null())

    return pl.any_horizontal(one(pl.col(name), _before(name)) for name in names)


def changed_figures(new: pl.DataFrame, old: pl.DataFrame, tolerance: float = SAME) -> pl.DataFrame:
    """The figures that are new or different, each beside its old one; and a `withdrawn` row for each that is gone."""
    old = old.filter(pl.col("status") != "withdrawn").select(new.columns)
    gone = old.join(new, on=PLACE, how="anti").with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in FIGURES[3:]), status=pl.lit("withdrawn")
    )
    reworded = pl.any_horizontal(pl.col(name).ne_missing(_before(name)) for name in WORDS)
    return (
        pl.concat([new, gone])
        .join(old, on=PLACE, how="left", suffix="_before")
        .filter(reworded | _differs(FIGURES, tolerance))
    )


def changed_curves(new: pl.DataFrame, old: pl.DataFrame, tolerance: float = SAME) -> pl.DataFrame:
    """All the pieces of each series whose curve differs. A term that is zero but for noise does not count."""
    both = new.join(old.select(new.columns), on=["series_key", "piece"], how="left", suffix="_before")
    c = pl.coalesce("concentration_from", "concentration_to", pl.lit(1.0))

    ends = {"start": c, "end": pl.coalesce("concentration_to", 2 * c.abs() + 1)}
    both = both.with_columns(
        curve_value(at, of).alias(name + of) for name, at in ends.items() for of in ("", "_before")
    )
    names = ("concentration_from", "concentration_to", "correction_factor", *ends)
    return new.join(
        both.filter(_differs(names, tolerance) | pl.col("unit").ne_missing(_before("unit"))),
        on="series_key",
        how="semi",
    )


def causes(
    states: pl.DataFrame,
    old_states: pl.DataFrame,
    corrected: pl.Series,
    *,
    is_new_version: bool,
    decided: Sequence[str] = (),
) -> pl.DataFrame:
    """What happened to each series since the last publication."""
    is_corrected = pl.col("series_key").is_in(corrected.implode())
    more_rows = pl.col("n_rows") - _before("n_rows").fill_null(0)
    happened = {
        "new_data": more_rows > 0,
        "window": pl.col("n_aged") > _before("n_aged"),
        "correction": is_corrected,
        "decision": pl.col("series_key").is_in(decided),
        "setting": (pl.col("settings_key") != _before("settings_key")) | ((more_rows < 0) & ~is_corrected),
        "version": pl.lit(is_new_version),
    }
    words = pl.concat_str(
        (pl.when(holds).then(pl.lit(name)) for name, holds in happened.items()), separator=", ", ignore_nulls=True
    )
    return states.join(old_states, on="series_key", how="left", suffix="_before").select("series_key", cause=words)


def explain_changes(changed: pl.DataFrame, series_causes: pl.DataFrame) -> pl.DataFrame:
    """Name the component whose part in U² moved most. Figures are compared in percent where both have one."""
    is_relative = pl.col("expanded_u_pct").is_not_null() & _before("expanded_u_pct").is_not_null()

    def value(name: str, of: str = "") -> pl.Expr:
        return pl.when(is_relative).then(f"{name}_pct{of}").otherwise(name + of)

    def candidate(name: str, old: pl.Expr, new: pl.Expr, weight: pl.Expr) -> pl.Expr:
        return pl.struct(
            weight=weight.abs().fill_null(-1), component=pl.lit(name), component_before=old, component_after=new
        )

    u_c, old_u_c = value("u_c"), value("u_c", "_before")
    squares = {
        name: value(name).fill_null(0).pow(2) - value(name, "_before").fill_null(0).pow(2) for name in COMPONENTS
    }
    k, old_k = pl.col("coverage_factor"), _before("coverage_factor")
    candidates = [
        *(candidate(name, value(name, "_before"), value(name), squares[name]) for name in COMPONENTS),
        candidate("u_c", old_u_c, u_c, u_c.pow(2) - old_u_c.pow(2) - pl.sum_horizontal(squares.values())),
        candidate("coverage_factor", old_k, k, u_c.pow(2) * (1 - (old_k / k).pow(2))),
        candidate("level", _before("level"), pl.col("level"), SAME * u_c.pow(2) * _differs(("level",), SAME)),
    ]
    weighed = {f"candidate_{number}": one for number, one in enumerate(candidates)}
    weights = {name: pl.col(name).struct.field("weight") for name in weighed}
    heaviest = pl.col("heaviest")
    has_moved = heaviest > (SAME / 100 * u_c.pow(2)).fill_null(0)
    main = pl.coalesce(pl.when(has_moved & (weight == heaviest)).then(name) for name, weight in weights.items())
    is_remodelled = pl.col("model").ne_missing(_before("model")) & (pl.col("status") != "withdrawn")
    cause = pl.concat_str(
        pl.when(pl.col("cause") != "").then("cause"),
        pl.when(is_remodelled).then(pl.lit("model")),
        separator=", ",
        ignore_nulls=True,
    )
    return (
        changed.join(series_causes, on="series_key", how="left")
        .with_columns(**weighed)
        .with_columns(heaviest=pl.max_horizontal(weights.values()))
        .with_columns(
            main=main,
            previous_u=pl.when(pl.col("unit") == _before("unit")).then(_before("expanded_u")),
            previous_u_pct=_before("expanded_u_pct"),
            change_pct=100 * ratio(value("expanded_u"), value("expanded_u", "_before")) - 100,
            cause=pl.when(_before("status").is_not_null()).then(
                pl.when(cause == "").then(pl.lit("correction")).otherwise(cause)
            ),
        )
        .drop(pl.selectors.ends_with("_before"), *weighed, "heaviest")
        .unnest("main")
        .drop("weight")
    )
