"""Using the uncertainty: one result, a file of results, the workbook and the export for the LIMS."""

from argparse import ArgumentTypeError
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import Response

from contracts.errors import Refusal, UsageError
from contracts.language import Message, Word
from flows.app.fields import typed_date, typed_number
from flows.app.series import all_series, chosen
from flows.app.site import Visit, Visiting
from flows.app.uploads import keep_upload
from flows.typed_values import checked_specification, whole
from transforms.reporting.conformity import RULES_IN_WORDS
from transforms.reporting.counts import Count
from warehouse.publication.reader import open_published
from warehouse.results.annotated_file import annotate_file
from warehouse.results.answer_text import conformity_lines, lookup_lines
from warehouse.results.lookup import PublishedSeries, look_up
from warehouse.results.senaite import export_steps

router = APIRouter()
_FIELDS = (
    "series",
    "value",
    "unit",
    "upper",
    "lower",
    "rule",
    "on",
    "nightly",
    "guard",
    "guard_unit",
    "colonies",
    "tested",
    "confirmed",
    "tubes",
)


@router.get("/lookup")
def lookup(visit: Visiting) -> Response:
    typed = {name: visit.request.query_params.get(name, "") for name in _FIELDS}
    found: dict[str, Any] = {"answer": None, "error": None}
    with open_published(visit.lab) as database:
        series = all_series(database)
        if typed["series"] and typed["value"].strip():
            try:
                found |= _answer(visit, chosen(series, typed["series"]), typed)
            except UsageError as error:
                found["error"] = visit.words.sentence(error)
    return visit.page("lookup.html", series=series, typed=typed, rules=RULES_IN_WORDS, **found)


def _answer(visit: Visit, series: PublishedSeries, typed: dict[str, str]) -> dict[str, Any]:
    asked, words = (
        _specification(typed["upper"], typed["lower"], typed["rule"], typed["guard"], typed["guard_unit"]),
        visit.words,
    )
    value, on = typed_number(typed["value"]) or 0.0, typed_date(typed["on"])
    nightly = bool(typed["nightly"]) and not on
    answer = look_up(
        series, value, typed["unit"].strip() or None, asked, nightly=nightly, on=on, words=words, count=_count(typed)
    )
    return {
        "answer": answer,
        "lines": lookup_lines(answer, series.title, words),
        "verdict": conformity_lines(answer, words),
    }


def _count(typed: dict[str, str]) -> Count:
    try:
        colonies, tested, confirmed = (
            whole(typed[n]) if typed[n].strip() else None for n in ("colonies", "tested", "confirmed")
        )
    except ArgumentTypeError as error:
        raise UsageError(error.args[0]) from None
    return Count(colonies, tested, confirmed, typed["tubes"].strip() or None)


def _specification(upper: str, lower: str, rule: str, guard: str, guard_unit: str) -> dict[str, Any]:
    if rule and rule not in RULES_IN_WORDS:
        raise UsageError(Message('"{}" is not a decision rule. Choose one from the list.', rule))
    band = {"guard_probability_pct" if guard_unit == "%" else "guard_band": typed_number(guard)}
    return checked_specification(
        {"upper": typed_number(upper), "lower": typed_number(lower), "rule": rule or None, **band}
    )


@router.post("/annotate")
def annotate(
    visit: Visiting,
    file: UploadFile,
    upper: Annotated[str, Form()] = "",
    lower: Annotated[str, Form()] = "",
    rule: Annotated[str, Form()] = "",
    guard: Annotated[str, Form()] = "",
    guard_unit: Annotated[str, Form()] = "",
) -> Response:
    with TemporaryDirectory() as folder:
        source = keep_upload(file, Path(folder))
        suffix = source.suffix if source.suffix.lower() in (".csv", ".tsv", ".txt") else ".xlsx"
        target = source.with_name(f"{source.stem}-U{suffix}")
        try:
            total, reasons = annotate_file(
                visit.lab, source, target, _specification(upper, lower, rule, guard, guard_unit)
            )
        except Refusal as refusal:
            raise UsageError(Message("{} cannot be annotated: {}.", source.name, refusal)) from None
        note = visit.words.say("{} of {} results have an uncertainty.", total - sum(reasons.values()), total)
        note += "".join(visit.words.say("{}{}: {}", "\n", n, Word(why)) for why, n in list(reasons.items())[:5])
        return _download(target, {"X-Incerta-Note": quote(note)})


@router.get("/download/workbook")
def workbook(visit: Visiting) -> Response:
    path = visit.lab.published / "uncertainty.xlsx"
    if not (visit.lab.settings().publish.workbook and path.exists()):
        raise UsageError(Message("there is no workbook. Run, with `workbook = true` under [publish] in incerta.toml."))
    return _download(path)


@router.get("/download/lims.{suffix}")
def lims_export(visit: Visiting, suffix: Literal["xlsx", "csv"]) -> Response:
    with TemporaryDirectory() as folder, open_published(visit.lab) as database:
        export_steps(database, path := Path(folder, f"uncertainties-for-the-lims.{suffix}"))
        return _download(path)


def _download(path: Path, headers: dict[str, str] | None = None) -> Response:
    named = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(path.name)}"}
    return Response(path.read_bytes(), media_type="application/octet-stream", headers=named | (headers or {}))
