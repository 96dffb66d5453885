"""Settings of a series: given in [defaults], and overridden in [[series]]."""

import math
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

Positive = Annotated[float, Field(gt=0, lt=1e50)]
NonNegative = Annotated[float, Field(ge=0, lt=1e50)]
Number = Annotated[float, Field(gt=-1e50, lt=1e50)]
Count = Annotated[int, Field(ge=1, le=100_000)]
Months = Annotated[int, Field(ge=1, le=12_000)]
Basis = Literal["relative", "absolute"]

Approach = Literal[
    "nordtest", "control_chart", "reproducibility", "proficiency_sd", "pt_performance", "recovery_corrected", "budget",
    "validation", "calibrated", "iso_19036",
]  # fmt: skip
Factor = Literal["operator", "instrument", "day", "run"]
OwnRule = Literal[
    "added_levels", "censored_fit", "pair_profile", "near_pairs", "repeatability_floor", "rounding_floor",
    "near_evidence", "significant_source", "constant_noise",
]  # fmt: skip


class Section(BaseModel):
    """A part of the settings file. Values must have the right type: `true` is not 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, use_attribute_docstrings=True)


class Range(Section):
    start: float = Field(alias="from", allow_inf_nan=False)
    to: float = math.inf
    basis: Basis | None = None


class ExtraComponent(Section):
    name: str
    u: Positive | None = None
    u_pct: Positive | None = None

    @model_validator(mode="after")
    def _has_one_figure(self) -> Self:
        if (self.u is None) == (self.u_pct is None):
            raise ValueError("give either u (in the series' unit) or u_pct")
        return self


class SeriesSettings(Section):
    unit: str | None = Field(default=None, examples=["µg/L"])
    """The series' unit. Without it, the first unit seen."""
    basis: Basis | Literal["log"] | None = Field(default=None, examples=["absolute"])
    """`absolute` keeps the series in its unit, not in percent. It is the default for pH, temperatures and logs.
    `log` works on log10 of the results, for [counts and wide scatter](../methods/counts.md)."""
    precision_window_months: Months = 24
    """Months of control results and duplicates used, back from the newest."""
    bias_window_months: Months = 60
    """Months of CRM results, PT results and recoveries used, back from the newest."""
    valid_from: date | None = Field(default=None, strict=False, examples=[date(2025, 1, 1)])
    """Leave out what was measured before this date, such as a change of method."""
    stale_after_days: Count = 90
    """Raise `stale_data` when the newest control result is older than this."""
    keep_gross_errors: bool = False
    """Use gross errors rather than hold them out."""
    kept_results: list[Annotated[date, Field(strict=False)]] = Field(default=[], examples=[[date(2025, 3, 14)]])
    """Days whose results a person has checked and kept. They are never held out, nor doubted for deciding U or
    as unclear corrections."""
    lots: Literal["auto", "centre", "pool"] = "auto"
    """`centre` leaves the differences between a control's lots out of s_I, and `pool` counts them. `auto` decides."""
    precision_from_recoveries: bool = False
    """Spiked samples from different runs give u(Rw) too: their SD over their mean."""
    rules_off: list[OwnRule] = Field(default=[], examples=[["constant_noise"]])
    """Those of [Incerta's own rules](../methods/README.md#incertas-own-rules) that do not apply."""
    min_control_runs: Count = 8
    """Fewer days with control runs, or fewer degrees of freedom than those give, make a figure provisional."""
    min_pairs: Count = 8
    """Fewer duplicate pairs, or days with intermediate ones, make a figure provisional."""
    min_crm_runs: Count = 5
    """Fewer days with CRM runs make a figure provisional."""
    min_pt_results: Count = 6
    """Fewer PT results, or fewer than half as many days, make a figure provisional."""
    min_recoveries: Count = 6
    """The same for recoveries, and for control results with a target."""
    replicates: Count = 1
    """How many replicates are averaged in a routine result."""
    control_estimator: Literal["anova", "codex"] = "anova"
    """The estimator for control results: `anova` or `codex`."""
    duplicate_estimator: Literal["pooled", "range", "difference_sd"] = "pooled"
    """The estimator for duplicates: `pooled`, `range` or `difference_sd`."""
    control_covers_process: bool = False
    """The control goes through every step and is like real samples, so duplicates add nothing to u(Rw)."""
    u_rw_pct: Positive | None = Field(default=None, examples=[1.67])
    """A fixed u(Rw) in percent, such as half the control chart's warning limit."""
    u_between_run_pct: NonNegative | None = Field(default=None, examples=[0.5])
    """The variation between runs in percent, for a series that has only repeatability duplicates."""
    bias_source: Literal["largest", "crm", "pt", "recovery", "control", "none"] = "largest"
    """`largest`, `crm`, `pt`, `recovery`, `control` (targets), or `none` for a method that defines its measurand."""
    u_added_pct: NonNegative | None = Field(default=None, examples=[1.0])
    """The standard uncertainty of a spike in percent, for recoveries that do not state it."""
    coverage_factor: Positive | Literal["student"] = 2.0
    """k, or `"student"` for Student's t (95 %) at the effective degrees of freedom. `calibrated` has its own k."""
    extra_components: list[ExtraComponent] = Field(default=[], examples=[[{"name": "sampling", "u_pct": 3.0}]])
    """Further standard uncertainties, each with a `name` and either `u` or `u_pct`."""
    include_sampling: bool = False
    """U includes the uncertainty from [sampling](../methods/sampling.md), as `sampling_duplicates` give it."""
    sampling_estimator: Literal["auto", "classical", "range", "robust", "log"] = "auto"
    """`classical`, `range`, `robust` or `log`. `auto` is `log` on a log basis and for targets that span a factor of
    10, else `classical`."""
    min_sampling_targets: Count = 8
    """Fewer sampling targets make the uncertainty from sampling provisional."""
    ranges: list[Range] = Field(
        default=[],
        examples=[[{"from": 0, "to": 30, "basis": "absolute"}, {"from": 30, "to": 1000, "basis": "relative"}]],
    )
    """One figure a range instead of a curve. The last range may leave out `to`."""
    range_model: Literal["auto", "proportional", "linear", "variance", "power", "interpolated"] = "auto"
    """`auto`, or pin `proportional`, `linear`, `variance`, `power` or `interpolated`."""
    outside_range: Literal["carry", "refuse", "detection_limit"] = "carry"
    """Beyond the levels, `carry` the nearest one's U over; `refuse` to state one; or go by the `detection_limit`."""
    approach: Approach = "nordtest"
    """The [approach](../methods/approaches.md) that feeds `uncertainty` and the range model."""
    trueness_test: Literal["normalized_error", "fixed_limit", "student", "welch"] | None = Field(
        default=None, examples=["welch"]
    )
    """`normalized_error`, `fixed_limit`, `student` or `welch`. Without it: the fixed limit if one is set, else E_N."""
    trueness_limit: Positive | None = Field(default=None, examples=[0.5])
    """The largest bias that the laboratory accepts."""
    trueness_limit_pct: Positive | None = Field(default=None, examples=[5.0])
    """The same, in percent."""
    technique: str | None = Field(default=None, examples=["ICP-MS"])
    """The technique in `interlab_results` whose s_R is the method's. Without it, the series' method."""
    sigma_pt_pct: Positive | None = Field(default=None, examples=[15.0])
    """The CV that heterogeneity is judged against. Without it, that of the PT rounds, else the method's CV_R."""
    halve_preparation_variance: bool = False
    """Divide s_w by √2 once more, as the Codex draft prints it."""
    variance_components: Literal["auto", "always", "never"] = "auto"
    """`never` leaves out the variance components by operator, instrument and day. `always` is the same as `auto`."""
    nesting: list[Factor] = Field(default=[], examples=[["operator", "day"]])
    """Take these factors as nested, coarsest first, even where the same days occur under several operators."""
    declared_u_pct: Positive | None = Field(default=None, examples=[15.0])
    """The U that the laboratory has approved and quotes, in percent."""
    declared_u: Positive | None = Field(default=None, examples=[0.2])
    """The same, absolute. With both, the larger holds."""
    upper_limit: Number | None = Field(default=None, examples=[10.0])
    """The upper limit that results are judged against."""
    lower_limit: Number | None = Field(default=None, examples=[6.5])
    """The lower limit."""
    decision_rule: Literal["simple", "guarded_acceptance", "guarded_rejection"] = "simple"
    """`simple`, `guarded_acceptance` or `guarded_rejection`."""
    u_at: Literal["result", "limit"] = "result"
    """Whether the rule takes U at the `result` or at the `limit`."""
    guard_band: Annotated[float, Field(gt=0, le=10)] | None = Field(default=None, examples=[0.83])
    """The guard band, as a multiple of U. Without it, U itself."""
    guard_probability_pct: Annotated[float, Field(gt=50, lt=100)] | None = Field(default=None, examples=[95.0])
    """In its place, and before it: the band at whose edge a decision is right with this probability."""
    u_matrix_log: Annotated[float, Field(ge=0, le=2)] | None = Field(default=None, examples=[0.2])
    """ISO 19036's matrix term, in log10. Without it 0.1, or what ten or more repeatability pairs show beyond that."""
    target_u_pct: Positive | None = Field(default=None, examples=[25.0])
    """The largest U that the laboratory accepts, in percent."""
    target_u: Positive | None = Field(default=None, examples=[0.5])
    """The same, absolute. With both, the larger is allowed."""
    quality_standard: Positive | None = Field(default=None, examples=[7.2])
    """U must be at most 50 % at this concentration, and `loq` at most 30 % of it (Directive 2009/90/EC)."""
    loq: Positive | None = Field(default=None, examples=[0.4])
    """The limit of quantification. A lower result is reported as under it. U must be at most 50 % at 3 × LOQ."""
    alpha: Annotated[float, Field(gt=0, lt=1)] | None = Field(default=None, examples=[0.2])
    """The α of Regulation 836/2011: u_c must be at most √((LOD/2)² + (αc)²)."""
    lod: NonNegative | None = Field(default=None, examples=[0.1])
    """The limit of detection, for that formula and for `outside_range = "detection_limit"`."""
    requirement_level: Positive | None = Field(default=None, examples=[10.0])
    """The one concentration at which to check the target and the regulation. Without it, each level."""
    lims_name: str | None = Field(default=None, examples=["Lead (total)"])
    """The series' name in the stepped table."""

    @field_validator("ranges")
    @classmethod
    def _ranges_meet(cls, ranges: list[Range]) -> list[Range]:
        ranges = sorted(ranges, key=lambda one: one.start)
        for one in ranges:
            if not one.start < one.to:
                raise ValueError(f"the range from {one.start:g} to {one.to:g} is empty; `to` must be above `from`")
            if one.start < 0 and one.basis == "relative":
                raise ValueError(f'the range from {one.start:g} reaches below zero; give it basis = "absolute"')
        for low, high in pairwise(ranges):
            if low.to != high.start:
                fault = "a gap" if low.to < high.start else "an overlap"
                raise ValueError(f"there is {fault} between {low.to:g} and {high.start:g}; make the ranges meet")
        return ranges


class SeriesBlock(SeriesSettings):
    analyte: str
    """The analyte that the block is for."""
    method: str | None = None
    """Narrows the block to one method."""
    matrix: str | None = None
    """Narrows the block to one matrix."""
