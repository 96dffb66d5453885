"""From the evidence to every estimate, in the order of the methods page."""

from dataclasses import dataclass, field, replace

import polars as pl

from transforms import combine
from transforms.approaches.candidate import Groundwork
from transforms.approaches.reproducibility import method_precision, own_repeatability
from transforms.bias import trueness
from transforms.bias.at_levels import FIGURES, bias_at_levels, evidence_at_levels
from transforms.bias.censored import censored_deviations
from transforms.bias.constant_noise import with_constant_sd
from transforms.bias.deviations import find_deviations
from transforms.budget.evaluation import BudgetFile, Budgets, work_out
from transforms.comparison.other_rounds import u_c_without_own_round
from transforms.comparison.pt_scores import pt_scores, with_zeta
from transforms.comparison.selection import Comparison, compare
from transforms.curve.models import fit_models
from transforms.curve.pieces import build_curves, curve_nodes
from transforms.curve.reading import uncertainty_at
from transforms.curve.support import with_delivered_limits
from transforms.doubts.doubt import SCHEMA, Case
from transforms.doubts.from_files import file_doubts
from transforms.doubts.marking import find_doubts, with_doubts
from transforms.formulas import percent
from transforms.levels import ADDED, find_levels
from transforms.monitoring.alarms import find_alarms, without_alarms
from transforms.monitoring.charts import control_charts, control_signals
from transforms.precision.control import control_precision
from transforms.precision.duplicates import differences, duplicate_precision
from transforms.precision.profile import fit_profiles
from transforms.precision.runs import AnalyticalRuns, sum_up_runs
from transforms.precision.within_lab import within_lab
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import Catalogue, among
from transforms.studies.components import variance_components
from transforms.studies.homogeneity import homogeneity, homogeneity_components
from transforms.studies.interlab import analyse_trials
from transforms.studies.level_dependence import variance_tests
from transforms.studies.sampling_term import Sampling, study_sampling


@dataclass
class Estimates:
    """Every step's result, by `series_id`, with more columns than are published."""

    tables: dict[str, pl.DataFrame]
    """By the name of their published table. One that a lab has no data for may be absent."""
    runs: pl.DataFrame
    """Only those that speak for bias, or have a name."""
    pairs: pl.DataFrame
    deviations: pl.DataFrame
    levels: pl.DataFrame
    comparison: Comparison
    budgets: Budgets
    unfitted_designs: pl.DataFrame
    chart_points: pl.DataFrame
    doubts: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMA))
    series: pl.DataFrame | None = None
    """The catalogue's, with the limits that the data brings."""
    alarms: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The chart points that were out of control."""
    sampling: Sampling | None = None


def estimate(
    evidence: Evidence,
    catalogue: Catalogue,
    budget_files: list[BudgetFile],
    summed: AnalyticalRuns | None = None,
    raised: pl.DataFrame | None = None,
) -> Estimates:
    """`summed` is the control results' runs, for a caller that has them already. `raised` are the files' doubts."""
    controls = evidence["control_results"]
    series = with_delivered_limits(catalogue.series, controls)
    analysed, lots, runs = summed or sum_up_runs(controls, series)
    control = control_precision(analysed, series)
    pairs = differences(evidence["duplicate_pairs"])
    duplicates = duplicate_precision(evidence["duplicate_pairs"], pairs, series)
    materials = control.filter("is_selected")
    deviations = find_deviations(evidence, runs, series, materials)

    levels = find_levels(series, materials, pairs, deviations)
    levels = within_lab(levels, materials, pairs, duplicates, fit_profiles(pairs), series, deviations)
    levels = with_constant_sd(levels.remove(pl.col("u_rw").is_null(), origin=ADDED), series)
    at_levels = evidence_at_levels(levels, deviations, series)
    biases = bias_at_levels(levels, at_levels, series)
    levels = combine.with_bias(levels, biases, series)
    censored = censored_deviations(evidence, levels, series)
    failed_rounds = censored.filter("is_failure", source="pt")["row_id"]

    tables, reproducibility, extra_terms = _studies(evidence, series)
    work = Groundwork(
        series, evidence, levels, biases, deviations, trueness.references(deviations, series),
        own_repeatability(materials, duplicates.filter("is_selected")), reproducibility,
        pt_scores(evidence["pt_rounds"], failed_rounds), work_out(budget_files, catalogue, levels),
    )  # fmt: skip
    sampling = study_sampling(evidence, work.repeatability, extra_terms, work.budgets.inputs, series)
    comparison = compare(work, extra_terms, sampling)
    curves, models, points = _over_the_range(comparison.uncertainty, series, pairs)
    charts, chart_points = control_charts(lots, materials)

    case = Case(
        series, evidence, comparison.uncertainty, curves, levels, materials, pairs, deviations, censored, at_levels,
        biases, runs, lots, charts, chart_points,
    )  # fmt: skip
    if sampling.terms.height:
        stated = compare(work, extra_terms).uncertainty
        case.without_sampling = replace(case, stated=stated, curves=_over_the_range(stated, series, pairs)[0])
    analytical = case.without_sampling or case
    every_doubt = find_doubts(case, models)
    if raised is not None:
        every_doubt = pl.concat([every_doubt, file_doubts(raised, evidence, catalogue)])
    found = sampling.doubts_on_u(every_doubt)
    tables |= sampling.tables(every_doubt)
    curves = with_doubts(curves, found, "level_low", "level_high", own=pl.col("range_doubt"))
    alarms = find_alarms(charts, chart_points)
    charts, chart_points = without_alarms(charts, chart_points, alarms)
    unwidened = u_c_without_own_round(work.pt_scores, analytical.stated, at_levels, biases)
    components, unfitted = variance_components(controls, runs, series)
    tables |= {
        "uncertainty": _with_curve_u(with_doubts(comparison.uncertainty, found, "level"), curves),
        "precision": pl.concat([control, duplicates], how="diagonal_relaxed"),
        "bias": combine.without_nominal(biases, *FIGURES),
        "range_models": models,
        "range_model_points": points,
        "uncertainty_curves": curves,
        "approaches": _with_doubts_of_approaches(comparison.approaches, found),
        "approach_availability": comparison.availability,
        "recommendations": comparison.recommendations,
        "trueness_tests": comparison.trueness_tests,
        "pt_scores": with_zeta(
            uncertainty_at(work.pt_scores, "value", analytical.curves, "coverage_factor"), unwidened
        ),
        "variance_tests": variance_tests(materials),
        "variance_components": components,
        "control_charts": charts,
        "control_signals": control_signals(chart_points),
        "budgets": work.budgets.results,
        "budget_inputs": work.budgets.inputs,
    }
    return Estimates(
        tables, runs, pairs, deviations, levels, comparison, work.budgets, unfitted, chart_points, every_doubt,
        series, alarms, sampling,
    )  # fmt: skip


def _over_the_range(
    uncertainty: pl.DataFrame, series: pl.DataFrame, pairs: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The curves, the range models and their points."""
    nodes = curve_nodes(uncertainty)
    models, points = fit_models(nodes, series)
    sampled = uncertainty.filter("includes_sampling")
    curves = build_curves(uncertainty, nodes, models, series, pairs).with_columns(includes_sampling=among(sampled))
    return curves, models, points


def _with_curve_u(uncertainty: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    """What a lookup gives at each level. Without a concentration there is only the percentage."""
    on_curve = uncertainty_at(uncertainty.select("series_id", "level"), "level", curves)["expanded_u"]
    u = pl.when(pl.col("expanded_u").is_not_null()).then(on_curve)
    u_pct = pl.when(pl.col("expanded_u_pct").is_not_null()).then(
        pl.coalesce(percent(u, pl.col("scale")), "expanded_u_pct")
    )
    unapproved = {"approval_id": pl.Int64, "approved_u": pl.Float64, "approved_u_pct": pl.Float64}
    return uncertainty.with_columns(
        curve_u=u, curve_u_pct=u_pct, **{name: pl.lit(None, dtype) for name, dtype in unapproved.items()}
    )


def _with_doubts_of_approaches(approaches: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """The selected approach has its series' doubts. The others say only whether they have enough data."""
    others = approaches.remove("is_selected").with_columns(
        doubts=pl.when(status="provisional").then(pl.lit("too_few_results"))
    )
    return pl.concat([with_doubts(approaches.filter("is_selected"), found, "level"), others])


def _studies(evidence: Evidence, series: pl.DataFrame) -> tuple[dict[str, pl.DataFrame], pl.DataFrame, pl.DataFrame]:
    """The studies' tables, the method's precision by level, and the extra components of u_c."""
    tables = {}
    if evidence["interlab_results"].filter(IS_USED).height:
        tables["interlab_precision"], tables["interlab_laboratories"] = analyse_trials(evidence["interlab_results"])
    reproducibility = method_precision(evidence["method_precision"], tables.get("interlab_precision"), series)
    terms = combine.stated_components(series)
    if evidence["homogeneity_pairs"].height:
        tables["homogeneity"] = homogeneity(evidence, reproducibility, series)
        terms = pl.concat([terms, homogeneity_components(tables["homogeneity"])])
    return tables, reproducibility, terms
