"""Changing the settings: of one series, the lab's name and language, and merged spellings. Nothing else."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form
from fastapi.responses import Response

from contracts.errors import UsageError
from contracts.language import Message, language, languages, translatable
from contracts.settings import parse_settings
from contracts.settings.writing import as_toml
from flows.app.forms import Filled, changing_lab, published_series, text_of
from flows.app.series import chosen, series_by_id
from flows.app.series_fields import FIELDS
from flows.app.series_settings import changed_values, require_limits_in_order
from flows.app.site import Visit, Visiting
from transforms.cells.keys import name_key
from transforms.qc_data.own_settings import holdings
from warehouse.publication.reader import open_published
from warehouse.settings_file import with_alias, with_series_values, with_values, write_settings
from warehouse.spellings import likely_merges, names_in_use

router = APIRouter(prefix="/settings")
MERGES_OFFERED = 30
_KEYS = [field.key for field in FIELDS]
_NAMED = {
    "analyte": translatable("Analyte"),
    "method": translatable("Method"),
    "matrix": translatable("Matrix"),
    "material": translatable("Material"),
}
Named = Annotated[Literal["analyte", "method", "matrix", "material"], Form()]


@router.get("")
def page(visit: Visiting, series: str = "") -> Response:
    return _series_page(visit, series) if series else _lab_page(visit)


def _lab_page(visit: Visit) -> Response:
    settings = visit.lab.settings()
    names = {column: names_in_use(visit.lab, column) for column in _NAMED}
    likely = [(column, *pair) for column, own in settings.aliases for pair in likely_merges(column, names[column], own)]
    return visit.page(
        "settings.html",
        series=published_series(visit.lab),
        name=settings.publish.laboratory or "",
        languages={code: language(code).say("English") for code in languages()},
        columns=_NAMED,
        names=names,
        likely=likely[:MERGES_OFFERED],
        merged=[(column, *pair) for column, own in settings.aliases for pair in own.items()],
    )


def _series_page(visit: Visit, series_id: str) -> Response:
    with open_published(visit.lab) as database:
        series = series_by_id(database, series_id)
        lacking = {row["approach"] for row in series.rows("approach_availability") if not row["is_available"]}
    held = holdings(visit.lab.settings(), series.names, _KEYS)
    return visit.page("series_settings.html", id=series_id, series=series, fields=FIELDS, held=held, lacking=lacking)


@router.post("/series/{series_id}/values")
def values_to_try(visit: Visiting, series_id: str, form: Filled) -> Any:
    """The form, checked, as the settings that a trial takes. It keeps nothing."""
    values = changed_values(form)
    _with_series(visit.lab.settings_text(), chosen(published_series(visit.lab), series_id).names, values)
    return {"settings": values}


@router.post("/series/{series_id}")
def set_series(visit: Visiting, series_id: str, form: Filled) -> Any:
    series, values = chosen(published_series(visit.lab), series_id), changed_values(form)
    subject = f"settings of {series.title}: {_listed(values)}"
    _change(visit, form, subject, lambda text: _with_series(text, series.names, values))
    return visit.then_run(f"/series.html?id={series_id}", same_date=True)


def _with_series(text: str, names: dict[str, str], values: dict[str, Any]) -> str:
    text = with_series_values(text, names, values) if values else text
    require_limits_in_order(holdings(parse_settings(text), names, _KEYS))
    return text


@router.post("/lab")
def set_lab(visit: Visiting, form: Filled) -> Any:
    code, name = text_of(form, "language"), " ".join(text_of(form, "laboratory").split()) or None
    sections: dict[str, dict[str, Any]] = {"defaults": {"language": code}, "publish": {"laboratory": name}}
    subject = f"settings: {_listed({'laboratory': name, 'language': code})}"
    _change(visit, form, subject, lambda text: with_values(text, sections))
    return _publish(visit)


@router.post("/merge")
def merge(visit: Visiting, form: Filled, column: Named) -> Any:
    known = {name_key(name): name for name in names_in_use(visit.lab, column)}
    other, name = text_of(form, "other"), text_of(form, "name")
    if not (other and name):
        raise UsageError(Message("give both spellings."))
    if name_key(other) not in known and name_key(name) not in known:
        raise UsageError(Message('your data has neither "{}" nor "{}". Choose one from the list.', other, name))
    other, name = (known.get(name_key(one), one) for one in (other, name))
    _change(visit, form, f"merge {column}: {other} into {name}", lambda text: with_alias(text, column, other, name))
    return _publish(visit)


@router.post("/unmerge")
def take_merge_back(visit: Visiting, form: Filled, column: Named) -> Any:
    other = text_of(form, "other")
    _change(
        visit, form, f"take back the merge of {column}: {other}", lambda text: with_alias(text, column, other, None)
    )
    return _publish(visit)


def _change(visit: Visit, form: Filled, subject: str, edited: Callable[[str], str]) -> None:
    with changing_lab(visit, form, subject):
        before = visit.lab.settings_text()
        after = edited(before)
        if parse_settings(after) == parse_settings(before):
            raise UsageError(Message("nothing has changed, so there is nothing to save."))
        write_settings(visit.lab, after)


def _publish(visit: Visit) -> dict[str, Any]:
    return visit.then_run("", same_date=True) if visit.lab.database.exists() else {"next": ""}


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} removed" if value is None else f"{key} = {as_toml(value)}" for key, value in values.items()
    )
