"""Numbers and formulas as text, for messages and for the calculation columns."""

from collections.abc import Mapping
from typing import Any

import polars as pl


def figure(number: pl.Expr | str, digits: int = 4) -> pl.Expr:
    number = pl.col(number) if isinstance(number, str) else number
    return number.cast(pl.Float64).round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")


def worked(formula: str, *numbers: pl.Expr | str) -> pl.Expr:
    """A formula with its numbers in the braces; null when one is missing."""
    return pl.format(formula, *map(figure, numbers))


def in_quadrature(result: str, terms: dict[str, pl.Expr]) -> pl.Expr:
    """Such as `u_c = √(a² + b²) = √(3² + 4²)`."""
    if len(terms) == 1:
        return pl.lit(f"{result} = {next(iter(terms))}")
    symbols, blanks = " + ".join(f"{name}²" for name in terms), " + ".join("{}²" for _ in terms)
    return worked(f"{result} = √({symbols}) = √({blanks})", *terms.values())


def named(marks: Mapping[Any, pl.Expr]) -> pl.Expr:
    """The names of the marks that hold, separated by commas; null where none does."""
    words = (pl.when(holds).then(pl.lit(name)) for name, holds in marks.items())
    return pl.concat_str(words, separator=", ", ignore_nulls=True).replace("", None)
