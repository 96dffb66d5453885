"""The offline report's own pages, with the app's script added; and the records of approvals."""

import json
import re
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, HTMLResponse, Response

from flows.app.guards import WITH_INLINE_STYLES
from flows.app.report_texts import HAS_MESSAGES, worded_for_the_app
from flows.app.routes.starting import media_type
from flows.app.site import Visiting
from warehouse.publication.approval_papers import FOLDER
from warehouse.report.pages import PAGES, scripts_edition

router = APIRouter()
_OWN_POLICY = re.compile(r'<meta http-equiv="Content-Security-Policy"[^>]*>')
_FIRST_SCRIPT = '<script src="page.js" charset="utf-8"></script>'
_SCRIPTS = ("/about.js", "/static/actions.js", "/static/report.js")
_MORE_SCRIPTS = {"series.html": ("/static/report-results.js", "/static/report-trial.js")}
_RECORD_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}


@router.get("/about.js")
def about(visit: Visiting) -> Response:
    script = f"const APP = {json.dumps(visit.about() | {'phrases': visit.words.phrases})};\n"
    return Response(script, media_type="text/javascript")


@router.get(f"/{FOLDER}/{{name}}")
def record(visit: Visiting, name: str) -> Response:
    return record_page(_file(visit.lab.published / FOLDER, name).read_text(encoding="utf-8"))


def record_page(html: str) -> Response:
    """A printable document, which has styles and no scripts."""
    return HTMLResponse(html, headers=_RECORD_POLICY)


@router.get("/{name}")
def report_file(visit: Visiting, name: str) -> Response:
    folder = visit.lab.report.parent
    if HAS_MESSAGES.fullmatch(name):
        script = worded_for_the_app(visit.lab, _file(folder, name).read_text("utf-8"))
        return Response(script, media_type="text/javascript")
    if name.removesuffix(".html") not in PAGES:
        cache = {"Cache-Control": "private, max-age=3600"} if name == "plotly.min.js" else {}
        return FileResponse(_file(folder, name), media_type=media_type(name), headers=cache)
    is_on = visit.lab.settings().publish.report
    if not (is_on and visit.lab.report.exists()):
        return visit.page("no_report.html", is_on=is_on)
    page = _file(folder, name).read_text("utf-8")
    if scripts_edition() not in page:
        return visit.page("old_report.html")
    page = _OWN_POLICY.sub('<link rel="stylesheet" href="/static/app.css">', page)
    ours = "".join(f'\n<script src="{script}"></script>' for script in (*_SCRIPTS, *_MORE_SCRIPTS.get(name, ())))
    return HTMLResponse(page.replace(_FIRST_SCRIPT, _FIRST_SCRIPT + ours), headers=WITH_INLINE_STYLES)


def _file(folder: Path, name: str) -> Path:
    if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,100}\.(html|js|css)", name) or not (folder / name).is_file():
        raise HTTPException(404)
    return folder / name
