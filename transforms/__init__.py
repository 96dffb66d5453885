"""Pure functions on polars frames: parsing and all statistics. No files, clock, DuckDB or Prefect."""

from pkgutil import extend_path

# The wheel leaves this file out (see incerta/_layers.py). This line shares the name in the same way in a checkout.
__path__ = extend_path([], __name__) or __path__
