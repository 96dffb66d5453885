"""Columns that are not read, and would change the figure if they were."""

from collections.abc import Callable

import polars as pl

from contracts.language import Message
from transforms.cells.numbers import ORDINARY_FLAGS, flag_sign
from transforms.cells.text import as_text
from transforms.cells.words import cells_that_say, hints_at, is_just, says
from transforms.frames import filled
from transforms.self_checks.remark import ROWS, Read, Remark, some

MOST_DISTINCT = 60
"""A column with more values than this among its first rows holds no flag, status or group."""
MOST_GROUPS, FEWEST_IN_A_GROUP, APART_BY_SDS = 6, 3, 5
_CELL, _VALUE = pl.col("cell"), pl.col("value")
_Found = tuple[pl.DataFrame, str] | None
"""The rows that it matters for, and what the column holds."""


def ignored_columns(read: Read) -> list[Remark]:
    remarks = _unknown_status(read)
    for position, header in read.spare.items():
        column = read.rows[str(position)]
        if column.null_count() == len(column):
            continue
        checks: list[Callable[[Read, int], _Found]] = [_reference, _other_results]
        if column.head(2000).n_unique() <= MOST_DISTINCT:
            checks = [_qualifiers, _status, *checks, _groups]
        for rows, what in filter(None, (check(read, position) for check in checks)):
            name = Message('"{}"', header) if header else f"#{position + 1}"
            message = Message(
                "the column {} is not read, and {}. Have `incerta import` describe the file, or name the "
                "column in [[sources]]: under columns if it counts, under ignore if it does not",
                name,
                what,
            )
            if found := read.remark("unread_column", rows, message):
                remarks += found
                break
    return remarks


def _qualifiers(read: Read, position: int) -> _Found:
    flags = read.rows[str(position)].drop_nulls().unique().to_frame("cell").with_columns(text=as_text(_CELL))
    text = pl.col("text")
    censoring = flags.filter(flag_sign(text).is_not_null(), text.str.contains(r"^\D*$"))
    is_flag = (text.str.len_chars() <= 2) | text.str.to_lowercase().is_in(ORDINARY_FLAGS)
    is_about_results = (
        hints_at(read.spare[position], "qualifier") or censoring.select(text.str.contains("[<>]").any()).item()
    )
    if censoring.is_empty() or not (
        is_about_results or flags.select((is_flag | _CELL.is_in(censoring["cell"].implode())).all()).item()
    ):
        return None
    rows = read.checked.rows.filter(read.cells_at(position).is_in(censoring["cell"].implode()))
    return rows.remove(read.checked.kind.is_censored()), Message(
        "marks results as censored ({})", some(censoring["text"].sort())
    )


def _status(read: Read, position: int) -> _Found:
    if not (rejected := cells_that_say(read.rows[str(position)], "rejected")):
        return None
    return read.checked.rows.filter(read.cells_at(position).is_in(rejected)), Message(
        "marks {} as {}", ROWS, some(rejected)
    )


def _unknown_status(read: Read) -> list[Remark]:
    """A status that is read, and that tells rows apart by a word that we do not know."""
    if "status" not in read.table.cells.columns:
        return []
    statuses = read.kept_cells().select(as_text(pl.col("status")))["status"]
    distinct = statuses.drop_nulls().unique().sort()
    unknown = [cell for cell in distinct if says(cell) not in ("kept", "rejected")]
    if not unknown or statuses.n_unique() == 1:
        return []
    message = Message(
        'rows whose "{}" is {} count as accepted. Say what that means under translate in [[sources]]: '
        '"accepted" or "rejected"',
        read.plan.shown["status"],
        some(unknown),
    )
    return read.remark("unread_column", read.checked.rows.filter(statuses.is_in(unknown)), message)


def _beside_results(read: Read, position: int) -> pl.DataFrame:
    return read.checked.rows.with_columns(cell=read.numbers_at(position)).filter(_CELL != 0, _VALUE.is_not_null())


def _reference(read: Read, position: int) -> _Found:
    """A control's target, or what a spiked sample held before."""
    header, kind = read.spare[position], read.checked.kind.name
    if kind == "control_results" and (hints_at(header, "target_value") or hints_at(header, "assigned_value")):
        rows = _beside_results(read, position).filter(pl.col("target_value").is_null())
        is_near = (_VALUE / _CELL).median().over("analyte").is_between(0.5, 2)
        is_limit = hints_at(header, "not_value") or hints_at(header, "recovery_pct")
        return None if is_limit else (rows.filter(is_near), Message("holds a target or an assigned value"))
    if kind == "recovery_runs" and hints_at(header, "native"):
        return _beside_results(read, position).filter(native=0), Message("holds the content before spiking")
    return None


def _other_results(read: Read, position: int) -> _Found:
    """A final or corrected result beside the one that is read, or replicates that have no header."""
    header, own = read.spare[position], read.plan.found.positions.get("value")
    if own is None or "value" not in read.checked.rows.columns:
        return None
    is_final = hints_at(header, "final") and hints_at(header, "value") and not hints_at(header, "not_value")
    if is_final and not hints_at(read.plan.shown["value"], "final"):
        return _beside_results(read, position).filter((_CELL / _VALUE - 1).abs() > 0.05), Message("holds other results")
    if not header and position == own + 1:
        return _beside_results(read, position).filter((_CELL / _VALUE).is_between(0.7, 1.4)), Message(
            "holds other results"
        )
    return None


def _groups(read: Read, position: int) -> _Found:
    """Values that part one control's results: a fraction or a level, or any whose groups lie far apart.

    Groups of one day are analytical runs, and a verdict or a recovery follows from the result. Neither counts.
    """
    header, rows = read.spare[position], read.checked.rows
    distinct = read.rows[str(position)].unique()
    if read.checked.kind.name != "control_results" or len(distinct) < 2 or cells_that_say(distinct, "kept"):
        return None
    if hints_at(header, "recovery_pct") or hints_at(header, "z_score"):
        return None
    control = [name for name in ("analyte", "method", "matrix", "unit", "material", "lot") if name in filled(rows)]
    rows = rows.with_columns(cell=read.cells_at(position)).with_columns(as_text(_CELL).str.to_lowercase())
    n, mean = pl.col("n"), pl.col("mean")
    pooled = ((pl.col("variance") * (n - 1)).sum() / (n - 1).sum()).sqrt()
    is_named = is_just(header, "fraction") or is_just(header, "level")
    parted = (
        rows.filter(pl.col("excluded").is_null(), _VALUE.is_not_null())
        .group_by(*control, "cell")
        .agg(n=pl.len(), mean=_VALUE.mean(), variance=_VALUE.var(), n_days=pl.col("measured_at").dt.date().n_unique())
        .filter(pl.len().over(control) <= MOST_GROUPS)
        .filter(_CELL.is_not_null() if is_named else (n >= FEWEST_IN_A_GROUP) & (pl.col("n_days") > 1))
        .group_by(control)
        .agg(n_groups=pl.len(), gap=mean.sort().diff().max(), sd=pooled, cells=_CELL.drop_nulls())
        .filter(pl.col("n_groups") > 1, is_named | ((pl.col("gap") > APART_BY_SDS * pl.col("sd")) & (pl.col("sd") > 0)))
    )
    if parted.is_empty():
        return None
    cells = some(parted["cells"].explode().drop_nulls().unique().sort())
    return rows.join(parted, on=control, how="semi", nulls_equal=True), Message(
        "parts one control's results into groups ({})", cells
    )
