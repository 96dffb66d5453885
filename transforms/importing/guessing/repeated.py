"""Duplicates that no word marks: a 2 in a column of replicates, or a sample's name that comes twice."""

import polars as pl

from contracts.language import Message
from transforms.cells.words import hints_at, is_just
from transforms.importing.guessing.columns import Column
from transforms.importing.guessing.results import Results, agree
from transforms.importing.guessing.roles import NOT, Roles, grade
from transforms.importing.guessing.routes import Route, Router
from transforms.self_checks.remark import some

_NOT_SAMPLES = ("calibration", "other_blank", "blank", "field_duplicate", "rerun")


def repeated_samples(router: Router, left: pl.DataFrame) -> list[Route]:
    """A route for the pairs among the rows that are `left`.

    Only a column of lab replicates says that they are the laboratory's duplicates. Other repeats could be second
    samples from the field or second injections, so a person is asked. In a dated file that has controls, unnumbered
    repeats are most likely reruns, and are only pointed out.
    """
    roles, results, sorting = router.roles, router.results, router.sorting
    if not results.columns or results.are_pairs or "across" in results.keys:
        return []
    of_the_lab = _counters(left, [one for one in roles.numbers() if hints_at(one.header, "lab_replicate")])
    counters = of_the_lab or _counters(
        left, [one for one in roles.numbers() if is_just(one.header, "replicate_number")]
    )
    counter = next(iter(counters), None)
    if counter:
        left = left.filter(counter.number.is_in([1.0, 2.0]))
    key = _key(roles, left, counter) if counter else [roles.columns["name"]] if roles["name"] else []
    couples = _couples(roles, results, left, key) if key else None
    if couples is None or couples.is_empty() or not (counter or agree(couples["first"], couples["second"])):
        return []
    shown = couples.unique("name", keep="first", maintain_order=True).head(4).rows()
    text = Message(
        "some samples have two results. Are these duplicates that the laboratory prepared separately? {}",
        some((f"{name} ({first:g}, {second:g})" for name, first, second in shown), 3, "; "),
    )
    is_likely = counter or not (sorting.cells["control"] and roles["measured_at"])
    if not (is_likely or roles.dialogue.said(roles.table.file, "twice", ("yes", "no"))):
        router.remarks.append(Message("Check: {} If so, say --answer twice=yes.", text))
        return []
    if not (of_the_lab or roles.dialogue.is_yes(roles.table.file, "twice", text)):
        return []
    others = [cell for kind in _NOT_SAMPLES for cell in sorting.cells[kind]]
    route = {
        "where": {counter.name: ["2", "2.0"]} if counter else {},
        "unless": {sorting.column.name: others} if sorting.column and others else {},
        "kind": "duplicate_pairs",
        "columns": {"sample": " ".join(one.in_braces for one in key) if key[1:] else key[0].name},
        "pairs": {"where": {counter.name: ["1", "1.0"]}} if counter else {"twice": True},
    }
    return [route]


def _counters(rows: pl.DataFrame, columns: list[Column]) -> list[Column]:
    """The columns in which some row is numbered 2."""
    return [one for one in columns if (rows.select(one.number).to_series() == 2).any()]


def _series(roles: Roles) -> list[Column]:
    return list(filter(None, (roles["analyte"], roles["method"], roles["matrix"], roles["fraction"])))


def _key(roles: Roles, rows: pl.DataFrame, counter: Column) -> list[Column]:
    """The columns that together name a sample: each has the same cell on both replicates, and tells more apart."""
    is_second = counter.number == 2

    def partners(key: list[Column]) -> pl.Series:
        """For each second replicate, how many first ones it could belong to."""
        groups = [one.text.alias(str(one.position)) for one in (*_series(roles), *key)] or [pl.lit(0)]
        return rows.select((~is_second).sum().over(groups).filter(is_second)).to_series()

    def order(column: Column) -> tuple[bool, bool]:
        return column is not roles["name"], not column.is_text

    labels = roles.free(lambda one: one.counts and (not one.is_number or grade(one.header, "name", "replicate") < NOT))
    key: list[Column] = []
    for column in sorted(filter(None, (roles["name"], *labels, roles["measured_at"])), key=order):
        before, after = partners(key), partners([*key, column])
        is_shared = 10 * (after > 0).sum() >= 9 * (before > 0).sum()
        if column is not counter and is_shared and (after.sum() < before.sum() or not key):
            key.append(column)
    return key


def _couples(roles: Roles, results: Results, rows: pl.DataFrame, key: list[Column]) -> pl.DataFrame:
    """`name`, `first` and `second`, for each sample that has exactly two results of an analyte."""
    name = pl.concat_str((one.text for one in key), separator=" ").alias("name")
    rows = rows.filter(name.is_duplicated())
    both = rows.group_by(name, *(one.text.alias(str(one.position)) for one in _series(roles)), maintain_order=True)
    parts = [
        both.agg(first=one.number.first(), second=one.number.last(), n=pl.len()).filter(n=2)
        for one in results.columns[:12]
    ]
    return pl.concat(parts).select("name", "first", "second").drop_nulls()
