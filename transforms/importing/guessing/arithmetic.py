"""Which figures a stated recovery, z-score or RPD was worked out from. That tells their roles in any language."""

from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transforms.cells.words import hints_at
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.roles import EXACT, Roles, fitting

_Figures = NDArray[np.float64]
_MOST_COLUMNS, _MOST_ROWS, _FEWEST_ROWS = 10, 100, 3
HOLDS_ON = 0.75
"""A formula explains a column if it gives this share of its figures."""


class _Formula(NamedTuple):
    stated: str
    roles: tuple[str, ...]
    of: Callable[..., _Figures]
    within: float
    """What rounding can explain."""


_FORMULAS = (
    _Formula("recovery_pct", ("value", "target_value"), lambda x, target: 100 * x / target, 0.6),
    _Formula("recovery_pct", ("value", "native", "added"), lambda x, x0, a: 100 * (x - np.nan_to_num(x0)) / a, 0.6),
    _Formula("z_score", ("value", "reference", "sd"), lambda x, reference, sd: (x - reference) / sd, 0.06),
    _Formula("rpd", ("value", "second"), lambda x, other: 200 * abs(x - other) / (x + other), 0.6),
)  # fmt: skip


def worked_out(roles: Roles) -> dict[str, Column]:
    """The roles of the first formula that explains a column. A result that is known already must be part of it."""
    numbers = [one for one in roles.table.columns if one.is_number]
    results = [*filter(None, [roles["value"]]), *fitting("value", numbers, EXACT)]
    for formula in _FORMULAS[: -1 if roles.is_marked() else None]:  # an RPD does not say which figure is the row's own
        stated = [one for one in numbers if hints_at(one.header, formula.stated)]
        others = [one for one in numbers if one not in stated and not one.is_counter]
        others.sort(key=lambda one: hints_at(one.header, "not_value") or hints_at(one.header, "not_analyte"))
        for column in stated[:2]:
            if found := _explaining(roles, formula, column, others[:_MOST_COLUMNS], results[:1]):
                return found
    return {}


def _explaining(
    roles: Roles, formula: _Formula, stated: Column, others: list[Column], result: list[Column]
) -> dict[str, Column]:
    rows = roles.table.rows.filter(stated.number.is_not_null()).head(_MOST_ROWS)
    figures = {one: rows.select(one.number).to_series().to_numpy() for one in (stated, *others)}
    if len(set(figures[stated])) < _FEWEST_ROWS:
        return {}
    best: tuple[float, tuple[Column, ...]] = (0, ())
    with np.errstate(all="ignore"):
        for columns in permutations(others, len(formula.roles)):
            if result in ([], [columns[0]]):
                off = abs(formula.of(*(figures[one] for one in columns)) - figures[stated])
                best = max(best, (float(np.mean(off <= formula.within)), columns), key=lambda one: one[0])
    return dict(zip(formula.roles, best[1], strict=True)) if best[0] >= HOLDS_ON else {}
