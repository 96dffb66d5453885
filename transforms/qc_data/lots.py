"""Control results, put in order of series, material and lot."""

import polars as pl

from transforms.cells.text import key_of
from transforms.frames import filled, looked_up

MATERIAL = ["series_id", "material_key"]
LOT = [*MATERIAL, "lot_key"]


def with_lot_keys(rows: pl.DataFrame) -> pl.DataFrame:
    """`material_key` and `lot_key`: what the spellings of one material, and of one lot, share."""
    return rows.with_columns(
        key_of(pl.col(name).cast(pl.String)).cast(pl.Categorical).alias(f"{name}_key") for name in ("material", "lot")
    )


def in_lots(controls: pl.DataFrame) -> pl.DataFrame:
    """Sort the results by lot, and add the keys and a `lot_id`. Only the distinct spellings are compared as text.

    The columns are moved out of `controls`, one by one, so that a large lab's rows are not held twice.
    """
    stored = filled(controls)
    spelling = ["series_id", "material", *(["lot"] if "lot" in stored else [])]
    spellings = (
        with_lot_keys(controls.lazy().select(*spelling[:2], "lot").unique(spelling).collect())
        .sort(*LOT, "material", "lot")
        .with_columns(lot_id=pl.struct(LOT).rle_id())
        .with_row_index("place")
    )
    places = looked_up(controls.select(spelling), spellings.select(*spelling, "place"), spelling)["place"]
    for name in (*spelling, "label_id"):
        controls.drop_in_place(name)
    order = places.arg_sort()
    moved = [controls.drop_in_place(name).rechunk().gather(order) for name in stored if name in controls.columns]
    known = spellings.select(*spelling, "material_key", "lot_key", "lot_id")
    return controls.with_columns(*moved, *known[places.gather(order)])
