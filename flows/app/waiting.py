"""Uploads that wait, outside the lab, for a person to accept how they would be read."""

import secrets
import shutil
import threading
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING

from fastapi import UploadFile

from contracts.errors import UsageError
from contracts.language import Message
from flows.app.uploads import keep_upload, safe_name

if TYPE_CHECKING:
    from flows.app.reading import Reading

KEPT_SECONDS = 4 * 3600.0


@dataclass
class Batch:
    """The files that were dropped together."""

    folder: Path
    expiry: threading.Timer
    paths: list[Path] = field(default_factory=list)
    reading: "Reading | None" = None
    """The last one, which is what the page shows."""


class WaitingRoom:
    """Each batch has a temporary folder that only this account can open, and an id that cannot be guessed."""

    def __init__(self) -> None:
        self._batches: dict[str, Batch] = {}

    def admit(self, uploads: list[UploadFile]) -> str:
        names = [safe_name(upload.filename).casefold() for upload in uploads]
        for name in (name for name in names if names.count(name) > 1):
            raise UsageError(Message('two of these files are called "{}". Add them one after the other.', name))
        batch_id = secrets.token_hex(16)
        batch = Batch(Path(mkdtemp(prefix="incerta-")), threading.Timer(KEPT_SECONDS, self.clear, [batch_id]))
        self._batches[batch_id] = batch
        batch.expiry.daemon = True
        batch.expiry.start()
        try:
            batch.paths = [keep_upload(upload, batch.folder) for upload in uploads]
        except BaseException:
            self.clear(batch_id)
            raise
        return batch_id

    def __getitem__(self, batch_id: str) -> Batch:
        if batch := self._batches.get(batch_id):
            return batch
        raise UsageError(
            Message("those files no longer wait here. If they were not imported, drop them on the page again.")
        )

    def clear(self, batch_id: str) -> None:
        if batch := self._batches.pop(batch_id, None):
            batch.expiry.cancel()
            shutil.rmtree(batch.folder, ignore_errors=True)

    def close(self) -> None:
        for batch_id in list(self._batches):
            self.clear(batch_id)
