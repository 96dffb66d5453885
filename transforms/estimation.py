"""From the evidence to every estimate, in the order of the methods page."""

from dataclasses import dataclass

import polars as pl

from transforms import bias, combine
from transforms.curve.models import fit_models
from transforms.curve.pieces import build_curves, curve_nodes
from transforms.evidence import Evidence
from transforms.levels import find_levels
from transforms.precision.control import control_precision, run_means
from transforms.precision.duplicates import differences, duplicate_precision
from transforms.precision.profile import fit_profiles
from transforms.precision.within_lab import within_lab


@dataclass
class Estimates:
    """Every step's result, by `series_id`, with more columns than are published."""

    runs: pl.DataFrame
    control: pl.DataFrame
    duplicates: pl.DataFrame
    profiles: pl.DataFrame
    deviations: pl.DataFrame
    bias: pl.DataFrame
    uncertainty: pl.DataFrame
    models: pl.DataFrame
    points: pl.DataFrame
    curves: pl.DataFrame

    def tables(self) -> dict[str, pl.DataFrame]:
        """The frames that are published, by the name of their table."""
        return {
            "uncertainty": self.uncertainty,
            "precision": pl.concat([self.control, self.duplicates], how="diagonal_relaxed"),
            "bias": combine.without_nominal(self.bias, *bias.FIGURES),
            "range_models": self.models,
            "range_model_points": self.points,
            "uncertainty_curves": self.curves,
        }


def estimate(evidence: Evidence, series: pl.DataFrame) -> Estimates:
    runs = run_means(evidence["control_results"])
    control = control_precision(evidence["control_results"], runs, series)
    pairs = differences(evidence["duplicate_pairs"])
    duplicates = duplicate_precision(evidence["duplicate_pairs"], pairs, series)
    profiles = fit_profiles(pairs)
    deviations = bias.deviations(evidence, runs, series)

    materials = control.filter("is_selected")
    levels = find_levels(series, materials, pairs, deviations)
    biases = bias.bias_at_levels(levels, bias.evidence_at_levels(levels, deviations, series), series)
    levels = within_lab(levels, materials, pairs, duplicates, profiles, series)
    levels = combine.with_extra_components(combine.with_bias(levels, biases, series), series)

    validated = combine.validation(evidence["level_uncertainties"], series)
    uncertainty = combine.expand(combine.prefer_qc(combine.nordtest(levels), validated), series)

    nodes = curve_nodes(uncertainty)
    models, points = fit_models(nodes, series)
    curves = build_curves(uncertainty, nodes, models, series)
    return Estimates(runs, control, duplicates, profiles, deviations, biases, uncertainty, models, points, curves)
