"""A preview on the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from contracts.language import Language, Number
from contracts.published.fields import STATUS
from flows.output import say, show_table
from flows.preview import Preview
from transforms.cells.keys import title

LINES_SHOWN = 10
LEVELS_SHOWN = 40

_Row = Mapping[str, Any]


def show_preview(preview: Preview, words: Language) -> None:
    if preview.compared_with:
        say(words.say("Preview, compared with run {}", preview.compared_with))
    else:
        say(words.say("Preview of the first run"))
    if preview.as_of:
        say(words.say("Results measured after {} are left out.", preview.as_of))
    say(*_intake(preview, words))
    say(words.say("Series now: {}", _statuses(preview.series_before, words)))
    say(words.say("Series after the run: {}", _statuses(preview.series_after, words)), "")
    _show_levels(preview.levels, words)
    for heading, findings in (
        (words.say("Findings that would come: {}", len(preview.new_findings)), preview.new_findings),
        (words.say("Findings that would go: {}", len(preview.ended_findings)), preview.ended_findings),
    ):
        say(heading, *_first([_finding(row, words) for row in findings], words))
    say("", words.say("Nothing was kept. To make these changes, run again without --preview."))


def _intake(preview: Preview, words: Language) -> list[str]:
    counts = [preview.counts[f"rows_{name}"] for name in ("read", "stored", "known", "rejected")]
    rejected = [
        words.say(
            "{}, row {}: {}", list(filter(None, (row["file"], row["sheet"]))), row["row_number"], _reason(row, words)
        )
        for row in preview.rejected_rows
    ]
    return [
        words.say("Files that would be read: {}", len(preview.files)),
        words.say("Rows: {} read = {} to store + {} already known + {} rejected", *counts),
        *_first(rejected, words),
        *(words.say("{} would be refused: {}", name, cause) for name, cause in preview.refused.items()),
    ]


def _reason(row: _Row, words: Language) -> str:
    return words.worded(row["wording"]) if row.get("wording") else str(row["reason"])


def _first(lines: Sequence[str], words: Language) -> list[str]:
    more = [words.say("… and {} more, which --json lists", len(lines) - LINES_SHOWN)] * (len(lines) > LINES_SHOWN)
    return [f"  {line}" for line in (*lines[:LINES_SHOWN], *more)]


def _statuses(counts: Mapping[str, int], words: Language) -> list[str]:
    return [f"{counts.get(status, 0)} {words.word(status)}" for status in STATUS.choices]


def _show_levels(levels: Sequence[_Row], words: Language) -> None:
    if not levels:
        say(words.say("No U would change."), "")
        return
    headers = [
        words.say("Series"), words.say("Level"), words.say("U now"), words.say("U after"), words.say("Change of U"),
        words.say("Status"),
    ]  # fmt: skip
    show_table(headers, [_level(row, words) for row in levels[:LEVELS_SHOWN]])
    if len(levels) > LEVELS_SHOWN:
        say(words.say("… and {} more, which --json lists", len(levels) - LEVELS_SHOWN))
    say("")


def _level(row: _Row, words: Language) -> list[str]:
    side = "before" if row["change"] == "gone" else "after"
    level = "" if row[f"level_{side}"] is None else words.message(Number(row[f"level_{side}"], 4, row[f"unit_{side}"]))
    statuses = (words.word(status) if status else "–" for status in (row["status_before"], row["status_after"]))
    return [
        title(row["analyte"], row["method"], row["matrix"]),
        f"{level} ({row['material']})" if row["material"] else level,
        _u(row, "before", words),
        _u(row, "after", words),
        "" if row["change_pct"] is None else f"{row['change_pct']:+.1f} %".replace(".", words.decimal_mark),
        " → ".join(dict.fromkeys(statuses)),
    ]


def _u(row: _Row, side: str, words: Language) -> str:
    numbers = ((row[f"curve_u_{side}"], row[f"unit_{side}"]), (row[f"curve_u_pct_{side}"], "%"))
    return " = ".join(words.message(Number(number, 3, unit)) for number, unit in numbers if number is not None) or "–"


def _finding(row: _Row, words: Language) -> str:
    text = row["message"]
    if row["wording"]:
        text = words.worded(row["wording"])
        text = (
            words.say("{}: {}", title(row["analyte"], row["method"], row["matrix"]), text) if row["analyte"] else text
        )
    return words.say("{}: {}", words.word(row["severity"]), text)
