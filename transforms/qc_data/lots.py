"""Control results, put in order of series, material and lot."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from transforms.cells.text import key_of
from transforms.frames import filled

MATERIAL = ["series_id", "material_key"]
LOT = [*MATERIAL, "lot_key"]


def with_lot_keys(rows: pl.DataFrame) -> pl.DataFrame:
    """`material_key` and `lot_key`: what the spellings of one material, and of one lot, share."""
    return rows.with_columns(
        key_of(pl.col(name).cast(pl.String)).cast(pl.Categorical).alias(f"{name}_key") for name in ("material", "lot")
    )


def in_lots(controls: pl.DataFrame) -> pl.DataFrame:
    """Sort the results by lot, and add the keys and a `lot_id`. Only the distinct spellings are compared as text.

    The columns are moved out of `controls`, two at a time, so that a large lab's rows are not held twice.
    """
    stored = filled(controls)
    spelling = ["series_id", "material", *(["lot"] if "lot" in stored else [])]
    spellings = (
        with_lot_keys(_grouped(controls, has_lots="lot" in stored))
        .sort(*LOT, "material", "lot")
        .select("rows", *spelling, "material_key", "lot_key", lot_id=pl.struct(LOT).rle_id())
    )
    for name in (*spelling, "label_id"):
        controls.drop_in_place(name)
    rows = spellings.drop_in_place("rows")
    order = rows.explode(empty_as_null=False)
    with ThreadPoolExecutor(2) as cores:
        names = [name for name in stored if name in controls.columns]
        moved = list(
            cores.map(lambda column: column.rechunk().gather(order.clone()), map(controls.drop_in_place, names))
        )
    places = np.arange(len(rows), dtype=np.uint32).repeat(rows.list.len().to_numpy())
    return controls.with_columns(*moved, *spellings[pl.Series(places)])


def _grouped(controls: pl.DataFrame, *, has_lots: bool) -> pl.DataFrame:
    """One row a series' spelling of material and lot, with the positions of its `rows`. This is quicker than a sort."""
    material = pl.col("series_id").cast(pl.Int64) * 2**32 + pl.col("material").to_physical()
    keys = controls.lazy().select(material, *(["lot"] if has_lots else [])).collect()
    rows = keys.with_row_index("rows").group_by(keys.columns).agg("rows")["rows"]
    first = rows.list.first()
    return pl.DataFrame([controls[name].gather(first) for name in ("series_id", "material", "lot")] + [rows])
