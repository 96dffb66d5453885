"""Each delivered file's bytes, under their SHA-256. Files are read from here, never from the inbox.

A first or small version is kept as it is, in `<sha256>`. A later one is compressed against an earlier version, its
base, in `<sha256>.zst`. A sound copy is never written again.
"""

import hashlib
import re
import struct
import sys
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from threading import get_ident

from contracts.errors import Refusal
from contracts.language import Message
from warehouse.durable import drafted, put_in_place
from warehouse.lab import Lab

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SMALL_BYTES = 64 * 1024
LONGEST_CHAIN = 32
_SUFFIX, _DRAFT = ".zst", ".incoming"
_LARGEST_WINDOW_LOG = 31
_HEADER = struct.Struct("<8s64sQ")
"""A frame that zstd skips: its mark, the base's checksum as text (spaces if there is none), and the file's size."""
_MARK = struct.pack("<II", 0x184D2A50, _HEADER.size - 8)


class LostCopy(Refusal):
    """The archive cannot give a file back as it was delivered."""


class Bases:
    """Which earlier version a new one is compressed against."""

    def __init__(self, delivered: Iterable[tuple[str, str]]) -> None:
        """`delivered` has each delivery's name and checksum, oldest first."""
        self.versions: dict[tuple[int, str], list[str]] = defaultdict(list)
        for file, sha256 in delivered:
            for name in _likenesses(file):
                self.versions[name].append(sha256)

    def of(self, file: str) -> str | None:
        """The checksum of the version to compress against.

        Version n uses version n less its lowest binary digit, so unpacking one of 4,000 takes at most 12 steps.
        """
        earlier = next(filter(None, map(self.versions.get, _likenesses(file))), None)
        return earlier[len(earlier) & (len(earlier) - 1)] if earlier else None


def _likenesses(file: str) -> list[tuple[int, str]]:
    """Three ways to recognise versions of one file: by its name, its name without dates, or without any digits."""
    return list(enumerate((file, re.sub(r"\d{2,}", "", file), re.sub(r"\d", "", file))))


def clear_drafts(lab: Lab) -> None:
    """Remove what a killed run was archiving."""
    for draft in lab.archive.glob(f"{_DRAFT}*"):
        draft.unlink()


def keep(lab: Lab, chunks: Iterable[bytes], base: str | None = None) -> str:
    """Store the bytes, and return their checksum. A copy of them that is missing or damaged is made good."""
    lab.archive.mkdir(parents=True, exist_ok=True)
    draft, digest = lab.archive / f"{_DRAFT}-{get_ident()}", hashlib.sha256()
    try:
        with draft.open("wb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
        sha256 = digest.hexdigest()
        if holds(lab, sha256):
            return sha256
        name, size = sha256, draft.stat().st_size
        if base and size > SMALL_BYTES and not is_there(lab, sha256):
            packed = _packed(lab, draft.read_bytes(), base)
            if len(packed) < 0.9 * size:
                name += _SUFFIX
                draft.write_bytes(packed)
        put_in_place(draft, lab.archive / name)
    finally:
        draft.unlink(missing_ok=True)
    return sha256


def read(lab: Lab, sha256: str) -> bytes:
    """The bytes as they were delivered. It raises `LostCopy`, a `Refusal`, if they are missing or altered."""
    return _checked(lab, sha256)[0]


def holds(lab: Lab, sha256: str) -> bool:
    try:
        read(lab, sha256)
    except LostCopy:
        return False
    return True


def checksums(lab: Lab) -> set[str]:
    """The checksums of which the archive has a copy, whether or not that copy is damaged."""
    return {path.name.removesuffix(_SUFFIX) for path in lab.archive.glob("[0-9a-f]*")}


def path_of(lab: Lab, sha256: str) -> Path:
    """A file with the checked bytes. A compressed version is unpacked into warehouse/unpacked, which may be deleted."""
    data, path = read(lab, sha256), lab.archive / sha256
    if not path.is_file():
        path = lab.warehouse / "unpacked" / sha256
        path.parent.mkdir(exist_ok=True)
        with drafted(path) as draft:
            draft.write_bytes(data)
    return path


def is_there(lab: Lab, sha256: str) -> bool:
    return (lab.archive / sha256).is_file() or (lab.archive / f"{sha256}{_SUFFIX}").is_file()


def _packed(lab: Lab, data: bytes, base: str) -> bytes:
    """The bytes compressed against the base. If the base is lost, or takes too many steps to unpack, by themselves."""
    prefix = b""
    with suppress(LostCopy):
        earlier, depth = _checked(lab, base)
        prefix = earlier if depth < LONGEST_CHAIN - 1 and len(earlier) >= 8 else b""  # zstd takes no shorter prefix
    setting = zstd.CompressionParameter
    options: dict[int, int] = {
        setting.window_log: min((len(prefix) + len(data)).bit_length(), _LARGEST_WINDOW_LOG),
        setting.enable_long_distance_matching: True,
        setting.checksum_flag: True,
    }
    header = _HEADER.pack(_MARK, (base if prefix else "").ljust(64).encode(), len(data))
    against = zstd.ZstdDict(prefix, is_raw=True).as_prefix if prefix else None
    return header + zstd.compress(data, options=options, zstd_dict=against)


def _checked(lab: Lab, sha256: str) -> tuple[bytes, int]:
    """The bytes, and how many compressed versions it took to make them."""
    chain: list[tuple[bytes, int]] = []
    link, data = sha256, b""
    try:
        while link and not (lab.archive / link).is_file():
            packed = (lab.archive / f"{link}{_SUFFIX}").read_bytes()
            mark, base, size = _HEADER.unpack_from(packed)
            if mark != _MARK or not re.fullmatch(rb"[0-9a-f]{64}| {64}", base) or len(chain) >= LONGEST_CHAIN:
                raise _altered(sha256, is_compressed=True)
            chain.append((packed[_HEADER.size :], size))
            link = base.decode().strip()
        data = (lab.archive / link).read_bytes() if link else b""
        for frame, size in reversed(chain):
            data = _unpacked(frame, size, data)
    except OSError as error:
        which = Message("its copy") if link == sha256 else Message("the earlier version that its copy rests on")
        fault = (
            Message("is missing")
            if isinstance(error, FileNotFoundError)
            else Message("cannot be opened ({})", error.strerror)
        )
        raise LostCopy(
            Message("{}, warehouse/archive/{}, {}. Restore the archive from a backup", which, link, fault)
        ) from None
    except (zstd.ZstdError, struct.error, ValueError, OverflowError):
        raise _altered(sha256, is_compressed=True) from None
    if hashlib.sha256(data).hexdigest() != sha256:
        raise _altered(sha256, is_compressed=bool(chain))
    return data, len(chain)


def _unpacked(frame: bytes, size: int, base: bytes) -> bytes:
    against = zstd.ZstdDict(base, is_raw=True).as_prefix if base else None
    unpacking = zstd.ZstdDecompressor(against, {zstd.DecompressionParameter.window_log_max: _LARGEST_WINDOW_LOG})
    data = unpacking.decompress(frame, size + 1)
    if len(data) != size or not unpacking.eof or unpacking.unused_data:
        raise ValueError("the frame is not of the stated size")
    return data


def _altered(sha256: str, *, is_compressed: bool) -> LostCopy:
    name = Message("{}, or an earlier version that it rests on", sha256 + _SUFFIX) if is_compressed else sha256
    return LostCopy(
        Message("its copy, warehouse/archive/{}, is altered or damaged. Restore the archive from a backup", name)
    )
