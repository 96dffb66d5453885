"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import os
from pathlib import Path


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def put_in_place(draft: Path, target: Path) -> None:
    flush(draft)
    draft.replace(target)
