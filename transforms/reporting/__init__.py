"""Putting the uncertainty to work: on a result, against a limit, in a LIMS. Quick to import: no polars."""
