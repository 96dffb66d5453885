"""Deprecated: `flows.PRIVACY` is now in `flows.operation.environment`. The wheel has no `__init__` to hold it."""

import sys

from flows.operation.environment import PRIVACY

sys.modules[__name__] = PRIVACY  # type: ignore[assignment]
