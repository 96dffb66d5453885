"""Pure functions on polars frames: parsing and all statistics. No files, clock, DuckDB or Prefect."""
