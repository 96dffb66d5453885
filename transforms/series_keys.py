"""Naming the series of a published row.

In the store and in the calculations, `series_key` is a series' three names in lower case, joined by a control
character. In a published table it is the short checksum of that, which is safe in a CSV file and in an address.
"""

import polars as pl

from contracts.published.fields import KEY, SERIES_NAMES
from transforms.cells.keys import page_id

PUBLISHED_NAMES = [*SERIES_NAMES, KEY.name]


def with_published_key(rows: pl.DataFrame) -> pl.DataFrame:
    """Replace the inner `series_key` by the published one."""
    keys = rows[KEY.name]
    published = {key: page_id(key) for key in keys.drop_nulls().unique().to_list()}
    return rows.with_columns(keys.replace_strict(published, default=None, return_dtype=pl.String))


def published_names(series: pl.DataFrame) -> pl.DataFrame:
    """For each `series_id`: its names, its unit and its published key."""
    keys = pl.Series(KEY.name, list(map(page_id, series[KEY.name].to_list())), pl.String)
    return series.select("series_id", *SERIES_NAMES, keys)


def with_series_names(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Add those to rows that have a `series_id`, which is a position in `series`."""
    return rows.with_columns(published_names(series).drop("series_id")[rows["series_id"]].get_columns())
