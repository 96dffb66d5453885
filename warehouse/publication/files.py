"""Result tables as Parquet and CSV."""

from pathlib import Path

import polars as pl

from contracts.published import RESULTS
from contracts.published.fields import RUN_ID
from warehouse.publication.spreadsheet import FORMULA


def write_table_files(folder: Path, name: str, frame: pl.DataFrame, run_id: int) -> None:
    """Each file says which run made it: Parquet in its metadata, CSV in a column."""
    frame.write_parquet(folder / f"{name}.parquet", metadata={"incerta_run_id": str(run_id)})
    if RUN_ID not in RESULTS[name].columns:
        frame = frame.with_columns(published_run_id=run_id)
    defused(frame).write_csv(folder / f"{name}.csv", datetime_format="%Y-%m-%d %H:%M:%S")


def defused(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    return frame.with_columns(
        pl.when(text.str.contains(FORMULA)).then("'" + text).otherwise(text).alias(name)
        for name, dtype in frame.schema.items()
        if dtype == pl.String
        for text in [pl.nth(frame.get_column_index(name))]
    )
