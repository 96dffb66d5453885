"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import errno
import filecmp
import os
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def start_flush(path: Path) -> None:
    """Let the system begin to write a file out, so that `flush` has less to wait for. It promises nothing."""
    with suppress(OSError, AttributeError), path.open("rb") as file:  # only Linux has this call
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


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


def copy_checked(source: Path, target: Path) -> None:
    """The copy is read back before it takes the target's place. It keeps the source's times, where that is allowed."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with drafted(target) as draft:
        shutil.copyfile(source, draft)
        flush(draft)
        if not is_same(source, draft):
            raise OSError(errno.EIO, "The copy differs from the original", str(target))
        with suppress(OSError):
            os.utime(draft, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))


def is_same(one: Path, other: Path) -> bool:
    """Byte for byte."""
    filecmp.clear_cache()
    return filecmp.cmp(one, other, shallow=False)
