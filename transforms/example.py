"""Trying a formula on plain numbers, as the worked examples in the docstrings do.

To run such an example yourself, import the function that it belongs to, and paste its lines.
"""

from collections.abc import Callable
from inspect import signature
from typing import Any

import polars as pl


def calculate(formula: Callable[..., Any], *arguments: Any, digits: int = 4, **named: Any) -> Any:
    """What a formula on polars expressions gives for these numbers, to `digits` significant digits.

    A list stands for the values of a group, and None for a missing value. A keyword that is no parameter of the
    formula is a column that it reads.

    >>> calculate(lambda x, y: x.mean() / y, [1, 2, 3], y=3)
    0.6667
    """
    parameters = signature(formula).parameters
    columns = {name: _literal(value) for name, value in named.items() if name not in parameters}

    def as_column(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(as_column, value))
        name = f"argument {len(columns)}"
        columns[name] = _literal(value)
        return pl.col(name)

    def worked_out(result: Any) -> Any:
        if isinstance(result, tuple):
            return tuple(map(worked_out, result))
        if isinstance(result, dict):
            return {name: worked_out(one) for name, one in result.items()}
        value = pl.select(one.alias(name) for name, one in columns.items()).select(result).item(0, 0)
        return float(f"{value:.{digits}g}") if isinstance(value, float) else value

    keywords = {
        name: value if parameters[name].annotation is float else as_column(value)
        for name, value in named.items()
        if name in parameters
    }
    return worked_out(formula(*map(as_column, arguments), **keywords))


def _literal(value: Any) -> pl.Expr:
    if isinstance(value, list):
        return pl.lit(pl.Series(value, dtype=pl.Float64))
    return pl.lit(value) if isinstance(value, bool) else pl.lit(value, pl.Float64)
