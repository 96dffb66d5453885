"""What `incerta demo` prints when its lab has been run."""

import os
import shlex
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

from flows.output import say, show_table
from flows.summary import Summary
from transforms.reporting.rounding import rounded_u
from warehouse.lab import Lab
from warehouse.papers.comparison import STATES, review_rows
from warehouse.papers.published import Row
from warehouse.publication.reader import open_published

_EVENTS = """
WITH open_findings AS (
    SELECT *, subject AS material, subject AS "round" FROM findings WHERE NOT is_acknowledged
), events AS (
    SELECT analyte,
        printf('its CRM has read %.0f %% %s since %s.', abs(100 * shift / centre), if(shift > 0, 'high', 'low'),
            shift_at::DATE) AS event
    FROM control_charts
    SEMI JOIN reference_materials USING (analyte, method, matrix, material)
    SEMI JOIN (FROM open_findings WHERE code = 'lasting_shift') USING (analyte, method, matrix, material)
    UNION ALL
    SELECT analyte, printf('PT round %s failed (z = %.1f).', "round", z)
    FROM pt_scores
    SEMI JOIN (FROM open_findings WHERE code = 'failed_pt') USING (analyte, method, matrix, "round")
)
SELECT analyte || ': ' || string_agg(event, ' ' ORDER BY lower(event)) FROM events
WHERE event IS NOT NULL GROUP BY analyte ORDER BY analyte
"""
"""One line for each analyte whose CRM has shifted, or that has failed a PT round."""
_EVERY_LEVEL = """
SELECT analyte, method, printf('%.4g', level)::DOUBLE AS level, unit, printf('%.3g', expanded_u)::DOUBLE AS U,
    round(expanded_u_pct, 1) AS "U %", bias_source AS bias, status
FROM uncertainty
"""


def show_sample_lab(lab: Lab, summary: Summary) -> None:
    with open_published(lab) as database:
        series = review_rows(database, date.today())
        events = [line for (line,) in database.sql(_EVENTS).fetchall()]
    say("A water laboratory with SIMULATED data. U is the expanded uncertainty at the middle control.", "")
    show_table(["Analyte", "At", "U tonight", "Approved U", "State"], [_table_row(one) for one in series])
    story = [*events, *(_above_approved(one) for one in series if one["state"] == "above")]
    say(
        *["", *story] * bool(story),
        *summary.faults,
        "",
        *(["Open the report in a browser:", f"  {lab.report.as_uri()}"] if lab.report.exists() else []),
        "Or work in the lab (add data, approve, look up a result):",
        f"  {_command(lab, 'app')}",
        f"  {_command(lab, 'lookup', 'lead', '20.195')}",
    )


def _middle_level(series: Row) -> Row:
    levels: list[Row] = series["levels"]
    return levels[len(levels) // 2] if levels else {}


def _percent(u: float | None) -> str:
    """Rounded up, as in the report."""
    return f"{rounded_u(u):>3f} %" if u else ""


def _table_row(series: Row) -> list[str]:
    level = _middle_level(series)
    state = STATES[series["state"]]
    if "too_few_results" in series["doubts"]:
        state += ": too few results yet"
    return [
        series["analyte"],
        "" if level.get("level") is None else f"{level['level']:.3g} {series['unit']}",
        _percent(level.get("expanded_u_pct")),
        _percent(level.get("approved_u_pct")),
        state,
    ]


def _above_approved(series: Row) -> str:
    level = _middle_level(series)
    tonight, approved = (_percent(level[name]).strip() for name in ("expanded_u_pct", "approved_u_pct"))
    return f"{series['analyte']}: U is now {tonight}, but test reports still state the approved {approved}."


def show_examples(lab: Lab, summary: Summary) -> None:
    with open_published(lab) as database:
        overview = database.sql(_EVERY_LEVEL)
        show_table(overview.columns, overview.fetchall())
    say(
        "",
        *summary.lines,
        "",
        "Series whose method says (simulated) are made-up data, with troubles planted on purpose. The others are",
        "published worked examples. Some of those show only one component of U, so they are incomplete by design,",
        "and are listed among the errors. Where to look next:",
        f"  {lab.root / 'README.txt'}",
        "  " + _command(lab, "query", "SELECT * FROM uncertainty_at('Cadmium', 2.5)"),
        f"  {_command(lab, 'lookup', 'lead', '20.195')}",
        f"  {_typed([*_program(), 'init', 'my-lab'])}",
    )


def _command(lab: Lab, *words: str) -> str:
    """A command that works as it is printed, from the current folder."""
    return _typed([*_program(), *words, "--lab", _short(lab.root)])


def _program() -> list[str]:
    """After `make demo`, `incerta` is not on the PATH, or another installation's is."""
    own = shutil.which("incerta", path=Path(sys.executable).parent)
    if own is None:
        return [_short(Path(sys.executable)), "-m", "flows"]
    on_path = shutil.which("incerta")
    return ["incerta" if on_path and Path(on_path).samefile(own) else _short(Path(own))]


def _short(path: Path) -> str:
    inside = str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else None
    return inside if inside and not inside.startswith("-") else str(path)


def _typed(words: list[str]) -> str:
    if os.name == "nt":
        return subprocess.list2cmdline(words)
    return " ".join(
        f'"{word}"' if "'" in word and not set(word) & set('"$`\\!') else shlex.quote(word) for word in words
    )
