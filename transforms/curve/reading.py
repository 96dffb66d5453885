"""Reading U off the curves."""

import polars as pl

from transforms.curve.formula import TERMS, u_on_piece


def curve_value(concentration: pl.Expr, suffix: str = "") -> pl.Expr:
    """U on a piece of curve; null where it has no real value. The columns of its terms may end in a suffix."""
    return u_on_piece(concentration, *(pl.col(name + suffix) for name in TERMS)).fill_nan(None)


def uncertainty_at(
    rows: pl.DataFrame, concentration: str, curves: pl.DataFrame, *more: str, by: str = "series_id"
) -> pl.DataFrame:
    """Add `expanded_u`, and `more` columns of the piece of curve that holds for each row. The order is kept."""
    pieces = curves.select(by, *TERMS, *more, start_=pl.col("concentration_from").fill_null(float("-inf"))).sort(
        "start_"
    )
    found = (
        rows.select(by, concentration)
        .with_row_index("order_")
        .sort(concentration)
        .join_asof(pieces, left_on=concentration, right_on="start_", by=by, check_sortedness=False)
        .select("order_", *more, expanded_u=curve_value(pl.col(concentration)))
        .sort("order_")
    )
    return rows.with_columns(found.drop("order_").get_columns())
