"""Each delivered file's bytes, under their SHA-256. Files are read from here, never from the inbox."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from contracts.errors import Refusal
from warehouse.durable import put_in_place
from warehouse.lab import Lab


def keep(lab: Lab, chunks: Iterable[bytes]) -> str:
    """Store the bytes, and return their checksum."""
    lab.archive.mkdir(parents=True, exist_ok=True)
    draft, digest = lab.archive / ".incoming", hashlib.sha256()
    try:
        with draft.open("wb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
        put_in_place(draft, lab.archive / digest.hexdigest())
    finally:
        draft.unlink(missing_ok=True)
    return digest.hexdigest()


def path_of(lab: Lab, sha256: str) -> Path:
    path = lab.archive / sha256
    if not path.is_file():
        raise Refusal(f"its copy, warehouse/archive/{sha256}, is missing. Restore the archive from a backup")
    return path
