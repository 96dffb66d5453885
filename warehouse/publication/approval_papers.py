"""published/approvals/: the printable records, as the chain holds them. One that is missing or edited is put back."""

import hashlib
from pathlib import Path

from warehouse.chain import register
from warehouse.database import Connection
from warehouse.lab import Lab

FOLDER = "approvals"


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def stage_papers(lab: Lab, store: Connection) -> None:
    for entry_id, checksums in register.paper_checksums(store).items():
        if wanting := [name for name, right in checksums.items() if not _is_whole(lab.published / name, right)]:
            papers = register.papers_of(store, entry_id)
            (lab.staging / FOLDER).mkdir(exist_ok=True)
            for name in wanting:
                (lab.staging / FOLDER / Path(name).name).write_bytes(papers[name].encode())


def _is_whole(path: Path, right: str) -> bool:
    try:
        return checksum(path.read_bytes()) == right
    except OSError:
        return False
