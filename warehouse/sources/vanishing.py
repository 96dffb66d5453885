"""Noticing that the inbox has gone. It would otherwise look like a lab in which nothing new was measured."""

import json
import os
from contextlib import suppress
from pathlib import Path

from contracts.language import Message
from warehouse.durable import drafted
from warehouse.lab import Lab

_GONE = Message(
    "the folder has vanished, so no new file can arrive. Bring it back, or make an empty one if that is meant"
)
_UNMOUNTED = Message(
    "a disk or share was mounted here, and now the folder is empty. Mount it again, or put any "
    "file in the folder if that is meant"
)


def vanished_folders(lab: Lab, has_delivered: bool) -> dict[str, str]:
    """The inbox, or the folders directly in it, that seem to have gone; each with the reason.

    An empty folder is no sign of that, as people do clear an inbox. A folder that is no longer a mount point is.
    """
    if not os.path.lexists(lab.inbox):
        return {"inbox": _GONE} if has_delivered else {}
    memory = lab.warehouse / "mounts.json"
    before: set[str] = set()
    with suppress(OSError, ValueError, TypeError):
        before = set(json.loads(memory.read_text(encoding="utf-8")))
    folders = {path.relative_to(lab.root).as_posix(): path for path in (lab.inbox, *_folders_in(lab.inbox))}
    mounted = {name for name, path in folders.items() if os.path.ismount(os.path.realpath(path))}
    lost = {name for name in before - mounted if _is_bare(lab.root / name)}
    if mounted | lost != before:
        with drafted(memory) as draft:
            draft.write_text(json.dumps(sorted(mounted | lost)), encoding="utf-8")
    return dict.fromkeys(sorted(lost), _UNMOUNTED)


def _folders_in(folder: Path) -> list[Path]:
    """What cannot be listed is reported by the scan of the inbox."""
    try:
        with os.scandir(folder) as entries:
            return [Path(entry.path) for entry in entries if entry.is_dir()]
    except OSError:
        return []


def _is_bare(folder: Path) -> bool:
    """Empty, or a link to nothing."""
    try:
        return not any(folder.iterdir())
    except FileNotFoundError:
        return folder.is_symlink()
    except OSError:
        return False
