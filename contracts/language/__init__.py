"""What Incerta says, in the laboratory's language.

English is the source. Each other language is one gettext catalogue here, such as fr.po, whose msgid is the English
template. A template has `{}` for each value; a translation may reorder them as `{1}` and `{0}`.

    >>> language("fr").say("{}, row {}", "2024.1.csv", 41)
    '2024.1.csv, ligne 41'

What a value is decides how it is shown:

    str, date       the user's own: never touched
    int, float      with the language's decimal mark
    Number          the same, to some significant digits, and with a unit
    Count           a whole number with its thousands set apart
    Word            one of Incerta's words or codes, translated
    Message         a template with values of its own, translated
    list, tuple     its items, separated by commas
    None            a question mark

This package imports neither polars nor pydantic, and English reads no catalogue: a lookup must start quickly.
"""

from contracts.language.catalogues import language, languages
from contracts.language.messages import (
    ENGLISH,
    Count,
    Language,
    Message,
    Number,
    Word,
    all_of,
    any_of,
    joined,
    recalled,
    translatable,
    wording_of,
)

__all__ = [
    "ENGLISH", "Count", "Language", "Message", "Number", "Word", "all_of", "any_of", "joined", "language", "languages",
    "recalled", "translatable", "wording_of",
]  # fmt: skip
