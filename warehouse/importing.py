"""The lab's side of `import`: opening the files, and saving what was proposed."""

import hashlib
import shutil
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import polars as pl

from contracts.errors import Refusal, UsageError
from contracts.language import Message
from contracts.settings import Settings
from contracts.settings.reading import Dialect
from transforms.importing.aliases import names_in
from transforms.importing.offers import Offer, Outcome, Proposal
from warehouse.durable import drafted
from warehouse.lab import Lab
from warehouse.new_lab import make_lab
from warehouse.settings_file import with_additions, with_series_values, write_settings
from warehouse.sources import limits
from warehouse.sources.formats import read_grids
from warehouse.sources.inbox import cannot_open, is_ignored, scan
from warehouse.sources.reading import read_file
from warehouse.store import archive

UNREAD_BYTES = 5 * limits.MIB
"""How much of the inbox is opened, newest first, for the names of analytes that no run has published yet."""


def offers_of(lab: Lab, paths: list[Path], answers: Mapping[str, str]) -> list[Offer]:
    settings, offers = lab.settings(), []
    for path in paths:
        place = lab.name_of(path) or ""
        offer = Offer(path.name, [], None, place if place.startswith("inbox/") else None, str(path.resolve().parent))
        encoding = answers.get(f"{path.name}:encoding") or answers.get("encoding") or settings.defaults.encoding
        try:
            Dialect(encoding=encoding)
        except ValueError:
            raise UsageError(Message('"{}" is not a code page. Use a name like cp1250.', encoding)) from None
        try:
            if is_ignored(path.name):
                raise Refusal(Message("the inbox ignores files of such a name. Rename it"))
            limits.check_size(path.stat().st_size)
            offer.grids = read_grids(path.read_bytes(), encoding)
        except OSError as error:
            offer.refusal = Refusal(cannot_open(error))
        except Refusal as refusal:
            offer.refusal = refusal
        offers.append(offer)
    return offers


def known_analytes(lab: Lab, settings: Settings, offers: list[Offer]) -> list[tuple[str, str | None]]:
    """The lab's analytes with their units: the published ones, and those of files that wait in the inbox."""
    path = lab.published / "uncertainty.parquet"
    known = (
        pl.read_parquet(path, columns=["analyte", "unit"]).unique(maintain_order=True).rows() if path.exists() else []
    )
    since, left = path.stat().st_mtime_ns if path.exists() else 0, UNREAD_BYTES
    waiting = [file for file in scan(lab)[0] if file.name not in {offer.place for offer in offers}]
    for file in reversed(waiting):
        if file.path.stat().st_ctime_ns > since and file.size <= left:
            left -= file.size
            with suppress(Refusal, OSError):
                known += [(name.text, name.unit) for name in names_in(read_file(file.name, file.path, settings))]
    return list({name.lower(): (name, unit or None) for name, unit in reversed(known)}.values())[::-1]


def inbox_folders(lab: Lab) -> list[str]:
    return [path.name.lower() for path in lab.inbox.glob("*")]


def save(lab: Lab, proposal: Proposal, paths: list[Path]) -> None:
    """The description goes first, so that a run never meets a file without it."""
    if not lab.settings_file.exists() and not lab.inbox.exists():
        make_lab(lab)
    if proposal.sources or proposal.defaults or proposal.aliases or proposal.log_series:
        text = with_additions(lab.settings_text(), proposal.sources, proposal.defaults, proposal.aliases)
        for names in proposal.log_series:
            text = with_series_values(text, names, {"basis": "log"})
        write_settings(lab, text)
    together: dict[tuple[str, str], list[tuple[Outcome, Path]]] = defaultdict(list)
    for outcome, path in zip(proposal.files, paths, strict=True):
        if not outcome.refusal and not outcome.offer.place:
            together[outcome.place.rpartition("/")[0], outcome.offer.origin].append((outcome, path))
    for (folder, _), files in together.items():
        folder = _free_folder(lab, folder, files)
        for outcome, path in files:
            outcome.place = f"{folder}/{outcome.offer.name}"
            (lab.root / folder).mkdir(parents=True, exist_ok=True)
            with drafted(lab.root / outcome.place) as draft:
                shutil.copyfile(path, draft)


def _free_folder(lab: Lab, folder: str, files: list[tuple[Outcome, Path]]) -> str:
    """A file takes the place of one of its name, as its new version, once the archive has that. Otherwise it goes
    into a numbered folder, as do standard deliveries, whose names say nothing."""
    may_replace = all(outcome.how not in ("standard", "companion") for outcome, _ in files)

    def is_free(target: Path, path: Path) -> bool:
        if not target.exists():
            return True
        checksum = _checksum(target)
        return checksum == _checksum(path) or (may_replace and archive.holds(lab, checksum))

    folders = (folder if n == 1 else f"{folder}/{n}" for n in range(1, 1_000_000))
    return next(one for one in folders if all(is_free(lab.root / one / path.name, path) for _, path in files))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
