"""The settings of a series that the app offers. A new one is a line in `FIELDS`."""

from typing import NamedTuple, get_args

from contracts.language import translatable
from contracts.settings.series import Approach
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
    is_date: bool = False
    """A field without choices that is no date is a number: in percent if its key says so, else in the series' unit."""

    def unit(self, of_series: str) -> str:
        return "" if self.choices or self.is_date else "%" if self.key.endswith("_pct") else of_series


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
    Field(
        ESTIMATE,
        "valid_from",
        translatable("Use results from"),
        translatable("After a change of method. Earlier results are left out."),
        is_date=True,
    ),
    Field(LIMITS, "upper_limit", translatable("Upper limit"), translatable("Results are judged against it.")),
    Field(LIMITS, "lower_limit", translatable("Lower limit")),
    Field(LIMITS, "decision_rule", translatable("Decision rule"), choices=RULES_IN_WORDS),
    Field(TARGET, "target_u_pct", translatable("Target U"), translatable("The largest U that you accept.")),
    Field(TARGET, "target_u", translatable("Target U"), translatable("With both, the larger is allowed.")),
    Field(TARGET, "loq", translatable("Limit of quantification"), translatable("A lower result is reported as < LOQ.")),
)
