"""Whether the lab's own folders are fit to be written to."""

import os
import re
import sys
from pathlib import Path, PurePosixPath

from warehouse.lab import Lab

MOUNT_TABLE = Path("/proc/self/mounts")
_NETWORK_TYPES = ("nfs", "nfs4", "cifs", "smb3", "smbfs", "fuse.sshfs")
_DRIVE_REMOTE = 4


def write_problems(lab: Lab) -> list[str]:
    """What would stop the next run. An account that may only watch the lab is not told of its own lack of rights."""
    return [
        f"{path} is read-only, so no run can publish. Check its permissions and its disk."
        for path in (lab.warehouse, lab.store, lab.published)
        if _is_read_only(path)
    ]


def _is_read_only(path: Path) -> bool:
    try:
        status = path.stat()
    except OSError:
        return False
    is_own = sys.platform == "win32" or os.geteuid() in (0, status.st_uid)
    return (is_own or not status.st_mode & 0o222) and not os.access(path, os.W_OK)


def network_warnings(lab: Lab) -> list[str]:
    if not (kind := _network_type(lab.warehouse.resolve())):
        return []
    return [
        f"Warning: {lab.warehouse} is on a network drive ({kind}), where a dropped connection or a failed lock can "
        "damage the store. Move the lab to a local disk; inbox/ may be a link to the share."
    ]


def _network_type(path: Path) -> str | None:
    if sys.platform == "win32":
        from ctypes import windll

        return "SMB" if windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE else None
    try:
        mounts = [line.split(" ")[1:3] for line in os.fsdecode(MOUNT_TABLE.read_bytes()).splitlines()]
    except OSError:
        return None
    types = {PurePosixPath(_unescaped(mount[0])): mount[-1] for mount in mounts if mount}  # a later one covers another
    kind = next((types[folder] for folder in map(PurePosixPath, (path, *path.parents)) if folder in types), None)
    return kind if kind in _NETWORK_TYPES else None


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), text)
