"""What a cell's number format shows, where that changes its meaning: 5 shown as `<5.0`, or 0 as `ND`."""

import operator
import re
from functools import lru_cache
from typing import NamedTuple

from transforms.cells.numbers import BELOW_WORDS
from warehouse.sources.cells import cell_text, shows_percent

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', re.DOTALL | re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+\d.eE]+)\]")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}


class _Section(NamedTuple):
    condition: tuple[str, float] | None
    text: str
    """What it shows beside the number."""
    shows_number: bool


def number_text(value: float, number_format: str | None) -> str | None:
    """A number's text, or the censored result that its format makes of it."""
    plain = cell_text(value, is_percent=shows_percent(number_format))
    sections = _censoring_sections(number_format or "")
    section = _section_for(value, sections) if sections else None
    if section is None or not is_censoring(section.text):
        return plain
    return f"{section.text[0]}{plain}" if section.shows_number and section.text[0] in "<>≤≥" else section.text


def is_censoring(shown: str) -> bool:
    return bool(re.match(rf"(?i)[<>≤≥]|(?:{BELOW_WORDS})$", shown.strip()))


@lru_cache(maxsize=1000)
def _censoring_sections(number_format: str) -> list[_Section]:
    """A format's sections for numbers, if any of them censors."""
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    sections = [_section(tokens) for tokens in groups[:3]]
    return sections if any(is_censoring(section.text) for section in sections) else []


def _section(tokens: list[str]) -> _Section:
    conditions = [(match[1], float(match[2])) for token in tokens if (match := _CONDITION.fullmatch(token))]
    shown = [token for token in tokens if token[0] not in "[_*"]
    digits = [token for token in shown if token.lower() in ("0", "#", "?", "general")]
    literal = [token.strip('"\\') for token in shown if not (digits and token.lower() in (*"0#?.,", "general"))]
    return _Section(conditions[0] if conditions else None, "".join(literal).strip(), bool(digits))


def _section_for(value: float, sections: list[_Section]) -> _Section | None:
    """Without conditions, the sections are for positive numbers, negative ones and zero."""
    if any(section.condition for section in sections):
        return next((s for s in sections if not s.condition or _TESTS[s.condition[0]](value, s.condition[1])), None)
    wanted = 1 if value < 0 else 2 if value == 0 else 0
    return sections[wanted if wanted < len(sections) else 0]
