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
    """The unit in which the series is published. Without it, the first unit that its results came in."""
    basis: Basis | Literal["log"] | None = Field(default=None, examples=["absolute"])
    """How the scatter is expressed. `relative` is in percent of the result, and is the usual default. `absolute` is in
    the series' unit, and is the default for pH, temperatures and logarithms. `log` works on log10 of the results, for
    [counts and wide scatter](../methods/counts.md)."""
    precision_window_months: Months = 24
    """How many months of control results and duplicates are used, counted back from the newest one."""
    bias_window_months: Months = 60
    """How many months of CRM results, PT results and recoveries are used, counted back from the newest one."""
    valid_from: date | None = Field(default=None, strict=False, examples=[date(2025, 1, 1)])
    """Results measured before this date are left out. Set it when the method has changed."""
    stale_after_days: Count = 90
    """Incerta warns (`stale_data`) when the newest control result is more than this many days old."""
    keep_gross_errors: bool = False
    """`true` uses results that look like gross errors, such as a misplaced decimal point. Otherwise they are left
    out."""
    kept_results: list[Annotated[date, Field(strict=False)]] = Field(default=[], examples=[[date(2025, 3, 14)]])
    """Days whose results you have checked and want used. They are never left out as gross errors, and raise no doubt as
    a single result that dominates U or as an unclear correction."""
    lots: Literal["auto", "centre", "pool"] = "auto"
    """How differences between the lots of a control are treated. `centre` leaves them out of the control's SD, `pool`
    counts them in it, and `auto` chooses from the data."""
    precision_from_recoveries: bool = False
    """`true` also estimates u(Rw) from the spiked samples of different analytical runs, as the SD of their recoveries
    divided by the mean."""
    rules_off: list[OwnRule] = Field(default=[], examples=[["constant_noise"]])
    """Which of [Incerta's own rules](../methods/README.md#incertas-own-rules) to switch off."""
    min_control_runs: Count = 8
    """U is provisional if a control was measured on fewer days than this, or if its SD has fewer degrees of freedom
    than that many days give."""
    min_pairs: Count = 8
    """U is provisional if it uses fewer duplicate pairs than this. For pairs measured in different analytical runs, the
    days are counted."""
    min_crm_runs: Count = 5
    """U is provisional if it uses a CRM that was measured on fewer days than this."""
    min_pt_results: Count = 6
    """U is provisional if it uses fewer PT results than this, or if they come from fewer than half as many days."""
    min_recoveries: Count = 6
    """U is provisional if it uses fewer recoveries than this, or if they come from fewer than half as many days.
    Control results with a target value count as recoveries here."""
    replicates: Count = 1
    """How many replicates are averaged in a routine result."""
    control_estimator: Literal["anova", "codex"] = "anova"
    """How a control's SD is calculated: `anova` (ISO 5725-3) or `codex` (Codex CXG 54)."""
    duplicate_estimator: Literal["pooled", "range", "difference_sd"] = "pooled"
    """How the SD of duplicates is calculated: `pooled` from the squared differences, `range` from the mean range, or
    `difference_sd` from the SD of the differences."""
    control_covers_process: bool = False
    """Set `true` if the control is like real samples and goes through every step of the method. The scatter of
    duplicates is then not added to u(Rw)."""
    u_rw_pct: Positive | None = Field(default=None, examples=[1.67])
    """A u(Rw) in percent to use in place of the calculated one, such as half the control chart's warning limit."""
    u_between_run_pct: NonNegative | None = Field(default=None, examples=[0.5])
    """The SD between analytical runs, in percent. A series needs it if its only precision data are duplicates measured
    within one run."""
    bias_source: Literal["largest", "crm", "pt", "recovery", "control", "none"] = "largest"
    """Which data gives u(bias): `crm`, `pt`, `recovery`, or `control` for controls with a target value. `largest` takes
    whichever gives the largest u(bias). `none` is for an empirical method, which has no bias by definition."""
    u_added_pct: NonNegative | None = Field(default=None, examples=[1.0])
    """The standard uncertainty of the amount spiked, in percent, for recoveries that do not state it."""
    coverage_factor: Positive | Literal["student"] = 2.0
    """The coverage factor k: a number, or `"student"` for Student's t (95 %) at the effective degrees of freedom. The
    `calibrated` approach ignores this setting."""
    extra_components: list[ExtraComponent] = Field(default=[], examples=[[{"name": "sampling", "u_pct": 3.0}]])
    """Further standard uncertainties to include in U. Each has a `name`, and either `u` in the series' unit or `u_pct`
    in percent."""
    include_sampling: bool = False
    """`true` includes in U the uncertainty from [sampling](../methods/sampling.md), as estimated from your
    `sampling_duplicates`."""
    sampling_estimator: Literal["auto", "classical", "range", "robust", "log"] = "auto"
    """How the uncertainty from sampling is calculated: `classical`, `range`, `robust` or `log`. `auto` takes `log` if
    the basis is `log` or the sampling targets span a factor of 10, and otherwise `classical`."""
    min_sampling_targets: Count = 8
    """The uncertainty from sampling is provisional if fewer targets than this were sampled twice."""
    ranges: list[Range] = Field(
        default=[],
        examples=[[{"from": 0, "to": 30, "basis": "absolute"}, {"from": 30, "to": 1000, "basis": "relative"}]],
    )
    """Concentration ranges that each get one U, in place of a curve. Each has `from`, `to` and, if you wish, a `basis`.
    They must meet without a gap, and the last may leave out `to`."""
    range_model: Literal["auto", "proportional", "linear", "variance", "power", "interpolated"] = "auto"
    """The curve that gives U between the levels of the QC data: `proportional`, `linear`, `variance`, `power` or
    `interpolated`. `auto` takes the one that fits best."""
    outside_range: Literal["carry", "refuse", "detection_limit"] = "carry"
    """What U a result gets outside the levels of the QC data. `carry` extends the U of the nearest level, `refuse`
    gives no U, and `detection_limit` derives U below the lowest level from the detection limit."""
    approach: Approach = "nordtest"
    """The [approach](../methods/approaches.md) that gives the series' U. The others are shown for comparison."""
    trueness_test: Literal["normalized_error", "fixed_limit", "student", "welch"] | None = Field(
        default=None, examples=["welch"]
    )
    """The test of trueness that some approaches must pass: `normalized_error`, `fixed_limit`, `student` or `welch`.
    Without it, `fixed_limit` if a trueness limit is set, and otherwise `normalized_error`."""
    trueness_limit: Positive | None = Field(default=None, examples=[0.5])
    """The largest bias that the laboratory accepts, in the series' unit."""
    trueness_limit_pct: Positive | None = Field(default=None, examples=[5.0])
    """The largest bias that the laboratory accepts, in percent."""
    technique: str | None = Field(default=None, examples=["ICP-MS"])
    """Which technique in `interlab_results` gives the method's reproducibility SD. Without it, the technique that has
    the name of the series' method."""
    sigma_pt_pct: Positive | None = Field(default=None, examples=[15.0])
    """The relative SD, in percent, against which the heterogeneity of samples is judged. Without it, that of the PT
    rounds, or else the method's reproducibility."""
    halve_preparation_variance: bool = False
    """`true` divides the SD of sample preparation (s_w) by √2 a second time, as the Codex draft prints it. Incerta
    takes that for a misprint."""
    variance_components: Literal["auto", "always", "never"] = "auto"
    """`never` skips splitting the controls' variance by operator, instrument and day. `auto` and `always` both split it
    where the data allows."""
    nesting: list[Factor] = Field(default=[], examples=[["operator", "day"]])
    """Factors to treat as nested in that split, outermost first, even where the same days occur under several
    operators."""
    declared_u_pct: Positive | None = Field(default=None, examples=[15.0])
    """A U in percent to show beside the calculated one, with an error if the QC data gives significantly more. It does
    not go on test reports: for that, [approve](../how-to/approve.md) a U."""
    declared_u: Positive | None = Field(default=None, examples=[0.2])
    """As `declared_u_pct`, but in the series' unit. If both are set, the larger applies."""
    upper_limit: Number | None = Field(default=None, examples=[10.0])
    """The upper limit that results are judged against, such as a legal maximum."""
    lower_limit: Number | None = Field(default=None, examples=[6.5])
    """The lower limit that results are judged against."""
    decision_rule: Literal["simple", "guarded_acceptance", "guarded_rejection"] = "simple"
    """How a result near a limit is judged. `simple` ignores U. `guarded_acceptance` accepts a result only if it is
    inside the limit by the guard band. `guarded_rejection` rejects it only if it is outside by more than that."""
    u_at: Literal["result", "limit"] = "result"
    """Whether the decision rule uses U at the concentration of the `result` or of the `limit`."""
    guard_band: Annotated[float, Field(gt=0, le=10)] | None = Field(default=None, examples=[0.83])
    """The width of the guard band, as a multiple of U. Without it, the band is U."""
    guard_probability_pct: Annotated[float, Field(gt=50, lt=100)] | None = Field(default=None, examples=[95.0])
    """Sets the guard band so that a decision at its edge is right with this probability, in percent. If both are set,
    it overrides `guard_band`."""
    u_matrix_log: Annotated[float, Field(ge=0, le=2)] | None = Field(default=None, examples=[0.2])
    """For microbial counts: the matrix uncertainty of ISO 19036, in log10. Without it, 0.1, or more if ten or more
    repeatability pairs show more."""
    target_u_pct: Positive | None = Field(default=None, examples=[25.0])
    """The largest U that the laboratory accepts, in percent."""
    target_u: Positive | None = Field(default=None, examples=[0.5])
    """The largest U that the laboratory accepts, in the series' unit. If `target_u_pct` is set too, U may reach the
    larger of the two."""
    quality_standard: Positive | None = Field(default=None, examples=[7.2])
    """An environmental quality standard. Incerta checks that U is at most 50 % at this concentration, and that `loq` is
    at most 30 % of it (Directive 2009/90/EC)."""
    loq: Positive | None = Field(default=None, examples=[0.4])
    """The limit of quantification (LOQ). A lower result is reported as < LOQ. Incerta also checks that U is at most
    50 % at three times the LOQ."""
    alpha: Annotated[float, Field(gt=0, lt=1)] | None = Field(default=None, examples=[0.2])
    """The factor α of Regulation 836/2011. Incerta checks that u_c at a concentration c is at most √((LOD/2)² +
    (αc)²)."""
    lod: NonNegative | None = Field(default=None, examples=[0.1])
    """The limit of detection (LOD). It is used with `alpha`, and with `outside_range = "detection_limit"`."""
    requirement_level: Positive | None = Field(default=None, examples=[10.0])
    """The one concentration at which the target U and Regulation 836/2011 are checked. Without it, they are checked at
    each level."""
    lims_name: str | None = Field(default=None, examples=["Lead (total)"])
    """The series' name in the LIMS, if it is not the analyte's. It is used in the table `uncertainty_steps` and by
    `incerta steps`."""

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
    """Limits the block to one method."""
    matrix: str | None = None
    """Limits the block to one matrix."""
