"""Files that a browser sends. Only the last part of a name is used, and only if every system could store it."""

import re
import shutil
from pathlib import Path

from fastapi import UploadFile

from contracts.errors import Refusal, UsageError
from contracts.language import Message
from warehouse.sources import limits

LONGEST_NAME = 150
_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]')
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")


def safe_name(sent: str | None) -> str:
    name = _UNSAFE.sub("_", re.split(r"[/\\]", sent or "")[-1]).strip(" .")
    if not name or len(name.encode()) > LONGEST_NAME or _DEVICE.match(name):
        raise UsageError(Message('"{}" cannot be the name of a file here. Choose a file, or rename it.', name))
    return name


def keep_upload(upload: UploadFile, folder: Path) -> Path:
    """Write it into this folder."""
    path = folder / safe_name(upload.filename)
    try:
        limits.check_size(upload.size or 0)
    except Refusal as refusal:
        raise UsageError(Message("{} cannot be read: {}.", path.name, refusal)) from None
    with path.open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return path
