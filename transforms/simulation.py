"""Simulated laboratories, whose true errors are known.

A result at concentration c is c·(1 + bias) + sd(c)·(run effect + repeatability), where sd(c)² = s₀² + (s₁c)².
Real samples also carry a bias of their own matrix and more scatter, which a control solution does not show.
References are as good as the method needs: a spike is known to a sixth of s₁, and a PT's SD is twice sd(c).
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[Any]

MATERIALS = {"QC low": 1.0, "QC mid": 10.0, "QC high": 100.0}
"""Each control's concentration, as a multiple of the series' lowest."""
PT_PARTICIPANTS = 40
BLUNDER_SD = 0.2


@dataclass(frozen=True)
class Scenario:
    """Spreads are relative standard deviations."""

    constant_sd: float = 0.05
    """s₀, relative to the lowest control."""
    proportional_sd: float = 0.03
    run_share: float = 0.4
    """The share of the variance that lies between runs."""
    lab_bias_sd: float = 0.015
    """The spread, between series, of the laboratory's own bias."""
    matrix_bias_sd: float = 0.01
    sample_sd: float = 0.02
    """Repeatability that real samples add, in subsampling and preparation."""
    sample_constant_sd: float = 0.0
    """The same, but constant, as from contamination; relative to the lowest control."""
    lot_shift_sd: float = 0.0
    """How far each quarter's lot of control material lies from its nominal value."""
    drift: float = 0.0
    """The change in bias over the whole period."""
    tail_dof: float | None = None
    """Errors follow Student's t with these degrees of freedom, not the normal distribution."""
    resolution: float | None = None
    """Results are rounded to this share of the lowest control."""
    censored_below: float | None = None
    """Results under this share of the lowest control are censored."""
    run_every_days: int = 1
    pair_every_days: int = 7
    spike_every_days: int = 14
    pt_every_days: int = 61
    controls: tuple[str, ...] = tuple(MATERIALS)
    certified: tuple[str, ...] = ()
    """The controls that are CRMs. A certificate is right to a sixth of s₁."""
    recovery: float = 1.0
    """What every result reads of its true value, before any other bias."""
    offset: float = 0.0
    """What is added to every result, as from a wrong blank; relative to the lowest control."""
    bias_per_decade: float = 0.0
    """How the relative bias changes with each factor of ten from the middle control."""
    bound_share: float = 0.0
    """What real matrices hold back of their own content. Controls, CRMs and the amount spiked do not show it."""
    references_from: float | None = None
    """The lowest spike and PT sample, as a multiple of the lowest control, if not 20 and 5."""
    calibration_sd: float = 0.0
    """The error of each week's calibration. Each control then has a new lot every week."""
    day_correlation: float = 0.0
    """How much of a day's run effect is still there the next day. All of a day's results then share it."""
    blunder_share: float = 0.0
    """The share of all results that have a further error, with an SD of 20 %."""
    slip_share: float = 0.0
    """The share of QC results that were typed with a slipped decimal point."""
    is_log_normal: bool = False


SCENARIOS = {
    "typical": Scenario(),
    "constant_noise": Scenario(
        constant_sd=0.1, proportional_sd=0.0005, lab_bias_sd=0.0005, matrix_bias_sd=0.0005, sample_sd=0
    ),
    "proportional_noise": Scenario(constant_sd=0.001),
    "run_effects": Scenario(run_share=0.85),
    "clean_samples": Scenario(sample_sd=0),
    "dirty_samples": Scenario(sample_constant_sd=0.08),
    "no_bias": Scenario(lab_bias_sd=0, matrix_bias_sd=0),
    "lab_bias": Scenario(lab_bias_sd=0.06),
    "matrix_bias": Scenario(matrix_bias_sd=0.04),
    "lot_changes": Scenario(lot_shift_sd=0.08),
    "rounding": Scenario(resolution=0.05),
    "censoring": Scenario(censored_below=0.93),
    "heavy_tails": Scenario(tail_dof=4),
    "few_data": Scenario(run_every_days=36, pair_every_days=36, spike_every_days=61),
    "many_data": Scenario(pair_every_days=2, spike_every_days=4, pt_every_days=14),
    "drift": Scenario(drift=0.08),
    "crms": Scenario(certified=tuple(MATERIALS)),
    "three_pt_results": Scenario(pt_every_days=122),
    "single_control": Scenario(controls=("QC mid",)),
    "recovery_75": Scenario(recovery=0.75),
    "recovery_50": Scenario(recovery=0.5),
    "matrix_reads_low": Scenario(bound_share=0.15, pt_every_days=73, certified=("QC mid",)),
    "level_bias": Scenario(recovery=0.95, offset=0.15, references_from=1),
    "curved_bias": Scenario(bias_per_decade=-0.08, references_from=1),
    "weekly_lots": Scenario(calibration_sd=0.04),
    "blunders": Scenario(blunder_share=0.01, slip_share=0.005),
    "log_normal": Scenario(proportional_sd=0.15, sample_sd=0.1, is_log_normal=True),
    "correlated_days": Scenario(run_share=0.6, day_correlation=0.9),
}


class Laboratory:
    """`truth` has one row a series: its labels, `lowest` control, `s0`, `s1` and `bias`."""

    def __init__(self, labels: pl.DataFrame, scenario: Scenario, seed: int | list[int]) -> None:
        self.scenario, self.random = scenario, np.random.default_rng(seed)
        self.n = labels.height
        self.lowest = labels["lowest"].to_numpy()
        skill = self.random.lognormal(0, 0.25, self.n)
        self.s0, self.s1 = scenario.constant_sd * self.lowest * skill, scenario.proportional_sd * skill
        self.bias = self.random.normal(0, scenario.lab_bias_sd, self.n) * skill
        self.labels = labels.drop("lowest")
        self.truth = labels.with_columns(s0=self.s0, s1=self.s1, bias=self.bias)
        self._by_day: dict[str, Array] = {}

    def _noise(self, shape: tuple[int, ...]) -> Array:
        dof = self.scenario.tail_dof
        return (
            self.random.standard_normal(shape)
            if dof is None
            else self.random.standard_t(dof, shape) * ((dof - 2) / dof) ** 0.5
        )

    def _of_the_day(self, name: str, elapsed: Array | float, shape: tuple[int, ...]) -> Array:
        """An error that all of a day's results share. Results outside the period each have a day of their own."""
        if name not in self._by_day or not isinstance(elapsed, np.ndarray):
            return self._noise(shape)
        errors = self._by_day[name]
        return np.asarray(errors[:, np.round(elapsed * errors.shape[1]).astype(int)])

    def _draw_days(self, n_days: int) -> None:
        if self.scenario.calibration_sd:
            self._by_day["calibration"] = self._noise((self.n, n_days))[:, np.arange(n_days) // 7]
        if kept := self.scenario.day_correlation:
            errors = self._noise((self.n, n_days))
            for day in range(1, n_days):
                errors[:, day] = kept * errors[:, day - 1] + (1 - kept**2) ** 0.5 * errors[:, day]
            self._by_day["run"] = errors

    def measure(
        self, c: Array, elapsed: Array | float, replicates: int = 1, *, is_real: bool = True, is_spike: bool = False
    ) -> Array:
        """Measure true values laid out as series × runs. The result has a last axis of replicates.

        `elapsed` is the share of the period that has passed.
        """
        scenario = self.scenario
        bias = self.bias[:, None] + scenario.drift * elapsed
        bias = bias + scenario.bias_per_decade * np.log10(c / self.lowest[:, None] / MATERIALS["QC mid"])
        if scenario.calibration_sd:
            bias = bias + scenario.calibration_sd * self._of_the_day("calibration", elapsed, c.shape)
        c = c * scenario.recovery * (1 - scenario.bound_share * (is_real and not is_spike))
        if is_real:
            bias = bias + self.random.normal(0, scenario.matrix_bias_sd, c.shape)
        sd = np.hypot(self.s0[:, None], self.s1[:, None] * c)
        of_run = c * (1 + bias) + sd * scenario.run_share**0.5 * self._of_the_day("run", elapsed, c.shape)
        results = of_run[..., None] + (sd * (1 - scenario.run_share) ** 0.5)[..., None] * self._noise(
            (*c.shape, replicates)
        )
        if is_real:
            added_sd = np.hypot(scenario.sample_sd * c, scenario.sample_constant_sd * self.lowest[:, None])
            results = results + added_sd[..., None] * self._noise(results.shape)
        if scenario.is_log_normal:
            results = c[..., None] * np.exp(results / c[..., None] - 1)
        if scenario.blunder_share:
            is_blunder = self.random.random(results.shape) < scenario.blunder_share
            results = results * (1 + is_blunder * self.random.normal(0, BLUNDER_SD, results.shape))
        results = results + scenario.offset * self.lowest[:, None, None]
        if scenario.resolution:
            step = scenario.resolution * self.lowest[:, None, None]
            results = np.round(results / step) * step
        return np.asarray(results)

    def _samples(self, count: int, low: float = 1, high: float = 100) -> Array:
        return np.asarray(
            self.lowest[:, None] * np.exp(self.random.uniform(np.log(low), np.log(high), (self.n, count)))
        )

    def _as_typed(self, name: str, values: Array) -> Array:
        if not (self.scenario.slip_share and name.startswith("value")):
            return values
        is_slip = self.random.random(values.shape) < self.scenario.slip_share
        return np.asarray(values * 10.0 ** (is_slip * self.random.choice([-1, 1], values.shape)))

    def _rows(self, first_day: date, days: Array, **columns: Array) -> pl.DataFrame:
        """One row a series and day."""
        series = np.repeat(np.arange(self.n), len(days))
        frame = pl.DataFrame({"measured_at": np.datetime64(first_day) + np.tile(days, self.n)})
        frame = frame.with_columns(
            pl.Series(name, self._as_typed(name, values.ravel())).round_sig_figs(5) for name, values in columns.items()
        )
        if self.scenario.censored_below is not None:
            limit = pl.lit(pl.Series(self.scenario.censored_below * self.lowest[series]).round_sig_figs(5))
            frame = frame.with_columns(
                pl.when(pl.col(name) < limit)
                .then("<" + limit.cast(pl.String))
                .otherwise(pl.col(name).cast(pl.String))
                .alias(name)
                for name in columns
                if name.startswith("value")
            )
        return self.labels[series].hstack(frame)

    def deliver(self, last_day: date, n_days: int) -> dict[str, pl.DataFrame]:
        """The QC data of the days up to `last_day`, by kind."""
        scenario, first_day = self.scenario, last_day - timedelta(days=n_days - 1)

        def every(step: int) -> Array:
            return np.arange(n_days - 1, -1, -step)[::-1]

        self._draw_days(n_days)
        data = {
            "control_results": self._controls(first_day, every(scenario.run_every_days), n_days),
            "duplicate_pairs": self._pairs(first_day, every(scenario.pair_every_days), n_days),
            "recovery_runs": self._spikes(first_day, every(scenario.spike_every_days), n_days),
            "pt_rounds": self._pt_rounds(first_day, every(scenario.pt_every_days), n_days),
        }
        return data | {"reference_materials": self._certificates()} if scenario.certified else data

    def _certificates(self) -> pl.DataFrame:
        u = self.scenario.proportional_sd / 6
        return pl.concat(
            self.labels.with_columns(
                material=pl.lit(material),
                certified_value=pl.Series(true * (1 + self.random.normal(0, u, self.n))).round_sig_figs(5),
                expanded_uncertainty=pl.Series(2 * u * true).round_sig_figs(2),
            )
            for material in self.scenario.certified
            for true in [MATERIALS[material] * self.lowest]
        )

    def _controls(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        frames = []
        quarters = days // 91
        for material in self.scenario.controls:
            multiple = MATERIALS[material]
            lots = 1 + self.random.normal(0, self.scenario.lot_shift_sd, (self.n, quarters.max() + 1))
            results = self.measure(multiple * self.lowest[:, None] * lots[:, quarters], days / n_days, 2, is_real=False)
            rows = self._rows(first_day, np.repeat(days, 2), value=results).with_columns(material=pl.lit(material))
            if lot_days := 7 if self.scenario.calibration_sd else 91 if self.scenario.lot_shift_sd else None:
                age = (pl.col("measured_at") - first_day).dt.total_days()
                rows = rows.with_columns(lot=pl.format("L{}", age // lot_days))
            frames.append(rows)
        return pl.concat(frames).sort("measured_at", maintain_order=True)

    def _pairs(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        results = self.measure(self._samples(len(days)), days / n_days, 2)
        rows = self._rows(first_day, days, value_1=results[..., 0], value_2=results[..., 1])
        return rows.with_columns(sample=pl.col("measured_at").dt.strftime("S%y%j"))

    def _spikes(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        added = self._samples(len(days), self.scenario.references_from or 20, 100)
        native = 0.1 * added * self.random.uniform(0, 1, added.shape)
        u_added = self.scenario.proportional_sd / 6
        spiked = native + added * (1 + self.random.normal(0, u_added, added.shape))
        value = self.measure(spiked, days / n_days, is_spike=True)
        rows = self._rows(first_day, days, value=value, added=added, native=native * self.scenario.recovery)
        return rows.with_columns(u_added_pct=round(100 * u_added, 6))

    def _pt_rounds(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        true = self._samples(len(days), self.scenario.references_from or 5, 100)
        sd_pt = 2 * np.hypot(self.scenario.constant_sd * self.lowest[:, None] / true, self.scenario.proportional_sd)
        assigned = true * (1 + self.random.normal(0, sd_pt / PT_PARTICIPANTS**0.5))
        value = self.measure(true, days / n_days)
        rows = self._rows(first_day, days, value=value, assigned_value=assigned, sd_pt_pct=100 * sd_pt)
        return rows.with_columns(round=pl.col("measured_at").dt.strftime("%Y-%m"), participants=PT_PARTICIPANTS)
