"""Deprecated: this module is now `warehouse.store.release`."""

import sys

from warehouse.store.release import begin_staging, move_into_place, recover, release

__all__ = ["begin_staging", "move_into_place", "recover", "release"]

sys.modules[__name__] = sys.modules["warehouse.store.release"]
