"""The report's data, with its findings and reasons worded for the app. The report on disk keeps its own words."""

import json
import re
from functools import lru_cache

from contracts.language import language
from flows.app.plain_words import AppLanguage
from warehouse.lab import Lab
from warehouse.publication.reader import open_published
from warehouse.report.content import MOST_LISTED

HAS_MESSAGES = re.compile(r"(index|quality|findings)-[\d-]+\.js")
"""The names of the data files that hold any."""
_COLUMNS = {"DATA.findings": "text", "DATA.rejected": "reason", "DATA.deliveries": "refusal"}
_WORDINGS = f"""
SELECT wording FROM findings
UNION (SELECT wording FROM rejected_rows LIMIT {MOST_LISTED})
UNION SELECT wording FROM deliveries
"""


def worded_for_the_app(lab: Lab, script: str) -> str:
    """A data file has one line for each of its lists: `DATA.name = {column: [cells]};`."""
    instead = _other_words(lab, lab.language().code, lab.database.stat().st_mtime_ns)
    lines = script.split("\n")
    for number, line in enumerate(lines):
        name, _, columns = line.partition(" = ")
        if instead and name in _COLUMNS:
            cells = json.loads(columns.removesuffix(";"))
            cells[_COLUMNS[name]] = [instead.get(text, text) for text in cells[_COLUMNS[name]]]
            lines[number] = f"{name} = {json.dumps(cells)};"
    return "\n".join(lines)


@lru_cache(maxsize=1)
def _other_words(lab: Lab, code: str, published_at: int) -> dict[str, str]:
    """Each message that the app words differently, by the report's text. It is worked out once a publication."""
    with open_published(lab) as database:
        wordings = [wording for (wording,) in database.sql(_WORDINGS).fetchall() if wording]
    words = language(code)
    in_the_app = AppLanguage(words)
    pairs = ((words.worded(wording), in_the_app.worded(wording)) for wording in wordings)
    return {text: other for text, other in pairs if other not in (text, "")}
