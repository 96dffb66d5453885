"""Writing the report: three pages, their scripts, and the data as scripts, which is all that file:// lets them load."""

import hashlib
import json
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

import polars as pl

from contracts.findings import CODES, URGENT
from transforms.review.agenda import FIRST_SCREEN
from warehouse.computation import Results
from warehouse.memory import Memory
from warehouse.publication.standstill import CHECKED, checked_note
from warehouse.report.content import Content
from warehouse.report.language import Language
from warehouse.report.series_files import SERIES_A_FILE as SERIES_A_FILE
from warehouse.report.series_files import series_files

FINDINGS_A_FILE = 1_000
MOST_IN_AN_ITEM = 50
"""The findings that an item of the overview lists, after its first."""
PAGES = {
    "index": ["agenda.js", "gauges.js", "overview.js"],
    "quality": ["tabs.js", "quality.js"],
    "series": [
        "tabs.js",
        "charts.js",
        "figures.js",
        "curves.js",
        "control.js",
        "bias.js",
        "decided.js",
        "history.js",
        "working.js",
        "sampling.js",
        "series.js",
    ],
}
"""Each page's own scripts, in order. The last one shows the page."""
_SHARED = ("page.js", "terms.js", "tables.js")
_ASSETS = files(__package__).joinpath("assets")


def report_files(
    results: Results, words: Language, lab_name: str, memory: Memory | None = None
) -> dict[str, bytes | Path]:
    """The files by name: each one's content, or the path of a file of the last report that stays as it is.

    Data files carry the number of the run that wrote them, so that a page never mixes the data of two reports.
    """
    content, run = Content(results, words), results.tables["runs"].row(-1, named=True)
    overview, memory = content.overview(), memory or Memory()
    kept = content.all_series.join(content.series, on="id", how="anti").select("id")
    of_series, places = series_files(_series_entries(content, overview), kept["id"], run["run_id"], memory)
    overview = overview.drop("series_id")
    if memory.lab and kept.height:
        unchanged = memory.recalled("overview").join(kept, on="id")
        overview = content.all_series.select("id").join(
            pl.concat([unchanged, overview]), on="id", maintain_order="left"
        )
    memory.noted["overview"] = overview
    findings, items = content.findings_list(), content.items()
    findings_files = _findings_files(findings, run["run_id"])
    about = {
        "lab": lab_name, "language": words.code, "phrases": words.phrases, "n_findings_files": len(findings_files),
        "urgent": URGENT, "first_screen": FIRST_SCREEN, "most_in_an_item": MOST_IN_AN_ITEM,
        "meanings": {code: words.meanings.get(code, about.meaning) for code, about in CODES.items()},
        **{name: run[name] for name in run if name not in ("settings", "budgets")},
        "n_deliveries": results.tables["deliveries"].height, "n_rejected": results.tables["rejected_rows"].height,
    }  # fmt: skip
    lists: dict[str, dict[str, pl.DataFrame]] = {
        "index": {"series": overview, "findings": _worded_where_listed(findings, items), "items": items},
        "quality": {"findings": findings} | content.quality(),
        "series": {"places": places},
    }
    template = Template(_ASSETS.joinpath("page.html").read_text(encoding="utf-8"))
    texts = {CHECKED: checked_note(results.tables["runs"])} | findings_files
    for page, scripts in PAGES.items():
        data = f"{page}-{run['run_id']}.js"
        frames = "".join(f"DATA.{name} = {_by_column(frame)};\n" for name, frame in lists[page].items())
        texts[data] = f"const DATA = {json.dumps(about, default=str)};\n{frames}"
        tags = (f'<script src="{name}" charset="utf-8"></script>' for name in (data, CHECKED, *_SHARED, *scripts))
        texts[f"{page}.html"] = template.substitute(
            language=words.code, scripts="\n".join(tags), scripts_edition=scripts_edition()
        )
    made = {name: text.encode() for name, text in texts.items()}
    return made | of_series | _assets() | {"plotly.min.js": _plotly().read_bytes()}


@cache
def scripts_edition() -> str:
    """Stands for the scripts and styles. Each page bears it, so that the app knows a report of another version."""
    return hashlib.sha256(b"".join(_assets().values())).hexdigest()[:16]


def _assets() -> dict[str, bytes]:
    names = sorted(asset.name for asset in _ASSETS.iterdir() if asset.name.endswith((".js", ".css")))
    return {name: _ASSETS.joinpath(name).read_bytes() for name in names}


def _by_column(frame: pl.DataFrame) -> str:
    """JSON with a list for each column, which is far shorter than an object for each row."""
    return frame.select(pl.all().implode()).write_json()[1:-1]


def _worded_where_listed(findings: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """The overview counts all findings, but shows the words of only the first of each item."""
    listed = [place for places in items["findings"].list.head(1 + MOST_IN_AN_ITEM) for place in places]
    return findings.with_columns(pl.when(pl.int_range(pl.len()).is_in(listed)).then(pl.col("title", "text")))


def _findings_files(findings: pl.DataFrame, run_id: int) -> dict[str, str]:
    """The series' findings, shared out by id, so that a series' page does not load the whole lab's."""
    own = findings.drop_nulls("id").drop("title")
    n_files = own.height // FINDINGS_A_FILE + 1
    numbers = own["id"].str.head(6).str.to_integer(base=16) % n_files
    return {
        f"findings-{run_id}-{number}.js": f"DATA.findings = {_by_column(own.filter(numbers == number))};\n"
        for number in range(n_files)
    }


def _series_entries(content: Content, overview: pl.DataFrame) -> dict[str, bytes]:
    """Each series' id and data as one line of JSON, with a list for each column."""
    entries, ids = overview.select("id", "title", "unit", "status"), overview.select("series_id")
    parts = content.series_parts()
    for name, rows in parts.items():
        lists = rows.group_by("series_id").all().select("series_id", pl.struct(pl.exclude("series_id")).alias(name))
        entries = entries.with_columns(ids.join(lists, on="series_id", how="left", maintain_order="left")[name])
    entry = pl.format('"{}":{}', "id", pl.struct("title", "unit", "status", *parts).struct.json_encode())
    return dict(entries.select("id", entry=entry.cast(pl.Binary)).iter_rows())


def _plotly() -> Path:
    """The chart library, from its installed package, which is slow to import."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("the package plotly is not installed")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
