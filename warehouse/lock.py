"""One run at a time in a lab."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import BaseFileLock, FileLock, Timeout

from contracts.errors import RunError
from warehouse.lab import Lab

_BRIEFLY = "desk"


class Busy(RunError):
    """Another process holds the lock."""


@contextmanager
def locked(lab: Lab, activity: str = "run", on_waiting: Callable[[], None] | None = None) -> Iterator[None]:
    """The operating system holds this lock, so it ends with the process, however that ends.

    With `on_waiting`, a lock that is held is waited for, after that call.
    """
    lock = FileLock(lab.warehouse / f"{activity}.lock", timeout=1)
    try:
        lab.warehouse.mkdir(exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            if on_waiting:
                on_waiting()
                lock.acquire(timeout=-1)
            elif activity != "run" or not _acquire_after_a_person(lab, lock):
                raise
    except Timeout:
        raise Busy(f"Another {activity} is in progress in {lab.root}. Try again when it has finished.") from None
    except OSError as error:
        raise RunError(
            f"{lab.warehouse} cannot be written to ({error.strerror}). Check its permissions and the free disk space."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def locked_briefly(lab: Lab, on_waiting: Callable[[], None] | None = lambda: None) -> Iterator[None]:
    """For a person's act, which takes seconds. A run that starts meanwhile waits for it, and is not turned away."""
    with locked(lab, on_waiting=on_waiting), locked(lab, _BRIEFLY, lambda: None):
        yield


def _acquire_after_a_person(lab: Lab, lock: BaseFileLock) -> bool:
    """Wait until no person's act holds the lab, and try once more."""
    with locked(lab, _BRIEFLY, lambda: None):
        pass
    with suppress(Timeout):
        lock.acquire(timeout=0.2)
    return lock.is_locked


def is_locked(lab: Lab) -> bool:
    """Also true for an account that may not try the lock, and so cannot rule a run out."""
    try:
        with locked(lab):
            return False
    except RunError:
        return True
