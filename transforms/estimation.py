"""From the evidence to every estimate. `estimate` lists the steps in their order."""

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
from transforms.frame_types import (
    Alarms,
    ApproachFigures,
    Biases,
    CensoredDeviations,
    ChartPoints,
    Curves,
    Deviations,
    DeviationsAtLevels,
    Doubts,
    Duplicates,
    ExtraTerms,
    LabSeries,
    LevelsWithBias,
    Materials,
    MethodPrecision,
    Pairs,
    RangeModelPoints,
    RangeModels,
    RunMeans,
    StatedUncertainty,
    Tables,
    UnfittedDesigns,
    ZetaScores,
    ZScores,
)
from transforms.frame_types.charts import ALARMS
from transforms.levels import ADDED, find_levels
from transforms.monitoring.alarms import find_alarms, without_alarms
from transforms.monitoring.charts import control_charts, control_signals
from transforms.precision.control import control_precision
from transforms.precision.duplicates import differences, duplicate_precision
from transforms.precision.profile import fit_profiles
from transforms.precision.runs import AnalyticalRuns, sum_up_runs
from transforms.precision.within_lab import within_lab
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import Catalogue
from transforms.studies.components import variance_components
from transforms.studies.homogeneity import homogeneity, homogeneity_components
from transforms.studies.interlab import analyse_trials
from transforms.studies.level_dependence import variance_tests
from transforms.studies.sampling_term import Sampling, study_sampling


@dataclass
class Estimates:
    """The result tables, and the frames behind them that the findings and the report need."""

    tables: Tables
    """By the name of their published table. One that a lab has no data for may be absent."""
    runs: RunMeans
    """The analytical runs of CRMs within the bias window, and the runs that have a name."""
    pairs: Pairs
    deviations: Deviations
    levels: LevelsWithBias
    comparison: Comparison
    budgets: Budgets
    unfitted_designs: UnfittedDesigns
    chart_points: ChartPoints
    doubts: Doubts = field(default_factory=lambda: pl.DataFrame(schema=SCHEMA))
    series: LabSeries | None = None
    """The catalogue's series, with the limits of detection and quantification that the control results give."""
    alarms: Alarms = field(default_factory=lambda: pl.DataFrame(schema=ALARMS.schema))
    sampling: Sampling | None = None


@dataclass(kw_only=True)
class _QcFigures:
    """Precision and bias from the laboratory's own QC data."""

    runs: AnalyticalRuns
    control_estimates: Materials
    """By every estimator."""
    materials: Materials
    """By the selected estimator."""
    pairs: Pairs
    duplicates: Duplicates
    deviations: Deviations
    censored: CensoredDeviations
    at_levels: DeviationsAtLevels
    biases: Biases
    levels: LevelsWithBias


@dataclass(kw_only=True)
class _Studies:
    """What interlaboratory and homogeneity studies give."""

    tables: Tables
    reproducibility: MethodPrecision
    extra_terms: ExtraTerms


def estimate(
    evidence: Evidence,
    catalogue: Catalogue,
    budget_files: list[BudgetFile],
    summed: AnalyticalRuns | None = None,
    raised: pl.DataFrame | None = None,
) -> Estimates:
    """Work out every series. A caller that has already summed up the analytical runs passes them as `summed`.

    `raised` holds the doubts that arose when the files were read (`contracts.findings.RAISED`).
    """
    controls = evidence["control_results"]
    series = with_delivered_limits(catalogue.series, controls)

    qc = _precision_and_bias(evidence, series, summed or sum_up_runs(controls, series))
    studies = _studies(evidence, series)
    budgets = work_out(budget_files, catalogue, qc.levels)
    work = _groundwork(evidence, series, qc, studies, budgets)
    sampling = study_sampling(evidence, work.repeatability, studies.extra_terms, budgets.inputs, series)

    comparison = compare(work, studies.extra_terms, sampling)
    curves, models, model_points = _over_the_range(comparison.uncertainty, series, qc.pairs)

    case = _case(work, qc, comparison.uncertainty, curves)
    if sampling.terms.height:
        case.without_sampling = _without_sampling(case, work, studies)
    doubts = find_doubts(case, models)
    if raised is not None:
        doubts = pl.concat([doubts, file_doubts(raised, evidence, catalogue)])

    alarms = find_alarms(case.charts, case.chart_points)
    charts, chart_points = without_alarms(case.charts, case.chart_points, alarms)
    components, unfitted_designs = variance_components(controls, qc.runs.kept, series)

    tables = {
        **studies.tables,
        **sampling.tables(doubts),
        **_tables_with_doubts(comparison, curves, sampling.doubts_on_u(doubts)),
        "precision": pl.concat([qc.control_estimates, qc.duplicates], how="diagonal_relaxed"),
        "bias": combine.without_nominal(qc.biases, *FIGURES),
        "range_models": models,
        "range_model_points": model_points,
        "approach_availability": comparison.availability,
        "recommendations": comparison.recommendations,
        "trueness_tests": comparison.trueness_tests,
        "pt_scores": _zeta_scores(work.pt_scores, case.without_sampling or case),
        "variance_tests": variance_tests(qc.materials),
        "variance_components": components,
        "control_charts": charts,
        "control_signals": control_signals(chart_points),
        "budgets": budgets.results,
        "budget_inputs": budgets.inputs,
    }
    return Estimates(
        tables=tables, runs=qc.runs.kept, pairs=qc.pairs, deviations=qc.deviations, levels=qc.levels,
        comparison=comparison, budgets=budgets, unfitted_designs=unfitted_designs, chart_points=chart_points,
        doubts=doubts, series=series, alarms=alarms, sampling=sampling,
    )  # fmt: skip


def _precision_and_bias(evidence: Evidence, series: LabSeries, runs: AnalyticalRuns) -> _QcFigures:
    """Sum up each kind of QC data, find the levels, and work out u(Rw) and then u(bias) at each level."""
    control_estimates = control_precision(runs.materials, series)
    materials = control_estimates.filter("is_selected")
    pairs = differences(evidence["duplicate_pairs"])
    duplicates = duplicate_precision(evidence["duplicate_pairs"], pairs, series)
    deviations = find_deviations(evidence, runs.kept, series, materials)

    levels = find_levels(series, materials, pairs, deviations)
    levels = within_lab(levels, materials, pairs, duplicates, fit_profiles(pairs), series, deviations)
    levels = levels.remove(pl.col("u_rw").is_null(), origin=ADDED)  # an added level is of no use without u(Rw)

    levels = with_constant_sd(levels, series)
    at_levels = evidence_at_levels(levels, deviations, series)
    biases = bias_at_levels(levels, at_levels, series)
    levels = combine.with_bias(levels, biases, series)
    return _QcFigures(
        runs=runs, control_estimates=control_estimates, materials=materials, pairs=pairs, duplicates=duplicates,
        deviations=deviations, censored=censored_deviations(evidence, levels, series), at_levels=at_levels,
        biases=biases, levels=levels,
    )  # fmt: skip


def _studies(evidence: Evidence, series: LabSeries) -> _Studies:
    tables = {}
    if evidence["interlab_results"].filter(IS_USED).height:
        tables["interlab_precision"], tables["interlab_laboratories"] = analyse_trials(evidence["interlab_results"])
    reproducibility = method_precision(evidence["method_precision"], tables.get("interlab_precision"), series)
    terms = combine.stated_components(series)
    if evidence["homogeneity_pairs"].height:
        tables["homogeneity"] = homogeneity(evidence, reproducibility, series)
        terms = pl.concat([terms, homogeneity_components(tables["homogeneity"])])
    return _Studies(tables=tables, reproducibility=reproducibility, extra_terms=terms)


def _groundwork(
    evidence: Evidence, series: LabSeries, qc: _QcFigures, studies: _Studies, budgets: Budgets
) -> Groundwork:
    failed_rounds = qc.censored.filter("is_failure", source="pt")["row_id"]
    return Groundwork(
        series=series,
        evidence=evidence,
        levels=qc.levels,
        bias=qc.biases,
        deviations=qc.deviations,
        references=trueness.references(qc.deviations, series),
        repeatability=own_repeatability(qc.materials, qc.duplicates.filter("is_selected")),
        reproducibility=studies.reproducibility,
        pt_scores=pt_scores(evidence["pt_rounds"], failed_rounds),
        budgets=budgets,
    )


def _over_the_range(
    uncertainty: StatedUncertainty, series: LabSeries, pairs: Pairs
) -> tuple[Curves, RangeModels, RangeModelPoints]:
    nodes = curve_nodes(uncertainty)
    models, points = fit_models(nodes, series)
    return build_curves(uncertainty, nodes, models, series, pairs), models, points


def _case(work: Groundwork, qc: _QcFigures, stated: StatedUncertainty, curves: Curves) -> Case:
    charts, chart_points = control_charts(qc.runs.charts, qc.materials)
    return Case(
        series=work.series, evidence=work.evidence, stated=stated, curves=curves, qc_levels=qc.levels,
        materials=qc.materials, pairs=qc.pairs, deviations=qc.deviations, censored=qc.censored, at_levels=qc.at_levels,
        bias=qc.biases, runs=qc.runs.kept, lots=qc.runs.charts, charts=charts, chart_points=chart_points,
    )  # fmt: skip


def _without_sampling(case: Case, work: Groundwork, studies: _Studies) -> Case:
    """The same case with the uncertainty of the analysis alone."""
    stated = compare(work, studies.extra_terms).uncertainty
    curves, _, _ = _over_the_range(stated, case.series, case.pairs)
    return replace(case, stated=stated, curves=curves)


def _zeta_scores(scores: ZScores, case: Case) -> ZetaScores:
    """Score each PT result against the laboratory's uncertainty as it would be without that result's round."""
    without_own_round = u_c_without_own_round(scores, case.stated, case.at_levels, case.bias)
    return with_zeta(uncertainty_at(scores, "value", case.curves, "coverage_factor"), without_own_round)


def _tables_with_doubts(comparison: Comparison, curves: Curves, doubts: Doubts) -> Tables:
    """The three tables that give a U, each row marked with the doubts that hold for it."""
    curves = with_doubts(curves, doubts, "level_low", "level_high", own=pl.col("range_doubt"))
    return {
        "uncertainty": _with_curve_u(with_doubts(comparison.uncertainty, doubts, "level"), curves),
        "uncertainty_curves": curves,
        "approaches": _with_doubts_of_approaches(comparison.approaches, doubts),
    }


def _with_curve_u(uncertainty: StatedUncertainty, curves: Curves) -> pl.DataFrame:
    """Add `curve_u`, the U that a lookup gives at each level. The columns for an approved U are added empty."""
    on_curve = uncertainty_at(uncertainty.select("series_id", "level"), "level", curves)["expanded_u"]
    u = pl.when(pl.col("expanded_u").is_not_null()).then(on_curve)
    u_pct = pl.when(pl.col("expanded_u_pct").is_not_null()).then(
        pl.coalesce(percent(u, pl.col("scale")), "expanded_u_pct")
    )
    unapproved = {"approval_id": pl.Int64, "approved_u": pl.Float64, "approved_u_pct": pl.Float64}
    return uncertainty.with_columns(
        curve_u=u, curve_u_pct=u_pct, **{name: pl.lit(None, dtype) for name, dtype in unapproved.items()}
    )


def _with_doubts_of_approaches(approaches: ApproachFigures, found: Doubts) -> pl.DataFrame:
    """Add `doubts`. The selected approach gets its series' doubts, and the others only `too_few_results`."""
    others = approaches.remove("is_selected").with_columns(
        doubts=pl.when(status="provisional").then(pl.lit("too_few_results"))
    )
    return pl.concat([with_doubts(approaches.filter("is_selected"), found, "level"), others])
