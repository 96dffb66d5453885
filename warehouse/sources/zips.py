"""Zip archives. Members are read into memory, within limits; their paths are only ever names."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from contracts.errors import Refusal
from contracts.language import Message
from warehouse.sources import limits
from warehouse.sources.inbox import is_ignored


@dataclass
class _Used:
    n_bytes: int = 0
    n_members: int = 0


def is_archive(data: bytes) -> bool:
    """A zip that is not a workbook or another office document."""
    if not data.startswith(b"PK\x03\x04"):
        return False
    limits.check_members(_declared_members(data), limits.WORKBOOK_PARTS)
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        names = package.namelist()
    return not any(name in ("content.xml", "[Content_Types].xml") or name.endswith("workbook.xml") for name in names)


def _declared_members(data: bytes) -> int:
    """Counted in the bytes, as opening a zip takes long when it lists millions."""
    return data.count(b"PK\x01\x02")


def members(data: bytes) -> list[tuple[str, bytes]]:
    """Each file's path and bytes, those of inner zips included."""
    return list(_members(data, "", 1, _Used()))


def _members(data: bytes, prefix: str, depth: int, used: _Used) -> Iterator[tuple[str, bytes]]:
    limits.check_depth(depth)
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        listed = [member for member in package.infolist() if not member.is_dir()]
        used.n_members += len(listed)
        used.n_bytes += sum(member.file_size for member in listed)
        limits.check_members(used.n_members)
        limits.check_unpacked(used.n_bytes)
        for member in listed:
            path = member.filename.replace("\\", "/")
            if any(is_ignored(part) for part in path.split("/") if part not in (".", "..")):
                continue
            if member.flag_bits & 1:
                raise Refusal(Message("it is protected by a password. Unpack it, and deliver its files"))
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others cannot be read in part
                raise Refusal(Message("it is packed in an unusual way. Unpack it, and deliver its files"))
            with package.open(member) as file:
                content = file.read(member.file_size)
            if is_archive(content):
                yield from _members(content, f"{prefix}{path}/", depth + 1, used)
                continue
            if content.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(io.BytesIO(content)) as workbook:
                    used.n_bytes += sum(part.file_size for part in workbook.infolist())
                limits.check_unpacked(used.n_bytes)
            yield prefix + path, content
