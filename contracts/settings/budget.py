"""A file of budgets/: a GUM uncertainty budget."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from contracts.settings.series import NonNegative, Number, Positive, Section

SPREADS = ("observations", "u", "u_pct", "expanded_u", "half_width", "half_width_pct", "resolution", "source")


class Input(Section):
    value: Number | None = Field(default=None, examples=[1.0])
    """The input's value. If you give `observations` and no value, it is their mean."""
    observations: Annotated[list[Number], Field(min_length=2)] | None = Field(default=None, examples=[[9.9, 10.1]])
    """Repeated readings (type A). u is their SD divided by √n, with n − 1 degrees of freedom."""
    u: NonNegative | None = Field(default=None, examples=[0.05])
    """A standard uncertainty."""
    u_pct: NonNegative | None = Field(default=None, examples=[0.9])
    """A standard uncertainty, in percent of the value."""
    expanded_u: NonNegative | None = Field(default=None, examples=[0.1])
    """An expanded uncertainty, as on a certificate."""
    coverage_factor: Positive = 2.0
    """The coverage factor k of `expanded_u`."""
    half_width: NonNegative | None = Field(default=None, examples=[0.2])
    """The half-width of a tolerance: 0.2 for ± 0.2."""
    half_width_pct: NonNegative | None = Field(default=None, examples=[5.0])
    """The half-width of a tolerance, in percent of the value."""
    distribution: Literal["normal", "rectangular", "triangular"] | None = Field(default=None, examples=["triangular"])
    """The distribution of the input. A half-width a is `rectangular` (u = a/√3) unless you write `triangular` (u =
    a/√6). Other inputs are `normal`."""
    resolution: NonNegative | None = Field(default=None, examples=[0.01])
    """The step of a display's last digit. u is that step divided by 2√3."""
    source: Literal["s_intermediate", "u_rw", "u_bias", "u_reference"] | None = Field(default=None, examples=["u_rw"])
    """Takes u from the series' latest QC data: `s_intermediate`, `u_rw`, `u_bias` or `u_reference`. It is applied in
    percent of the value, or in the series' unit if the value is 0."""
    dof: Annotated[float, Field(ge=1)] | None = Field(default=None, examples=[9])
    """The degrees of freedom of u. Without it, they are taken as infinite."""
    description: str | None = Field(default=None, examples=["drift between calibrations"])
    """What the input is."""

    @model_validator(mode="after")
    def _has_one_spread(self) -> Self:
        if sum(getattr(self, name) is not None for name in SPREADS) != 1:
            raise ValueError(f"give exactly one of {', '.join(SPREADS)}")
        if self.value is None and self.observations is None:
            raise ValueError("give a value")
        if self.value == 0 and (self.u_pct or self.half_width_pct):
            raise ValueError("a percentage of a value of 0 is 0; give the uncertainty in absolute terms")
        if self.distribution == "normal" and (self.half_width, self.half_width_pct, self.resolution) != (None,) * 3:
            raise ValueError("a normal distribution has no half-width; give u or expanded_u")
        return self


class Correlation(Section):
    between: Annotated[list[str], Field(min_length=2, max_length=2)]
    r: Annotated[float, Field(ge=-1, le=1)]


class Budget(Section):
    analyte: str = Field(min_length=1, examples=["Lead"])
    """The analyte. Add `method` and `matrix` where it has several series."""
    method: str | None = Field(default=None, examples=["ICP-MS"])
    """The series' method."""
    matrix: str | None = Field(default=None, examples=["water"])
    """The series' matrix."""
    unit: str | None = Field(default=None, examples=["µg/L"])
    """The unit of the model's result. Without it, the series' unit."""
    model: str = Field(max_length=2000, examples=["1000 * m * P / V"])
    """The measurement equation. It may use the inputs' names, `+ - * / ^`, `sqrt`, `exp`, `log`, `log10`, `sin`, `cos`,
    `tan` and `pi`."""
    inputs: dict[str, Input] = Field(min_length=1, max_length=100, examples=[{"m": {"value": 100.28, "u": 0.05}}])
    """The value and the uncertainty of each name in the equation."""
    correlations: list[Correlation] = Field(default=[], examples=[[{"between": ["m", "V"], "r": 0.5}]])
    """Correlation coefficients between inputs."""
