"""U at a concentration, on one piece of a curve. A lookup imports this, so it imports no polars.

The same formula is in sql/u_on_piece.sql, and is `uOnPiece` in the report's curves.js.
"""

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import polars as pl

TERMS = ("intercept", "slope", "anchor", "inner_power", "outer_power")
"""The columns of `uncertainty_curves` that give a piece its shape, in the order that `u_on_piece` takes them."""

_Value = TypeVar("_Value", float, "pl.Expr")


def u_on_piece(
    concentration: _Value, intercept: _Value, slope: _Value, anchor: _Value, inner_power: _Value, outer_power: _Value
) -> _Value:
    """One formula for a straight line, a sum of variances and a power law. It takes numbers or polars expressions.

    A constant 0.3 and 10 % of the concentration, in quadrature, give √(0.3² + 0.4²) at a concentration of 4:

    >>> round(u_on_piece(4, intercept=0.3**2, slope=0.1**2, anchor=1, inner_power=2, outer_power=0.5), 9)
    0.5
    """
    return (intercept + slope * (concentration / anchor) ** inner_power) ** outer_power  # type: ignore[no-any-return]
