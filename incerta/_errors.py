"""The errors that the commands report too."""

from incerta._layers import join

join("contracts")

from contracts.errors import RunError, UsageError

__all__ = ["RunError", "UsageError"]
