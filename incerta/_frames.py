"""A caller's frame as a polars frame. No digit is lost on the way."""

import sys
from typing import Any, Protocol

import polars as pl

from contracts.errors import UsageError
from contracts.inputs import KINDS
from transforms.reading.frames import column_names
from warehouse.sources.cells import cell_text


class PandasFrame(Protocol):
    """A `pandas.DataFrame`, described so that a type checker needs no stubs of pandas."""

    @property
    def columns(self) -> Any: ...

    @property
    def iloc(self) -> Any: ...


Frame = pl.DataFrame | pl.LazyFrame | PandasFrame


def as_polars(kind: str, frame: Frame) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        columns = frame.lazy().collect()
        return pl.DataFrame([_as_text(one.name, one.to_list()) if one.dtype == pl.Object else one for one in columns])
    if "pandas" in sys.modules and isinstance(frame, sys.modules["pandas"].DataFrame):
        return _from_pandas(kind, frame)
    raise UsageError(f"{kind} must be a polars or pandas DataFrame, not {type(frame).__name__}.")


def _from_pandas(kind: str, frame: Any) -> pl.DataFrame:
    """A level of the index counts as a column if it has the name of one."""
    for name in frame.columns[frame.columns.duplicated()]:
        raise UsageError(f'{kind} has two columns "{name}". Drop one.')
    levels = [name for name in frame.index.names if name in column_names(KINDS[kind]) - set(frame.columns)]
    whole = frame.reset_index(levels) if levels else frame
    return pl.DataFrame([_column(str(name), cells) for name, cells in whole.items()])


def _column(name: str, cells: Any) -> pl.Series:
    """Numbers and plain times keep their type. Any other column may mix types, such as 1.2 and "<0.05"."""
    if cells.dtype.kind in "biufMm" and not _has_zone(cells):
        return pl.Series(name, cells)
    return _as_text(name, cells.astype(object).where(cells.notna(), None).tolist())


def _has_zone(cells: Any) -> bool:
    """polars knows zones only by name, and would turn a fixed offset into UTC."""
    return getattr(cells.dtype, "tz", None) is not None


def _as_text(name: str, cells: list[object]) -> pl.Series:
    return pl.Series(name, [cell_text(cell) if cell == cell else None for cell in cells], pl.String)  # NaN is empty
