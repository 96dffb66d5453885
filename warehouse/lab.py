"""A lab folder: where things are, and its settings."""

import codecs
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from contracts.errors import UsageError
from contracts.language import ENGLISH, Language, language, languages

if TYPE_CHECKING:
    from contracts.settings import Settings


@dataclass(frozen=True)
class Lab:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / "incerta.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def budgets(self) -> Path:
        return self.root / "budgets"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse"

    @property
    def store(self) -> Path:
        return self.warehouse / "qc.duckdb"

    @property
    def archive(self) -> Path:
        return self.warehouse / "archive"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def staging(self) -> Path:
        return self.published / ".staging"

    @property
    def report(self) -> Path:
        return self.published / "report" / "index.html"

    @property
    def database(self) -> Path:
        return self.published / "uncertainty.duckdb"

    def require(self) -> None:
        """Refuse to scatter a store over a folder that was never meant as a lab."""
        if not self.root.is_dir():
            raise UsageError(
                f"There is no folder {self.root}. Check --lab, or make a lab with: incerta init {self.root}"
            )
        is_lab = self.settings_file.exists() or self.inbox.exists() or self.store.exists() or self.budgets.exists()
        if not is_lab and any(self.root.iterdir()):
            raise UsageError(
                f"{self.root} is not a lab: it has no inbox folder and no incerta.toml. "
                "Name one with --lab, or make one with: incerta init DIR"
            )

    def require_empty(self) -> None:
        if self.root.exists() and (self.root.is_file() or any(self.root.iterdir())):
            raise UsageError(
                f"{self.root} is not empty, and made-up data must not mix with real data. Name a new folder."
            )

    def settings_text(self) -> str:
        return read_text(self.settings_file) if self.settings_file.exists() else ""

    def settings(self) -> "Settings":
        from contracts.settings import parse_settings  # too slow for commands that must answer at once

        return parse_settings(self.settings_text())

    def language(self) -> Language:
        """Quickly, without checking the settings. English if they cannot be read."""
        try:
            settings = tomllib.loads(self.settings_text())
            code = (settings | settings.get("defaults", {})).get("language")
        except (UsageError, ValueError, TypeError, RecursionError):
            return ENGLISH
        return language(code) if isinstance(code, str) and code in languages() else ENGLISH

    def name_of(self, path: Path) -> str | None:
        """A file's path from the lab folder, as deliveries are named; None if it lies elsewhere."""
        inside = path.absolute().parent.resolve() / path.name
        return inside.relative_to(self.root).as_posix() if inside.is_relative_to(self.root) else None

    def budget_texts(self) -> dict[str, str]:
        paths = sorted(path for path in self.budgets.glob("*.toml") if path.is_file() and path.name[0] not in ".~")
        return {f"budgets/{path.name}": read_text(path) for path in paths}


def read_text(path: Path) -> str:
    """A file that a person wrote, however their editor saved it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
