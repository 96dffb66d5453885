"""Writing the report: three pages, their scripts, and the data as scripts, which is all that file:// lets them load."""

import json
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

import polars as pl

from contracts.findings import CODES
from warehouse.computation import Results
from warehouse.publication.standstill import CHECKED, checked_note
from warehouse.report.content import Content
from warehouse.report.language import Language

SERIES_A_FILE = 40
PAGES = {"index": ["overview.js"], "quality": ["quality.js"], "series": ["plotly.min.js", "charts.js", "series.js"]}
_ASSETS = files(__package__).joinpath("assets")


def report_files(results: Results, words: Language, lab_name: str) -> dict[str, bytes]:
    """By name. Data files carry the run's number, so that a page only ever loads its own run's."""
    content, run = Content(results, words), results.tables["runs"].row(-1, named=True)
    overview = content.overview()
    n_files = overview.height // SERIES_A_FILE + 1
    about = {
        "lab": lab_name, "language": words.code, "phrases": words.phrases, "n_files": n_files,
        "meanings": {code: words.meanings.get(code, about.meaning) for code, about in CODES.items()},
        **{name: run[name] for name in run if name not in ("settings", "budgets")},
        "n_deliveries": results.tables["deliveries"].height, "n_rejected": results.tables["rejected_rows"].height,
    }  # fmt: skip
    lists = {"index": {"series": overview.drop("series_id"), "findings": content.findings_list()}, "series": {}}
    lists["quality"] = {"findings": lists["index"]["findings"], **content.quality()}
    template = Template(_ASSETS.joinpath("page.html").read_text(encoding="utf-8"))
    texts = {CHECKED: checked_note(results.tables["runs"])}
    for page, scripts in PAGES.items():
        data = f"{page}-{run['run_id']}.js"
        frames = "".join(f"DATA.{name} = {frame.write_json()};\n" for name, frame in lists[page].items())
        texts[data] = f"const DATA = {json.dumps(about, default=str)};\n{frames}"
        tags = (f'<script src="{name}" charset="utf-8"></script>' for name in (data, CHECKED, "page.js", *scripts))
        texts[f"{page}.html"] = template.substitute(language=words.code, scripts="\n".join(tags))
    made = {name: text.encode() for name, text in texts.items()}
    for (number,), rows in _series_entries(content, overview, n_files).group_by("file"):
        made[f"series-{run['run_id']}-{number}.js"] = b"DATA.series = {%s};" % b",".join(rows["entry"].cast(pl.Binary))
    assets = [asset for asset in _ASSETS.iterdir() if asset.name.endswith((".js", ".css"))]
    return made | {asset.name: asset.read_bytes() for asset in (*assets, _plotly())}


def _series_entries(content: Content, overview: pl.DataFrame, n_files: int) -> pl.DataFrame:
    """Each series' data as JSON, a list for each column, and the file that it goes in."""
    entries, ids = overview.select("id", "title", "unit", "status"), overview.select("series_id")
    parts = content.series_parts()
    for name, rows in parts.items():
        lists = rows.group_by("series_id").all().select("series_id", pl.struct(pl.exclude("series_id")).alias(name))
        entries = entries.with_columns(ids.join(lists, on="series_id", how="left", maintain_order="left")[name])
    return entries.select(
        file=pl.col("id").str.slice(0, 6).str.to_integer(base=16) % n_files,
        entry=pl.format('"{}":{}', "id", pl.struct("title", "unit", "status", *parts).struct.json_encode()),
    )


def _plotly() -> Path:
    """The chart library, from its installed package, which is slow to import."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("the package plotly is not installed")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
