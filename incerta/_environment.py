"""polars and pandera set environment variables when they are imported. The caller's process does not keep them.

One of them would change how the caller's own pyarrow reads times with a zone.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_SET_BY_LIBRARIES = ("_RJEM_MALLOC_CONF", "PYARROW_IGNORE_TIMEZONE", "SPARK_LOCAL_IP")


@contextmanager
def environment_kept() -> Iterator[None]:
    before = {name: os.environ.get(name) for name in _SET_BY_LIBRARIES}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            elif name in os.environ:
                os.environ[name] = value
