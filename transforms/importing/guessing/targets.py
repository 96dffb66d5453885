"""The column that says what a control should read, and the one that says how much a spike added."""

import polars as pl

from contracts.language import Message
from transforms.cells.words import hints_at
from transforms.importing.cautions import looks_nominal
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.results import Results, columns_agree
from transforms.importing.guessing.roles import JUST, PARTLY, Roles, fitting, grade

_CLAIMS = (
    ("added", "added", JUST),
    ("target_value", "target_value", PARTLY),
    ("target_value", "assigned_value", PARTLY),
)
"""A role, the words that a header can claim it by, and how well it must fit them."""
LEVELS_APART = 1.15
"""Nominal levels mostly differ by this factor or more. Results that are only coarsely rounded lie closer together."""


def find_targets(roles: Roles, results: Results) -> None:
    """A column that a person has named serves as both."""
    if roles.is_wide or "target_value" in roles.answered:
        return
    measured = results.columns[:1]

    def is_ever_near(column: Column) -> bool:
        """A header that only holds such a word may be that of a "reference" number."""
        ratios = (roles.table.numbers(one) / roles.table.numbers(column) for one in measured)
        return all(one.is_between(0.5, 10).any() for one in ratios)

    def is_far(column: Column) -> bool:
        """Of "Target mean" and "Target SD", the results lie near one."""
        return not any(columns_agree(roles, one, column) for one in measured)

    for role, words, worst in _CLAIMS:
        numbers = [*filter(None, [roles["reference"]]), *roles.numbers()]
        numbers = [
            one for one in numbers if grade(one.header, words) <= worst and not hints_at(one.header, "not_value")
        ]
        likely = fitting(
            words, [one for one in numbers if grade(one.header, words, "added") <= JUST or is_ever_near(one)]
        )
        roles.give(role, sorted(likely, key=is_far) if likely[1:] else likely)


def unswapped(roles: Roles) -> Results | None:
    """The true results, where the headers have made them the target, and their nominal levels the results."""
    value, target, analyte = roles["value"], roles["target_value"], roles["analyte"]
    if not (value and target) or roles.answered & {"value", "target_value"} or not columns_agree(roles, value, target):
        return None
    rows = roles.table.rows.select(
        value=value.number, target_value=target.number, analyte=analyte.text if analyte else pl.lit("")
    ).drop_nulls()
    levels = pl.col("value").unique().sort()
    are_levels = looks_nominal() & ((levels / levels.shift()).median() >= LEVELS_APART).fill_null(True)
    if not rows.group_by("analyte").agg(it=are_levels).select(pl.col("it").mean() > MOSTLY).item():
        return None
    roles.columns |= {"value": target, "target_value": value}
    text = Message(
        '"{}" takes only a few values, so it is read as the target, and "{}" as the result.', value.name, target.name
    )
    return Results([target], named={"value": target.name}, remarks=[text])
