"""The reasons why a figure is provisional."""

from typing import Annotated

import polars as pl

from contracts.columns import Column
from transforms.frame_types.description import SERIES_ID, Frame, ListColumn
from transforms.frame_types.evidence import KIND
from transforms.frame_types.levels import LEVELS_WITH_BIAS

DOUBTS = Frame(
    "One row a doubt, with the levels that it holds for. Each check fills in the columns that its message needs.",
    "doubts.doubt.doubts",
    (
        SERIES_ID,
        Column("code", "text", "The code of the finding that tells of it."),
        Column("cause", "text", "Which of that code's messages applies."),
        Column("low", "number", "The lowest level in doubt; empty for no lower end."),
        Column("high", "number", "The highest level in doubt; empty for no upper end."),
        KIND,
        ListColumn("rows", pl.Int64(), "The `row_id` of each row of that kind that the doubt is about."),
        Column("name", "text", "The material, the other series or the file that the doubt is about."),
        Column("n", "integer", "How many results show the fault."),
        Column("n_of", "integer", "How many results were looked at, or are needed."),
        Column("value", "number", "The figure that the message quotes, such as a repeated value or a shift."),
        Column("day", "date", "The day that the message quotes."),
        Column("factor", "number", "How many times as large U could be."),
        Column("wording", "text", "For a doubt from the deliveries: its remark or its first row, as a stored message."),
    ),
)
Doubts = Annotated[pl.DataFrame, DOUBTS]

LEVELS_TO_CHECK = Frame(
    "One row a level whose published figure rests on the QC data's precision.",
    "doubts.doubt.Case.levels",
    (
        *LEVELS_WITH_BIAS.columns,
        Column("on_bias", "boolean", "Whether the figure rests on u(bias) too."),
        Column("u_c2", "number", "The u_c² that a change is measured against: Nordtest's where `on_bias`."),
    ),
    key=LEVELS_WITH_BIAS.key,
)
LevelsToCheck = Annotated[pl.DataFrame, LEVELS_TO_CHECK]
