"""What the pages that change a lab's files share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData

from contracts.errors import UsageError
from contracts.language import Message, Word
from flows.app.fields import typed_number
from flows.app.series import all_series
from flows.app.site import Visit
from warehouse.decisions.changes import changing
from warehouse.lab import Lab
from warehouse.new_lab import make_lab
from warehouse.publication.reader import open_published
from warehouse.results.lookup import PublishedSeries


async def _form(request: Request) -> FormData:
    return await request.form(max_fields=20_000)


Filled = Annotated[FormData, Depends(_form)]
"""A form whose fields come from a table, or from the user's file."""


def text_of(form: FormData, name: str) -> str:
    text = form.get(name, "")
    return text.strip() if isinstance(text, str) else ""


@contextmanager
def about_field(label: str) -> Iterator[None]:
    """A slip inside this is told with the field's label."""
    try:
        yield
    except UsageError as error:
        raise UsageError(Message("{}: {}", Word(label), error)) from None


def number_of(form: FormData, name: str, label: str) -> float | None:
    with about_field(label):
        return typed_number(text_of(form, name))


def published_series(lab: Lab) -> dict[str, PublishedSeries]:
    """For their names and units only: the published file is closed again. Before the first run there are none."""
    if not lab.database.exists():
        return {}
    with open_published(lab) as database:
        return all_series(database)


@contextmanager
def changing_lab(visit: Visit, form: FormData, subject: str) -> Iterator[None]:
    """In the name of the person who sent the form. An empty folder becomes a lab."""
    lab, person = visit.lab, visit.name(text_of(form, "by"))
    if not lab.settings_file.exists() and not lab.inbox.exists():
        make_lab(lab)
    with changing(lab, person, subject):
        yield
