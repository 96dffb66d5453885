"""Columns that several published tables share."""

import polars as pl

from contracts.columns import Column

SERIES = (
    Column("analyte", "text", "What is measured.", required=True),
    Column("method", "text", "The method of analysis; empty text if none was given.", required=True),
    Column("matrix", "text", "The kind of sample; empty text if none was given.", required=True),
    Column("unit", "text", "The unit of every quantity whose name does not end in _pct.", required=True),
)
SERIES_NAMES = [column.name for column in SERIES]
SERIES_KEY = ("analyte", "method", "matrix")
KEY = Column(
    "series_key", "text", "Identifies the series: join on this, not on the names. It stays the same from run to run, "
    "and is the id of the series' page in the report.", required=True,
)  # fmt: skip

LEVEL = Column("level", "number", "The concentration that the figures hold for.")
PLACE = (
    LEVEL,
    Column("material", "text", "The control material whose mean is the level, if any."),
    Column("range_from", "number", "With the `ranges` setting: where the range starts."),
    Column("range_to", "number", "With the `ranges` setting: where the range ends."),
)
STATUS = Column(
    "status", "text", "`ok` can be approved as it is. `provisional` has a doubt to check first. "
    "`incomplete` lacks a component, and so has no U.",
    required=True, choices=("ok", "provisional", "incomplete"),
)  # fmt: skip
DOUBTS = Column("doubts", "text", "The codes of the findings that make it `provisional`, separated by commas.")
RUN_ID = Column("run_id", "integer", "The nightly run that published the row.", required=True)
APPROVAL_ID = Column("approval_id", "integer", "The approval in force; empty where the series has none.")
COVERAGE_FACTOR = Column("coverage_factor", "number", "k, where U = k × u_c.", sign="positive")
CORRECTION_FACTOR = Column(
    "correction_factor", "number", "With `recovery_corrected`: U holds for results that were multiplied by this."
)
INCLUDES_SAMPLING = Column(
    "includes_sampling", "boolean", "Whether U includes sampling. If not, it holds for the sample as it was received."
)
APPROACH = Column("approach", "text", "How the uncertainty was estimated.", required=True)
IS_LOG = Column(
    "is_log", "boolean", "True on a log basis. U is then the wider, upper half of an interval that runs from "
    "c/F to c × F, where F = 1 + U/c.",
)  # fmt: skip
ORIGIN = (
    Column("file", "text", "The file that the row came from.", required=True),
    Column("sheet", "text", "The sheet, in a workbook."),
    Column("row_number", "integer", "The row or line, as an editor shows it.", required=True),
)


def worst_status() -> pl.Expr:
    return pl.col("status").cast(pl.Enum(STATUS.choices)).max()


def spread(name: str, description: str) -> tuple[Column, Column]:
    """A standard deviation or an uncertainty, in the series' unit and in percent."""
    return (
        Column(name, "number", description, sign="non_negative"),
        Column(f"{name}_pct", "number", f"`{name}`, in percent of the level.", sign="non_negative"),
    )


def signed(name: str, description: str) -> tuple[Column, Column]:
    return Column(name, "number", description), Column(f"{name}_pct", "number", f"`{name}`, in percent.")


def in_log10(*names: str) -> tuple[Column, ...]:
    """The figures of a series on a log basis, as they were worked out."""
    return tuple(Column(f"{name}_log", "number", f"On a log basis: `{name}`, in log10.") for name in names)


def count(name: str, description: str) -> Column:
    return Column(name, "integer", description, required=True, sign="non_negative")


def flag(name: str, description: str) -> Column:
    return Column(name, "boolean", description, required=True)


U_C = spread("u_c", "The combined standard uncertainty.")
EXPANDED_U = spread("expanded_u", "The expanded uncertainty U. On a log basis, the wider half of the interval.")
