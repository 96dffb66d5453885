"""One run at a time in a lab."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from contracts.errors import RunError
from warehouse.lab import Lab


@contextmanager
def locked(lab: Lab, activity: str = "run") -> Iterator[None]:
    """The operating system holds this lock, so it ends with the process, however that ends."""
    lab.warehouse.mkdir(exist_ok=True)
    lock = FileLock(lab.warehouse / f"{activity}.lock", timeout=1)
    try:
        lock.acquire()
    except Timeout:
        raise RunError(f"Another {activity} is in progress in {lab.root}. Try again when it has finished.") from None
    try:
        yield
    finally:
        lock.release()


def is_locked(lab: Lab) -> bool:
    try:
        with locked(lab):
            return False
    except RunError:
        return True
