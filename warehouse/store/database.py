"""Deprecated: this module is now `warehouse.database`."""

import sys

from warehouse.database import append, connect, lent, next_id, scalar, select, spare_a_core, transaction

__all__ = ["append", "connect", "lent", "next_id", "scalar", "select", "spare_a_core", "transaction"]

sys.modules[__name__] = sys.modules["warehouse.database"]
