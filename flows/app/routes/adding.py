"""Adding data: exports that are dropped on the page, and results that are typed in."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import Response
from starlette.datastructures import FormData

from contracts.errors import UsageError
from contracts.language import Message
from flows.app import reading_page
from flows.app.forms import Filled, changing_lab, published_series, text_of
from flows.app.plain_words import AppLanguage
from flows.app.reading import Reading, read
from flows.app.series import chosen
from flows.app.site import Visiting
from flows.app.typed_forms import FORMS, typed_row
from warehouse.importing import save
from warehouse.spellings import names_in_use
from warehouse.typed_results import deliver

router = APIRouter(prefix="/add")
_ANSWER = "answer:"


@router.get("")
def page(visit: Visiting) -> Response:
    materials = names_in_use(visit.lab, "material")
    typed = {name: visit.request.query_params.get(name, "") for name in ("series", "type")}
    return visit.page("add.html", series=published_series(visit.lab), materials=materials, forms=FORMS, asked=typed)


@router.post("/files")
def upload(visit: Visiting, files: list[UploadFile]) -> Any:
    waiting = visit.site.waiting
    batch_id = waiting.admit(files)
    try:
        waiting[batch_id].reading = read(visit.lab, waiting[batch_id].paths, {})
    except BaseException:
        waiting.clear(batch_id)
        raise
    return {"next": f"/add/files/{batch_id}"}


@router.get("/files/{batch_id}")
def show_reading(visit: Visiting, batch_id: str) -> Response:
    reading, words = visit.site.waiting[batch_id].reading, AppLanguage(visit.lab.language(), on_reading_page=True)
    assert reading
    return visit.page(
        "reading.html",
        address=f"/add/files/{batch_id}",
        reading=reading,
        questions=reading_page.questions_of(reading),
        files=[reading_page.file_view(reading, outcome, words) for outcome in reading.proposal.files],
        labels=reading_page,
        plainly=words.message,
        sentence=words.sentence,
    )


@router.post("/files/{batch_id}/answers")
def read_again(visit: Visiting, batch_id: str, form: Filled) -> Any:
    batch = visit.site.waiting[batch_id]
    batch.reading = read(visit.lab, batch.paths, _answers(form), batch.reading)
    return {"next": ""}


@router.post("/files/{batch_id}/import")
def import_files(visit: Visiting, batch_id: str, form: Filled) -> Any:
    waiting = visit.site.waiting
    subject = "import " + ", ".join(path.name for path in waiting[batch_id].paths)
    with changing_lab(visit, form, subject):
        paths = waiting[batch_id].paths  # another request may have imported them while this one waited
        reading = read(visit.lab, paths, _answers(form))
        _require_as_shown(reading, text_of(form, "shown"))
        save(visit.lab, reading.proposal, paths)
        waiting.clear(batch_id)
    return visit.then_run("/index.html")


@router.post("/files/{batch_id}/cancel")
def cancel(visit: Visiting, batch_id: str) -> Any:
    visit.site.waiting.clear(batch_id)
    return {"next": "/add"}


def _answers(form: FormData) -> dict[str, str]:
    """The boxes that are ticked under one question make a list."""
    answers = {}
    for name in form:
        given = ", ".join(text.strip() for text in form.getlist(name) if isinstance(text, str) and text.strip())
        if name.startswith(_ANSWER) and given:
            answers[name.removeprefix(_ANSWER)] = given
    return answers


def _require_as_shown(reading: Reading, shown: str) -> None:
    if reading.mark != shown:
        raise UsageError(
            Message('the answers or the settings have changed since this was shown. Press "Read again", and check it.')
        )
    if not reading.is_ready:
        raise UsageError(Message("nothing can be imported yet. Answer the questions, or correct the columns."))


@router.post("/typed")
def type_in(visit: Visiting, form: Filled, kind: Annotated[str, Form()]) -> Any:
    if kind not in FORMS:
        raise UsageError(Message("there is no such page."))
    series_id = text_of(form, "series")
    series = chosen(published_series(visit.lab), series_id) if series_id != "new" else None
    row, labels = typed_row(FORMS[kind], form, series)
    with changing_lab(
        visit, form, f"typed into {kind}: {row.get('analyte')}, {row.get('round') or row.get('material')}"
    ):
        deliver(visit.lab, kind, row, labels)
    return visit.then_run(f"/series.html?id={series_id}" if series else "/index.html")
