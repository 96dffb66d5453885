"""Deprecated: this module is now `warehouse.store.row_states`."""

import sys

from warehouse.store.row_states import settle

__all__ = ["settle"]

sys.modules[__name__] = sys.modules["warehouse.store.row_states"]
