"""Deprecated: this module is now `transforms.reading.layout`."""

import sys

from transforms.reading.layout import (
    Understanding,
    UnknownLayout,
    closest_kind,
    find_header,
    plain_source,
    recognise,
    source_for_plain,
    understand,
)

__all__ = [
    "Understanding",
    "UnknownLayout",
    "closest_kind",
    "find_header",
    "plain_source",
    "recognise",
    "source_for_plain",
    "understand",
]

sys.modules[__name__] = sys.modules["transforms.reading.layout"]
