"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def flush_all(paths: Iterable[Path]) -> None:
    """Several at a time, as the disk serves them together."""
    with ThreadPoolExecutor(8) as waiting:
        list(waiting.map(flush, paths))


def put_in_place(draft: Path, target: Path) -> None:
    flush(draft)
    draft.replace(target)


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """A path to write to, which takes the target's place if all goes well."""
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        yield draft
        put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)
