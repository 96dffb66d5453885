"""The languages: English, and one for each .po file here."""

from functools import cache
from pathlib import Path

from contracts.language.codes import CODE_NAMES
from contracts.language.messages import ENGLISH, Language, split_template

FOLDER = Path(__file__).parent
DECIMAL_MARK = "0.5"
"""The entry whose translation shows a language's decimal mark."""


def languages() -> tuple[str, ...]:
    return ("en", *sorted(path.stem for path in FOLDER.glob("*.po")))


def language(code: str) -> Language:
    return ENGLISH if code == "en" else _read(FOLDER / f"{code}.po")


def has_same_placeholders(english: str, translation: str) -> bool:
    return sorted(split_template(english)[1]) == sorted(split_template(translation)[1])


@cache
def _read(path: Path) -> Language:
    """An entry that is empty, marked fuzzy, or would lose a value stays English."""
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        entries = [(str(entry.id), str(entry.string or "")) for entry in read_po(file) if entry.id and not entry.fuzzy]
    phrases = {english: ours for english, ours in entries if ours and has_same_placeholders(english, ours)}
    return Language(path.stem, phrases.pop(DECIMAL_MARK, DECIMAL_MARK)[1:-1], CODE_NAMES | phrases)
