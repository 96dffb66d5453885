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

    def _noise(self, shape: tuple[int, ...]) -> Array:
        dof = self.scenario.tail_dof
        return (
            self.random.standard_normal(shape)
            if dof is None
            else self.random.standard_t(dof, shape) * ((dof - 2) / dof) ** 0.5
        )

    def measure(self, c: Array, elapsed: Array | float, replicates: int = 1, *, is_real: bool = True) -> Array:
        """Measure true values laid out as series × runs. The result has a last axis of replicates.

        `elapsed` is the share of the period that has passed.
        """
        scenario = self.scenario
        bias = self.bias[:, None] + scenario.drift * elapsed
        if is_real:
            bias = bias + self.random.normal(0, scenario.matrix_bias_sd, c.shape)
        sd = np.hypot(self.s0[:, None], self.s1[:, None] * c)
        of_run = c * (1 + bias) + sd * scenario.run_share**0.5 * self._noise(c.shape)
        results = of_run[..., None] + (sd * (1 - scenario.run_share) ** 0.5)[..., None] * self._noise(
            (*c.shape, replicates)
        )
        if is_real:
            added_sd = np.hypot(scenario.sample_sd * c, scenario.sample_constant_sd * self.lowest[:, None])
            results = results + added_sd[..., None] * self._noise(results.shape)
        if scenario.resolution:
            step = scenario.resolution * self.lowest[:, None, None]
            results = np.round(results / step) * step
        return np.asarray(results)

    def _samples(self, count: int, low: float = 1, high: float = 100) -> Array:
        return np.asarray(
            self.lowest[:, None] * np.exp(self.random.uniform(np.log(low), np.log(high), (self.n, count)))
        )

    def _rows(self, first_day: date, days: Array, **columns: Array) -> pl.DataFrame:
        """One row a series and day."""
        series = np.repeat(np.arange(self.n), len(days))
        frame = pl.DataFrame({"measured_at": np.datetime64(first_day) + np.tile(days, self.n)})
        frame = frame.with_columns(
            pl.Series(name, values.ravel()).round_sig_figs(5) for name, values in columns.items()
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

        return {
            "control_results": self._controls(first_day, every(scenario.run_every_days), n_days),
            "duplicate_pairs": self._pairs(first_day, every(scenario.pair_every_days), n_days),
            "recovery_runs": self._spikes(first_day, every(scenario.spike_every_days), n_days),
            "pt_rounds": self._pt_rounds(first_day, every(scenario.pt_every_days), n_days),
        }

    def _controls(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        frames = []
        quarters = days // 91
        for material, multiple in MATERIALS.items():
            lots = 1 + self.random.normal(0, self.scenario.lot_shift_sd, (self.n, quarters.max() + 1))
            results = self.measure(multiple * self.lowest[:, None] * lots[:, quarters], days / n_days, 2, is_real=False)
            rows = self._rows(first_day, np.repeat(days, 2), value=results).with_columns(material=pl.lit(material))
            if self.scenario.lot_shift_sd:
                rows = rows.with_columns(
                    lot=pl.format("L{}", (pl.col("measured_at") - first_day).dt.total_days() // 91)
                )
            frames.append(rows)
        return pl.concat(frames).sort("measured_at", maintain_order=True)

    def _pairs(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        results = self.measure(self._samples(len(days)), days / n_days, 2)
        rows = self._rows(first_day, days, value_1=results[..., 0], value_2=results[..., 1])
        return rows.with_columns(sample=pl.col("measured_at").dt.strftime("S%y%j"))

    def _spikes(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        added = self._samples(len(days), 20, 100)
        native = 0.1 * added * self.random.uniform(0, 1, added.shape)
        u_added = self.scenario.proportional_sd / 6
        spiked = native + added * (1 + self.random.normal(0, u_added, added.shape))
        rows = self._rows(first_day, days, value=self.measure(spiked, days / n_days), added=added, native=native)
        return rows.with_columns(u_added_pct=round(100 * u_added, 6))

    def _pt_rounds(self, first_day: date, days: Array, n_days: int) -> pl.DataFrame:
        true = self._samples(len(days), 5, 100)
        sd_pt = 2 * np.hypot(self.scenario.constant_sd * self.lowest[:, None] / true, self.scenario.proportional_sd)
        assigned = true * (1 + self.random.normal(0, sd_pt / PT_PARTICIPANTS**0.5))
        value = self.measure(true, days / n_days)
        rows = self._rows(first_day, days, value=value, assigned_value=assigned, sd_pt_pct=100 * sd_pt)
        return rows.with_columns(round=pl.col("measured_at").dt.strftime("%Y-%m"), participants=PT_PARTICIPANTS)
