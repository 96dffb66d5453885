"""The forms for typing in a PT result or a certificate."""

from datetime import date
from typing import Any, NamedTuple

from starlette.datastructures import FormData

from contracts.errors import UsageError
from contracts.language import Message, translatable
from flows.app.fields import typed_date, typed_number
from flows.app.forms import about_field, text_of
from transforms.cells.units import conversion_factor
from warehouse.results.lookup import PublishedSeries
from warehouse.typed_results import Censored


class Entry(NamedTuple):
    column: str
    label: str
    type: str = "number"
    """Or `text`, `date`, `tick`, or `result` for a number that may be censored."""
    hint: str = ""
    is_required: bool = False


class TypedForm(NamedTuple):
    title: str
    note: str
    button: str
    entries: tuple[Entry, ...]


_NEW_NAME = (
    Entry("analyte", translatable("Analyte"), "text", is_required=True),
    Entry("method", translatable("Method"), "text"),
    Entry("matrix", translatable("Matrix"), "text"),
)
_UNIT = Entry("unit", translatable("Unit"), "text", translatable("Leave it empty for the unit of the series."))
FORMS = {
    "pt_rounds": TypedForm(
        translatable("Type in a PT result"),
        translatable(
            "From the report of a proficiency test. To take a wrong one back, exclude it on its series' page."
        ),
        translatable("Save the PT result"),
        (
            Entry(
                "round", translatable("Round"), "text", translatable("As the organiser names it, such as 2025-1."), True
            ),
            Entry("measured_at", translatable("Date of analysis"), "date", is_required=True),
            Entry("sample", translatable("Sample"), "text", translatable("If the round had several.")),
            Entry("value", translatable("Your result"), "result", translatable("As you reported it."), True),
            Entry("assigned_value", translatable("Assigned value"), is_required=True),
            _UNIT,
            Entry(
                "u_assigned",
                translatable("Standard uncertainty of the assigned value"),
                hint=translatable("If the report gives U with k = 2, halve it."),
            ),
            Entry(
                "sd_pt",
                translatable("SD between laboratories"),
                hint=translatable("In the unit of the result, not in percent."),
            ),
            Entry(
                "participants",
                translatable("Number of laboratories"),
                hint=translatable("With the SD, it is used where no uncertainty is given."),
            ),
            Entry(
                "tolerance",
                translatable("Tolerance"),
                hint=translatable("The largest deviation that the organiser accepts, if the report gives one."),
            ),
            Entry("robust", translatable("The assigned value is a median or a robust mean"), "tick"),
        ),
    ),
    "reference_materials": TypedForm(
        translatable("Type in a certificate"),
        translatable(
            "Your control results on this material then show the bias. A later certificate of the same lot replaces it."
        ),
        translatable("Save the certificate"),
        (
            Entry(
                "material",
                translatable("Reference material"),
                "text",
                translatable("Under the name that its control results have."),
                True,
            ),
            Entry("lot", translatable("Lot"), "text", translatable("Only if your control results name their lot.")),
            _UNIT,
            Entry("certified_value", translatable("Certified value"), is_required=True),
            Entry(
                "expanded_uncertainty",
                translatable("Expanded uncertainty"),
                hint=translatable("The figure after ±, in the unit of the value."),
                is_required=True,
            ),
            Entry("coverage_factor", translatable("Coverage factor k"), hint=translatable("Leave it empty for 2.")),
        ),
    ),
}


def typed_row(
    typed: TypedForm, form: FormData, series: PublishedSeries | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """The columns that are filled, and the label of each."""
    entries = typed.entries if series else (*_NEW_NAME, *typed.entries)
    row = (series.names if series else {}) | {one.column: _value(one, text_of(form, one.column)) for one in entries}
    if series and series.unit:
        row["unit"] = row["unit"] or series.unit
        if conversion_factor(row["unit"], series.unit) is None:
            facts = row["unit"], series.unit, series.title
            raise UsageError(Message('"{}" cannot be converted to "{}", the unit of {}. Check the unit.', *facts))
    labels = {entry.column: entry.label for entry in (*_NEW_NAME, *typed.entries)}
    return {column: value for column, value in row.items() if value not in (None, "")}, labels


def _value(entry: Entry, text: str) -> Any:
    with about_field(entry.label):
        if not text:
            if entry.is_required:
                raise UsageError(Message("this is needed. Fill it in."))
            return None
        if entry.type == "date":
            if (day := typed_date(text)) and day > date.today():
                raise UsageError(Message("{} lies in the future. Correct it.", day))
            return day
        if entry.type == "result" and text[0] in "<>" and (limit := typed_number(text[1:])) is not None:
            return Censored(text[0], limit)
        return True if entry.type == "tick" else text if entry.type == "text" else typed_number(text)
