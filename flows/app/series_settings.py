"""The settings of a series that the app offers. A new one is a line in `FIELDS`."""

from typing import Any, NamedTuple, get_args

from pydantic import ValidationError
from starlette.datastructures import FormData

from contracts.errors import UsageError
from contracts.language import Message, Word, translatable
from contracts.settings.series import Approach, SeriesSettings
from flows.app.forms import number_of, text_of
from flows.typed_values import checked_specification
from transforms.qc_data.own_settings import Holding
from transforms.reporting.conformity import RULES_IN_WORDS

_APPROACHES = {code: code for code in get_args(Approach)} | {
    "nordtest": translatable("Precision and bias (Nordtest)"),
    "calibrated": translatable("Precision and bias, random error counted once"),
    "control_chart": translatable("Control chart alone"),
    "reproducibility": translatable("The method's reproducibility"),
    "proficiency_sd": translatable("SD between laboratories in PT"),
    "pt_performance": translatable("Performance in PT"),
    "recovery_corrected": translatable("Results corrected for recovery"),
    "budget": translatable("Uncertainty budget (GUM)"),
    "validation": translatable("As stated in the validation"),
    "iso_19036": translatable("Microbial counts (ISO 19036)"),
}
_BASES = {
    "relative": translatable("In percent of the result"),
    "absolute": translatable("In the unit, as for pH"),
    "log": translatable("As a factor, as for counts"),
}
_SWITCH = {"false": False, "true": True}
_SAMPLING = {"false": translatable("Not included in U"), "true": translatable("Included in U")}
_BIAS_SOURCES = {
    "largest": translatable("Whichever shows most bias"),
    "crm": translatable("Certified reference materials"),
    "pt": translatable("PT results"),
    "recovery": translatable("Spikes"),
    "control": translatable("Controls against their targets"),
    "none": translatable("None: the method defines the result"),
}
ESTIMATE, LIMITS, TARGET = translatable("How U is worked out"), translatable("Limits"), translatable("Target and LOQ")


class Field(NamedTuple):
    group: str
    key: str
    label: str
    hint: str = ""
    choices: dict[str, str] | None = None
    """Without them, it is a number: in percent if its key says so, and else in the series' unit."""

    def unit(self, of_series: str) -> str:
        return "" if self.choices else "%" if self.key.endswith("_pct") else of_series


FIELDS = (
    Field(ESTIMATE, "approach", translatable("Approach"), choices=_APPROACHES),
    Field(ESTIMATE, "bias_source", translatable("Source of bias"), choices=_BIAS_SOURCES),
    Field(ESTIMATE, "u_rw_pct", translatable("Fixed u(Rw)"), translatable("Such as half your chart's warning limit.")),
    Field(
        ESTIMATE,
        "u_between_run_pct",
        translatable("SD between runs"),
        translatable("For a series with only duplicates."),
    ),
    Field(ESTIMATE, "u_added_pct", translatable("Uncertainty of the spike")),
    Field(ESTIMATE, "basis", translatable("How the scatter is expressed"), choices=_BASES),
    Field(ESTIMATE, "include_sampling", translatable("Sampling"), choices=_SAMPLING),
    Field(LIMITS, "upper_limit", translatable("Upper limit"), translatable("Results are judged against it.")),
    Field(LIMITS, "lower_limit", translatable("Lower limit")),
    Field(LIMITS, "decision_rule", translatable("Decision rule"), choices=RULES_IN_WORDS),
    Field(TARGET, "target_u_pct", translatable("Target U"), translatable("The largest U that you accept.")),
    Field(TARGET, "target_u", translatable("Target U"), translatable("With both, the larger is allowed.")),
    Field(TARGET, "loq", translatable("Limit of quantification"), translatable("A lower result is reported as < LOQ.")),
)


def changed_values(form: FormData) -> dict[str, Any]:
    """Only what the person changed since the page was opened, so that a colleague's change stays. Empty is None."""
    changed = [one for one in FIELDS if one.key in form and text_of(form, one.key) != text_of(form, f"was:{one.key}")]
    return {one.key: _value(one, form) for one in changed}


def _value(field: Field, form: FormData) -> Any:
    text = text_of(form, field.key)
    value = _SWITCH.get(text, text or None) if field.choices else number_of(form, field.key, field.label)
    try:
        SeriesSettings.model_validate({} if value is None else {field.key: value})
    except ValidationError:
        is_too_low = isinstance(value, float) and -1e50 < value <= 0
        why = Message("it must be above zero, or empty.") if is_too_low else Message('"{}" is not possible here.', text)
        raise UsageError(Message("{}: {}", Word(field.label), why)) from None
    return value


def require_limits_in_order(held: dict[str, Holding]) -> None:
    checked_specification({"lower": held["lower_limit"].value, "upper": held["upper_limit"].value})
