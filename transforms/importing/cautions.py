"""Signs, in what `import` is about to store, that it has misunderstood the file."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from contracts.language import Message
from transforms.cells.words import tokens
from transforms.importing.analytes import known_as
from transforms.reading.layout import Understanding
from transforms.self_checks.remark import some

APART_BY_SDS, APART_BY_SHARE = 6, 0.15
"""Two groups of results lie further apart than this, in their own SDs and as a share of their level."""
WIDEST_SCATTER = 0.3
"""The median relative difference of a control's results from their median, or within pairs."""
MOST_REJECTED = 0.25
"""A larger share of rejected results suggests that a column was misunderstood."""
_CONTROL = ("material", "analyte", "method", "matrix", "unit", "lot")
_VALUE = pl.col("value")


def cautions(sheets: list[Understanding]) -> list[str]:
    controls, pairs, spikes = (_rows(sheets, kind) for kind in ("control_results", "duplicate_pairs", "recovery_runs"))
    found = [*_many_rejects(sheets), *_sodium_or_nothing(sheets)]
    if controls is not None:
        found += _high_blanks(controls)
        controls = controls.filter(pl.col("target_value").ne_missing(0), _VALUE.is_not_null())
        for check in (_single_results, _constant, _swapped, _errors, _several_materials, _far_from_target):
            found += check(controls)
    if pairs is not None:
        found += _unlike_pairs(pairs)
    if spikes is not None:
        found += _odd_recoveries(spikes)
    return [Message("Check: {}.", one) for one in found]


def _rows(sheets: list[Understanding], kind: str) -> pl.DataFrame | None:
    frames = [table.rows for sheet in sheets for table in sheet.tables if table.kind.name == kind]
    return pl.concat(frames).filter(pl.col("excluded").is_null()) if frames else None


def _many_rejects(sheets: list[Understanding]) -> Iterator[str]:
    tables = [table for sheet in sheets for table in sheet.tables]
    n_rejected, n_read = sum(table.n_rejected for table in tables), sum(table.rows.height for table in tables)
    if n_rejected > max(2, MOST_REJECTED * (n_rejected + n_read)):
        first = next(why for table in tables for why in table.rejects["wording"])
        yield Message(
            "{} of its {} QC results are rejected, the first because {}",
            n_rejected,
            n_rejected + n_read,
            Message.from_wording(first),
        )


def _sodium_or_nothing(sheets: list[Understanding]) -> Iterator[str]:
    """`NA` is plainly sodium only where all analytes are written in capitals."""
    names = {name for sheet in sheets for table in sheet.tables for name in table.rows["analyte"].unique()}
    if "NA" in names and any(name != name.upper() for name in names):
        yield Message('"NA" is taken as an analyte. If it is not sodium but a missing name, remove those rows')


def _mostly(rows: pl.DataFrame, of: str, holds: pl.Expr) -> list[str]:
    """The materials or analytes for which it holds on most rows."""
    return rows.group_by(of, maintain_order=True).agg(it=holds.mean() > 0.5).filter("it")[of].to_list()


def _high_blanks(rows: pl.DataFrame) -> Iterator[str]:
    is_blank = pl.col("target_value").eq_missing(0)
    levels = rows.group_by("analyte", "unit", maintain_order=True).agg(
        is_high=_VALUE.filter(is_blank).fill_null(0).median() > _VALUE.filter(~is_blank).abs().median() / 2
    )
    if (levels["is_high"].cast(pl.Int8).sum() or 0) > levels["is_high"].count() / 2:
        yield Message("the blanks read about as high as the controls, or higher. They may be no blanks")


def _single_results(controls: pl.DataFrame) -> Iterator[str]:
    counts = controls.group_by(_CONTROL, maintain_order=True).len()
    singles = _mostly(counts, "material", pl.col("len") == 1)
    if len(singles) > 3 and 2 * len(singles) > counts["material"].n_unique():
        yield Message(
            "each of these controls has a single result: {}. If several are one material, give a pattern of their "
            "names, as in --answer controls=QC*",
            some(singles),
        )


def _constant(controls: pl.DataFrame) -> Iterator[str]:
    """Analytes whose results never change. Among very many, a few that lie at their limit are usual."""
    counts = controls.group_by(_CONTROL, maintain_order=True).agg(n=pl.len(), distinct=_VALUE.n_unique())
    analytes = counts.group_by("analyte", maintain_order=True).agg(pl.col("n", "distinct").max())
    names = analytes.filter(pl.col("n") > 3, distinct=1)["analyte"].to_list()
    if 10 * len(names) > analytes.height:
        yield Message(
            "the results of {} never change, as a target or a setting would not. Name the right columns with "
            "--answer column.value=HEADER or analytes=A,B",
            some(names),
        )


def looks_nominal() -> pl.Expr:
    """For a group of rows: its `value` keeps to a few exact figures, while its `target_value` varies."""
    n_targets = pl.col("target_value").n_unique()
    return (n_targets > 2) & (2 * _VALUE.n_unique() <= n_targets)


def _swapped(controls: pl.DataFrame) -> Iterator[str]:
    judged = controls.drop_nulls("target_value").group_by("analyte", maintain_order=True).agg(it=looks_nominal())
    if names := judged.filter("it")["analyte"].to_list():
        yield Message(
            "the results of {} take only a few values, while their targets vary. The two may be swapped. Name the "
            "right columns with --answer column.value=HEADER and column.target_value=HEADER",
            some(names),
        )


def _errors(controls: pl.DataFrame) -> Iterator[str]:
    """Analytes that may be errors: `Cu_2s` follows `Cu`, is no known name, and has far smaller figures."""
    levels = controls.group_by("analyte", maintain_order=True).agg(_VALUE.abs().median()).rows()
    names = [
        name
        for (before, level), (name, own) in pairwise(levels)
        if set(tokens(before)) < set(tokens(name)) and own < 0.2 * level and not known_as(name)
    ]
    if names:
        yield Message(
            "{} may be the error of the result before it, and no analyte. If so, name the analytes with "
            "--answer analytes=A,B",
            some(names),
        )


def _several_materials(controls: pl.DataFrame) -> Iterator[str]:
    """Controls whose results scatter widely, or form two groups on either side of their widest gap."""
    is_upper = pl.int_range(pl.len()) >= _VALUE.diff().arg_max()
    lower, upper = _VALUE.filter(~is_upper), _VALUE.filter(is_upper)
    gap, within = upper.min() - lower.max(), pl.max_horizontal(lower.std(), upper.std())
    is_large_enough = pl.min_horizontal(lower.len(), upper.len()) >= pl.max_horizontal(2, 0.1 * pl.len())
    are_apart = is_large_enough & (gap > APART_BY_SDS * within) & (gap > APART_BY_SHARE * _VALUE.abs().median())
    distance = (_VALUE / _VALUE.median() - 1).abs().fill_nan(None)
    is_scattered = (distance.median() > WIDEST_SCATTER) | ((distance > 1).sum() >= pl.max_horizontal(2, 0.2 * pl.len()))
    judged = (
        controls.filter(pl.len().over(_CONTROL) > 2, pl.col("target_value").n_unique().over(_CONTROL) == 1)
        .sort("value")
        .group_by(_CONTROL)
        .agg(is_odd=(are_apart | is_scattered).fill_null(False))
        .sort("material")
    )
    if names := _mostly(judged, "material", pl.col("is_odd")):
        yield Message(
            "the results on {} fall into separate groups or scatter widely, as those of several materials would. If "
            "a column tells them apart, name it with --answer column.name=HEADER",
            some(names),
        )


def _far_from_target(controls: pl.DataFrame) -> Iterator[str]:
    targeted = controls.drop_nulls("target_value")
    if names := _mostly(targeted, "analyte", ~(_VALUE / pl.col("target_value")).is_between(0.5, 2)):
        yield Message(
            "most control results of {} are under half or over twice their target. The target may be in another "
            "unit, or another column",
            some(names),
        )


def _unlike_pairs(pairs: pl.DataFrame) -> Iterator[str]:
    one, other = pl.col("value_1"), pl.col("value_2")
    whole = pairs.drop_nulls(["value_1", "value_2"])
    if 2 * whole.filter((one - other).abs() > WIDEST_SCATTER * (one + other).abs() / 2).height > whole.height:
        yield Message("the two results of most pairs lie far apart. They may not be duplicates of one sample")


def _odd_recoveries(spikes: pl.DataFrame) -> Iterator[str]:
    recovery = pl.coalesce(100 * (_VALUE - pl.col("native")) / pl.col("added"), "recovery_pct")
    known = spikes.select(recovery=recovery).drop_nulls()["recovery"]
    if 2 * known.is_between(50, 150).sum() < len(known):
        yield Message("most recoveries lie outside 50 to 150 %. The amount added may be in another unit or column")
