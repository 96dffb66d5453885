"""The levels of the QC data. Each step keeps the columns of the step before, and adds its own.

Every SD and uncertainty here is an amount at the level's `scale`, not a percentage.
"""

from typing import Annotated

import polars as pl

from contracts.columns import Column
from contracts.published import fields as f
from contracts.published.estimates import BIAS, UNCERTAINTY
from transforms.frame_types.description import SERIES_ID, Frame, pick
from transforms.frame_types.evidence import MATERIAL_KEY
from transforms.frame_types.precision import IS_CLEAR

LEVEL_ID = Column("level_id", "integer", "The level of the QC data; empty for a level that an approach brings itself.")
SCALE = Column(
    "scale", "number", "The concentration at which the figures are worked out: |level|, or 100 where the evidence "
    "names no concentration. Only the percentages then have a meaning.",
)  # fmt: skip
PLACE_COLUMNS = (LEVEL_ID, SERIES_ID, *f.PLACE)
LEVEL_COLUMNS = (
    *PLACE_COLUMNS,
    Column("origin", "text", "What gave the level: the `ranges` setting, a control material, a bin of duplicates, the "
           "evidence on bias, nothing, evidence far outside the other levels (`added`), or an approach (`own`).",
           choices=("range", "control", "duplicates", "bias", "none", "added", "own")),
    *pick(UNCERTAINTY, "basis"),
    SCALE,
    IS_CLEAR,
    Column("is_last", "boolean", "For a range: whether it is the highest, which includes its upper end."),
    Column("lowest_evidence", "number", "For a range: the lowest concentration of the evidence in it."),
    Column("highest_evidence", "number", "For a range: the highest concentration of the evidence in it."),
)  # fmt: skip
"""The columns that say what a level is. Every approach passes them on."""

LEVELS = Frame(
    "One row a concentration, or a range, at which a series' uncertainty is stated.",
    "levels.find_levels",
    (
        *LEVEL_COLUMNS,
        MATERIAL_KEY,
        Column("s_local_pairs", "number", "For an added level: the SD of the duplicate pairs there."),
        Column("s_local_references", "number", "For an added level: the SD of the PT or spike deviations there."),
    ),
    key=("level_id",),
)
Levels = Annotated[pl.DataFrame, LEVELS]


def _from_pairs(short: str, conditions: str) -> tuple[Column, ...]:
    return (
        Column(f"s_{short}", "number", f"The SD that pairs under {conditions} conditions give at the level."),
        Column(f"dof_{short}", "number", f"The degrees of freedom of s_{short}."),
        Column(f"n_{short}", "integer", f"The number of independent pairs behind s_{short}."),
        Column(f"profile_{short}", "text", f"Where a fitted profile gives s_{short}: its formula, with its numbers."),
        Column(f"is_near_{short}", "boolean", f"Whether pairs far from the level were left out of s_{short}."),
    )


LEVELS_WITH_PRECISION = Frame(
    "One row a level, with u(Rw) and the SDs that it was chosen from.",
    "precision.within_lab.within_lab",
    (
        *LEVELS.columns,
        Column("s_control", "number", "The intermediate precision s_I that control results give at the level."),
        Column("dof_control", "number", "The degrees of freedom of s_control."),
        Column("n_control", "integer", "The number of independent days of control runs behind s_control."),
        Column("is_censored_fit", "boolean", "Whether s_control comes from a maximum-likelihood fit."),
        Column("carried_repeatability", "number", "For a level added above the controls: the nearest one's s_r, "
               "scaled up like its s_I."),
        *_from_pairs("rep", "repeatability"),
        *_from_pairs("int", "intermediate"),
        Column("pair_conditions", "text", "Which pairs are part of u(Rw), if any.", choices=("rep", "int")),
        Column("pair_step", "number", "Where most pairs agree exactly: the step to which they are rounded."),
        Column("n_spikes", "integer", "With `precision_from_recoveries`: the number of days with spikes."),
        *pick(UNCERTAINTY, "u_rw", "precision_source", "precision_calculation"),
        Column("dof_rw", "number", "The degrees of freedom of u(Rw); empty for infinitely many."),
        Column("has_enough_precision", "boolean", "Whether the evidence behind u(Rw) meets its minimum."),
        Column("is_repeatability_floor", "boolean", "Whether u(Rw) was raised to the repeatability of the pairs."),
        Column("is_rounding_floor", "boolean", "Whether u(Rw) was raised to the uncertainty of the results' rounding."),
    ),
    key=LEVELS.key,
)  # fmt: skip
LevelsWithPrecision = Annotated[pl.DataFrame, LEVELS_WITH_PRECISION]

LEVELS_WITH_CONSTANT_SD = Frame(
    "One row a level, ready for the evidence on bias.",
    "bias.constant_noise.with_constant_sd",
    (
        *LEVELS_WITH_PRECISION.columns,
        Column("constant_sd", "number", "For a series whose SD hardly grows with concentration: its smallest u(Rw)."),
    ),
    key=LEVELS.key,
)
LevelsWithConstantSd = Annotated[pl.DataFrame, LEVELS_WITH_CONSTANT_SD]

DOF_BIAS = Column("dof_bias", "number", "The degrees of freedom of u(bias); empty for infinitely many.")

LEVELS_WITH_BIAS = Frame(
    "One row a level, with u(Rw) and the selected u(bias).",
    "combine.with_bias",
    (
        *LEVELS_WITH_CONSTANT_SD.columns,
        *pick(UNCERTAINTY, "u_bias", "bias_source", "own_rules"),
        *pick(BIAS, "u_reference"),
        DOF_BIAS,
        Column("has_enough_bias", "boolean", "Whether the selected source meets its minimum, or another source that "
               "does gives nearly as large a U."),
        Column("wanted_bias_source", "text", "The setting `bias_source`."),
    ),
    key=LEVELS.key,
)  # fmt: skip
LevelsWithBias = Annotated[pl.DataFrame, LEVELS_WITH_BIAS]
