"""What differs between two sets of published tables: the figures, and the findings."""

import polars as pl

from contracts.published.fields import SERIES_KEY, worst_status
from transforms.monitoring.history import SAME

_FIGURES = ("unit", "level", "expanded_u", "expanded_u_pct", "curve_u", "curve_u_pct", "status", "doubts")
_SERIES = [f"{name}_key" for name in SERIES_KEY]
_KEYS = [pl.col(name).str.to_lowercase().alias(key) for name, key in zip(SERIES_KEY, _SERIES, strict=True)]


def changed_levels(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """From two tables `uncertainty`: one row a level that is `new`, `gone` or `changed`, the largest change first.

    Each figure comes twice, as in `expanded_u_before` and `expanded_u_after`. `curve_u` is what a lookup gives, and
    `change_pct` is its change: in relative terms, else in absolute terms if the unit is the same. A series that gains
    or loses a U comes before all others.
    """
    both = _placed(before, "before").join(_placed(after, "after"), on=[*_SERIES, "place"], how="full", coalesce=True)
    differs = pl.any_horizontal(_differs(name, before.schema[name]) for name in _FIGURES)
    is_same_unit = pl.col("unit_before") == pl.col("unit_after")
    ratio = pl.coalesce(_ratio("curve_u_pct"), pl.when(is_same_unit).then(_ratio("curve_u")))
    change = (
        pl.when(pl.col("status_before").is_null()).then(pl.lit("new"))
        .when(pl.col("status_after").is_null()).then(pl.lit("gone"))
        .otherwise(pl.lit("changed"))
    )  # fmt: skip
    rows = both.filter(differs).select(
        *(pl.coalesce(f"{name}_after", f"{name}_before").alias(name) for name in (*SERIES_KEY, "material")),
        *(f"{name}_{side}" for name in _FIGURES for side in ("before", "after")),
        change=change,
        change_pct=100 * (ratio - 1),
    )
    had_u, has_u = (pl.coalesce(f"curve_u_{side}", f"curve_u_pct_{side}").is_not_null() for side in ("before", "after"))
    size = pl.when(had_u != has_u).then(float("inf")).otherwise(pl.col("change_pct").abs())
    order = (-size.max().over(SERIES_KEY), *SERIES_KEY, pl.coalesce("level_after", "level_before"))
    return rows.sort(order, nulls_last=True)


def _placed(levels: pl.DataFrame, side: str) -> pl.DataFrame:
    """Add `place`, which identifies a level as its mean moves: by its material, else its range, else its rank."""
    place = pl.coalesce(
        "material " + pl.col("material").str.to_lowercase(),
        "range " + pl.col("range_from").cast(pl.String),
        "level " + pl.col("level").cum_count().over(SERIES_KEY).cast(pl.String),
    )
    own = pl.col(*SERIES_KEY, "material", *_FIGURES).name.suffix(f"_{side}")
    on_curve = (pl.coalesce(f"curve_u{end}", f"expanded_u{end}") for end in ("", "_pct"))
    return levels.with_columns(on_curve).sort("level").select(*_KEYS, own, place=place)


def _differs(name: str, dtype: pl.DataType) -> pl.Expr:
    old, new = pl.col(f"{name}_before"), pl.col(f"{name}_after")
    if dtype == pl.String:
        return new.ne_missing(old)
    return ((new - old).abs() > SAME * old.abs()).fill_null(new.is_null() != old.is_null())


def _ratio(name: str) -> pl.Expr:
    return pl.col(f"{name}_after") / pl.col(f"{name}_before")


def series_by_status(levels: pl.DataFrame) -> dict[str, int]:
    """The number of series with each status. A series counts under the worst status of its levels."""
    return dict(levels.group_by(SERIES_KEY).agg(worst_status()).group_by("status").len().iter_rows())


def findings_only_in(these: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The findings that `others` lacks. They are matched by series, code and subject, not by their message."""
    these, others, key = these.with_columns(_KEYS), others.with_columns(_KEYS), [*_SERIES, "code", "subject"]
    return these.join(others, on=key, how="anti", nulls_equal=True, maintain_order="left").drop(_SERIES)
