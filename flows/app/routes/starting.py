"""The first page, starting a lab, and runs."""

from importlib.resources import files
from mimetypes import guess_type
from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException
from fastapi.responses import RedirectResponse, Response

from contracts.errors import UsageError
from contracts.language import Message, language, languages
from flows.app.site import Visiting
from flows.demo.sample_lab import is_sample_lab
from warehouse.new_lab import make_lab
from warehouse.settings_file import with_values

router = APIRouter()
_TYPES = {".js": "text/javascript", ".css": "text/css"}
"""Windows takes these from its registry, where they can be wrong."""


@router.get("/")
def first_page(visit: Visiting) -> Response:
    if visit.lab.database.exists():
        return RedirectResponse("/index.html", 303)
    if visit.lab.inbox.exists() or visit.lab.settings_file.exists():
        return RedirectResponse("/add", 303)
    choices = {code: language(code).say("English") for code in languages()}
    return visit.page("start.html", folder=str(visit.lab.root), languages=choices, navigation=[])


@router.post("/start/lab")
def start_lab(visit: Visiting, language: Annotated[str, Form()], laboratory: Annotated[str, Form()] = "") -> Any:
    lab = visit.lab
    if lab.settings_file.exists() or lab.inbox.exists():
        raise UsageError(Message("this folder holds a lab already. Go to its overview."))
    values: dict[str, Any] = {"defaults": {"language": language}, "publish": {"laboratory": laboratory.strip() or None}}
    with_values("", values)
    make_lab(lab)
    lab.settings_file.write_text(with_values(lab.settings_text(), values), encoding="utf-8")
    return {"next": "/add"}


@router.post("/start/demo")
def start_demo(visit: Visiting) -> Any:
    if not is_sample_lab(visit.lab):
        visit.lab.require_empty()
    visit.site.runner.start_demo()
    return {"run": True, "next": "/index.html"}


@router.post("/run")
def run(visit: Visiting) -> Any:
    visit.lab.require()
    return visit.then_run("/index.html")


@router.get("/api/run")
def progress(visit: Visiting) -> Any:
    return visit.site.runner.state()


@router.get("/static/{name}")
def static(name: str) -> Response:
    """The app's own files, and the report's style."""
    own = [*files("flows.app").joinpath("static").iterdir(), files("warehouse.report").joinpath("assets", "style.css")]
    for file in own:
        if file.name == name:
            return Response(file.read_bytes(), media_type=media_type(name))
    raise HTTPException(404)


def media_type(name: str) -> str | None:
    return _TYPES.get(name[name.rfind(".") :]) or guess_type(name)[0]
