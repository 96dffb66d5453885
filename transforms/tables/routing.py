"""Deprecated: this module is now `transforms.reading.routing`."""

import sys

from transforms.reading.routing import Misfit, Plan, locate, plan_route, route_rows

__all__ = ["Misfit", "Plan", "locate", "plan_route", "route_rows"]

sys.modules[__name__] = sys.modules["transforms.reading.routing"]
