"""Deprecated: this module is now `warehouse.report.publishing`."""

import sys

from warehouse.report.publishing import publish_extras, start_extras

__all__ = ["publish_extras", "start_extras"]

sys.modules[__name__] = sys.modules["warehouse.report.publishing"]
