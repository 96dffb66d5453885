"""A row that a person types in becomes an ordinary delivery: a small CSV file in the inbox."""

import csv
import io
import re
import secrets
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from contracts.errors import UsageError
from contracts.language import Message, Word, joined
from contracts.settings import Settings, parse_settings
from transforms.descriptions.matching import sources_for
from warehouse.durable import drafted
from warehouse.lab import Lab
from warehouse.settings_file import with_additions, write_settings
from warehouse.sources.reading import read_file

LONGEST_TEXT = 200


class Censored(NamedTuple):
    sign: str
    limit: float


def deliver(lab: Lab, kind: str, row: dict[str, Any], labels: Mapping[str, str]) -> str:
    """The file is read as a run would read it before it is saved. `labels` name the columns in what is refused.

    Its name has a random part: under a name that was ever delivered, it would count as a new version of that file.
    """
    for column, value in row.items():
        if isinstance(value, str) and (len(value) > LONGEST_TEXT or re.search(r"[\x00-\x1f\x7f]", value)):
            label = Word(labels[column])
            raise UsageError(Message("{}: write at most {} characters, on one line.", label, LONGEST_TEXT))
    names = iter(lambda: f"inbox/{kind}/typed-{date.today()}-{secrets.token_hex(4)}.csv", None)
    place, data = next(name for name in names if not (lab.root / name).exists()), _as_csv(row)
    before = lab.settings_text()
    text = _with_own_source(before, kind, place)
    _check(place, data, parse_settings(text), row, labels)
    if text != before:
        write_settings(lab, text)
    (lab.inbox / kind).mkdir(parents=True, exist_ok=True)
    with drafted(lab.root / place) as draft:
        draft.write_bytes(data)
    return place


def _with_own_source(text: str, kind: str, place: str) -> str:
    """Where one of the lab's sources, such as for `*.csv`, would claim the file, one for typed files goes before it."""
    own = {"files": f"{kind}/typed-*.csv", "kind": kind}
    claims = sources_for(place, parse_settings(text))
    if not claims or claims[0].model_dump(exclude_defaults=True) == own:
        return text
    return with_additions(text, [own], {}, {})


def _as_csv(row: dict[str, Any]) -> bytes:
    """The byte-order mark settles the encoding, whatever the lab's is."""
    text = io.StringIO()
    csv.writer(text).writerows([list(row), list(map(_cell, row.values()))])
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> str:
    match value:
        case Censored(sign, limit):
            return sign + _cell(limit)
        case float():  # 1.234 would be thousands in a lab with a decimal comma, and 1.2340 cannot be
            digits = f"{Decimal(repr(value)):f}".removesuffix(".0")
            return digits + "0" * bool(re.search(r"\.\d{3}$", digits))
        case str() if value.startswith(("=", "+", "-", "@")):  # after a space, it is no formula to a spreadsheet
            return f" {value}"
    return str(value)


def _check(place: str, data: bytes, settings: Settings, row: dict[str, Any], labels: Mapping[str, str]) -> None:
    (table,) = read_file(place, data, settings)[0].tables
    if slips := [_labelled(Message.from_wording(wording), labels) for wording in table.rejects["wording"]]:
        raise UsageError(joined("\n", slips))
    stored = table.rows.row(0, named=True) if table.rows.height else {}
    for column, value in row.items():
        if not _is_kept(value, stored.get(column)):
            facts = Word(labels[column]), value
            raise UsageError(Message('{}: "{}" would not be read as you typed it. Write it another way.', *facts))


def _is_kept(typed: Any, stored: Any) -> bool:
    """Whether a typed value survives being read. It may be tidied, as ug/l is to µg/L; "none" would be lost."""
    match typed:
        case Censored():
            return stored is None
        case str():
            return stored is not None
        case date():
            return bool(stored == datetime.combine(typed, time()))
    return bool(stored == typed)


def _labelled(reason: Message, labels: Mapping[str, str]) -> Message:
    """The reason for a refusal, with the form's label in place of the column's name that it starts with."""
    first, *others = reason.values or (None,)
    if isinstance(first, str) and first in labels:
        reason = Message(reason.template, Word(labels[first]), *others)
    return Message("{}.", reason)
