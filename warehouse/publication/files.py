"""Result tables as Parquet and CSV."""

from pathlib import Path

import polars as pl

from warehouse.publication.spreadsheet import FORMULA


def write_table_files(folder: Path, name: str, frame: pl.DataFrame, run_id: int) -> None:
    frame.write_parquet(folder / f"{name}.parquet", metadata={"incerta_run_id": str(run_id)})
    defused(frame).write_csv(folder / f"{name}.csv", datetime_format="%Y-%m-%d %H:%M:%S")


def defused(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    return frame.with_columns(
        pl.when(text.str.contains(FORMULA)).then("'" + text).otherwise(text).alias(name)
        for name, dtype in frame.schema.items()
        if dtype == pl.String
        for text in [pl.nth(frame.get_column_index(name))]
    )
