"""What `lookup` returns."""

from typing import Any, Literal, NotRequired, TypedDict


class Answer(TypedDict):
    """The keys of `incerta lookup --json`. Quantities are unrounded and in `unit`; `reported_...` are rounded text."""

    analyte: str
    method: str
    matrix: str
    unit: str
    value: float
    expanded_u: float | None
    expanded_u_pct: float | None
    coverage_factor: float | None
    interval_low: float | None
    interval_high: float | None
    statement: str | None
    """The line for a test report. None where there is no U (see `reason`) or no line may be given (see `note`)."""
    reported_value: str | None
    reported_u: str | None
    reason: NotRequired[str]
    note: str | None
    is_below_loq: bool
    loq: float | None

    # Where U comes from, and how far it can be trusted.
    status: Literal["ok", "provisional", "incomplete"]
    doubts: list[str]
    doubt_messages: list[str]
    supported_from: float | None
    supported_to: float | None
    derived_from: str | None
    model: str | None
    approach: str | None
    correction_factor: float | None
    includes_sampling: bool | None
    run_id: int
    published_at: str | None
    as_of: str | None
    declared_u: NotRequired[float]
    declared_statement: NotRequired[str]
    approval_id: int | None
    approval: NotRequired[dict[str, Any]]
    approval_warnings: NotRequired[list[str]]
    earlier_approval_id: NotRequired[int | None]

    # On a log basis.
    is_log: bool
    expanded_u_log: NotRequired[float]
    u_c_log: NotRequired[float]
    uncertainty_factor: NotRequired[float]
    reported_low: NotRequired[str | None]
    reported_high: NotRequired[str | None]
    u_poisson_log: NotRequired[float]
    u_confirmation_log: NotRequired[float]
    u_mpn_log: NotRequired[float]

    # With a limit, given or in the series' settings.
    decision: NotRequired[Literal["accept", "reject"] | None]
    situation: NotRequired[Literal["i", "ii", "iii", "iv"] | None]
    ilac_statement: NotRequired[Literal["pass", "conditional_pass", "conditional_fail", "fail"] | None]
    probability_of_conformity: NotRequired[float | None]
    upper_limit: NotRequired[float]
    lower_limit: NotRequired[float]
    upper_acceptance_limit: NotRequired[float | None]
    lower_acceptance_limit: NotRequired[float | None]
    rule: NotRequired[str]
    u_at: NotRequired[str]
    guard_band: NotRequired[float | None]
    guard_probability_pct: NotRequired[float | None]
