"""The files in the inbox. They are never changed, moved or deleted."""

import os
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from contracts.inputs import KINDS
from contracts.language import Message
from warehouse.lab import Lab

_IGNORED_NAMES = ("thumbs.db", "desktop.ini", "readme", "readme.txt", "readme.md", "__macosx")
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart", "~")


@dataclass(frozen=True)
class InboxFile:
    name: str
    """Its path from the lab folder, with forward slashes."""
    path: Path
    size: int
    modified_ns: int
    stamp: str


def stamp_of(status: os.stat_result) -> str:
    """What changes whenever a file does."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"


def is_ignored(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _IGNORED_NAMES or name.lower().endswith(_UNFINISHED)


def scan(lab: Lab) -> tuple[list[InboxFile], dict[str, str]]:
    """The files in the order of delivery (kind by kind, oldest first), and what could not be looked at and why."""
    unreadable: dict[str, str] = {}
    files, visited = [], set()

    def walk(folder: str, prefix: str) -> None:
        visited.add(os.path.realpath(folder))
        with os.scandir(folder) as entries:
            found = sorted((entry for entry in entries if not is_ignored(entry.name)), key=lambda entry: entry.name)
        for entry in found:
            name = f"{prefix}/{entry.name.encode(errors='backslashreplace').decode()}"
            try:
                path = Path(entry.path)
                status = path.stat()  # on Windows, the entry's own size and time are stale while a writer has the file
                if S_ISREG(status.st_mode):
                    files.append(InboxFile(name, path, status.st_size, status.st_mtime_ns, stamp_of(status)))
                elif not S_ISDIR(status.st_mode):
                    unreadable[name] = Message("it is not a plain file. Remove it")
                elif os.path.realpath(entry.path) not in visited:
                    walk(entry.path, name)
            except OSError as error:
                unreadable[name] = cannot_open(error)

    if os.path.lexists(lab.inbox):
        try:
            walk(str(lab.inbox), "inbox")
        except OSError as error:
            unreadable["inbox"] = cannot_open(error)
    ranks = {name: rank for rank, name in enumerate(KINDS)}
    return sorted(
        files, key=lambda file: (ranks.get(file.name.split("/")[1], -1), file.modified_ns, file.name)
    ), unreadable


def cannot_open(error: OSError) -> str:
    return Message("it cannot be opened ({}). Check that it exists, and its permissions", error.strerror)
