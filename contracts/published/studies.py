"""Designed studies."""

from contracts.columns import Column, Table
from contracts.published import fields as f

_SAMPLE = Column("sample", "text", "The sample.", required=True)
_TRIAL = (
    *f.SERIES,
    Column("study", "text", "The study.", required=True),
    _SAMPLE,
    Column("technique", "text", "The technique; empty text for all together.", required=True),
)
_TRIAL_KEY = (*f.SERIES_KEY, "study", "sample", "technique")


def _number(name: str, description: str) -> Column:
    return Column(name, "number", description)


def _criticals(name: str) -> tuple[Column, Column]:
    return (
        _number(f"{name}_critical_5", "Its 5 % critical value, which marks a straggler."),
        _number(f"{name}_critical_1", "Its 1 % critical value, which marks an outlier."),
    )


INTERLAB_PRECISION = Table(
    "interlab_precision",
    "One row per series, study, sample and technique (ISO 5725-2, ISO 13528). Outliers are flagged and kept.",
    (
        *_TRIAL,
        _number("level", "The mean of all results."),
        f.count("n_laboratories", "The number of laboratories."),
        f.count("n_results", "The number of results."),
        *f.spread("s_repeatability", "The repeatability SD, s_r; empty without replicates."),
        *f.spread("s_reproducibility", "The reproducibility SD, s_R."),
        _number("dof", "The degrees of freedom of s_R."),
        _number("cochran", "Cochran's statistic: the largest variance divided by the sum of the variances."),
        *_criticals("cochran"),
        _number("grubbs_low", "Grubbs' statistic for the lowest mean."),
        _number("grubbs_high", "Grubbs' statistic for the highest mean."),
        *_criticals("grubbs"),
        _number("grubbs_double_low", "Grubbs' statistic for the two lowest means. Small values are significant."),
        _number("grubbs_double_high", "The same for the two highest."),
        *_criticals("grubbs_double"),
        _number("sd_of_means", "The SD of the laboratories' means."),
        _number("median", "Their median."),
        _number("made", "1.483 times their median absolute deviation."),
        _number("niqr", "0.7413 times their interquartile range."),
        _number("robust_mean", "Their robust mean, by Algorithm A."),
        _number("robust_sd", "Their robust SD, by Algorithm A."),
        _number("u_robust_mean", "1.25 × robust_sd / √n_laboratories."),
        f.KEY,
    ),
    key=_TRIAL_KEY,
)

INTERLAB_LABORATORIES = Table(
    "interlab_laboratories",
    "One row per laboratory in a row of `interlab_precision`.",
    (
        *_TRIAL,
        Column("laboratory", "text", "The laboratory.", required=True),
        f.count("n_results", "The number of its results."),
        _number("mean", "Their mean."),
        _number("sd", "Their SD."),
        _number("mandel_h", "Mandel's h: how far its mean is from the others'."),
        *_criticals("mandel_h"),
        _number("mandel_k", "Mandel's k: its SD divided by the pooled SD."),
        *_criticals("mandel_k"),
        Column(
            "verdict",
            "text",
            "The outcome of Cochran's and Grubbs' tests.",
            required=True,
            choices=("ok", "straggler", "outlier"),
        ),
        f.KEY,
    ),
)

HOMOGENEITY = Table(
    "homogeneity",
    "One row per series and sample (Codex §28-30, ISO 13528).",
    (
        *f.SERIES,
        _SAMPLE,
        _number("level", "The mean of all portions."),
        f.count("n_subsamples", "The number of subsamples."),
        _number("s_means", "s_x, the SD of the subsamples' means."),
        *f.spread("s_within", "s_w, the SD between portions of one subsample."),
        *f.spread("s_between", "s_s, the SD between subsamples."),
        _number("criterion", "0.3 σ_pt; empty where σ_pt is not known."),
        _number("extended_criterion", "√(F1 × criterion² + F2 × s_w²), which allows for the size of the study."),
        _number("stability_difference", "The mean of the `stability` rows, less the level."),
        f.flag("is_heterogeneity_included", "Whether s_s enters u_c."),
        f.flag("is_preparation_included", "Whether s_w enters u_c."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "sample"),
)

VARIANCE_COMPONENTS = Table(
    "variance_components",
    "One row per control material and factor, where results name operators, instruments or several runs a day.",
    (
        *f.SERIES,
        Column("material", "text", "The control material.", required=True),
        _number("level", "Its mean."),
        Column(
            "design", "text", "`nested` is by ANOVA, `crossed` by REML.", required=True, choices=("nested", "crossed")
        ),
        Column("position", "integer", "The factor's place, from the coarsest to `total`.", required=True),
        Column(
            "factor",
            "text",
            "operator, instrument, day, run, `repeatability` (the residual) or `total`.",
            required=True,
        ),
        Column("variance", "number", "The component; a negative estimate is zero.", required=True, sign="non_negative"),
        *f.spread("sd", "Its square root."),
        _number("share_pct", "Its share of the total variance."),
        *f.spread("cumulative_sd", "The SD when this factor and all finer ones vary."),
        _number("uncertainty_factor", "exp(2 × that SD of the logarithms), for nested data with a total over 20 %."),
        _number("sum_of_squares", "From the nested ANOVA."),
        _number("dof", "Its degrees of freedom; Satterthwaite's for the total."),
        _number("sd_low", "For repeatability and total: the lower 95 % confidence limit."),
        _number("sd_high", "The upper limit."),
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "material", "position"),
)

SAMPLING_UNCERTAINTY = Table(
    "sampling_uncertainty",
    "One row per series and estimator of the duplicate method (Eurachem). For `log`, each s is an SD of natural "
    "logarithms, and its percentage is 100 √(exp(s²) − 1).",
    (
        *f.SERIES,
        Column("estimator", "text", "The formula.", required=True, choices=("classical", "range", "robust", "log")),
        f.flag("is_selected", "Whether `sampling_estimator` chooses it. U takes it only with `include_sampling`."),
        _number("level", "The mean of the targets: robust for `robust`, and geometric for `log`."),
        f.count("n_targets", "The number of sampling targets used."),
        f.count("n_samples", "The number of samples from those targets."),
        f.count("n_results", "The number of analyses of those samples."),
        *f.spread("s_analysis", "The SD between analyses of one sample; empty where `analysis_source` is."),
        *f.spread("s_sampling", "The SD between samples of one target, without that of the analysis."),
        *f.spread("s_between", "The SD between targets, without that of the measurement."),
        *f.spread("s_measurement", "Sampling and analysis together."),
        *f.spread("s_total", "All three together."),
        _number("uncertainty_factor", "For `log`: exp(2 × s_measurement)."),
        _number("uncertainty_factor_sampling", "The same for s_sampling."),
        _number("uncertainty_factor_analysis", "The same for s_analysis."),
        _number("share_analysis_pct", "The share of the analysis in the total variance."),
        _number("share_sampling_pct", "The share of sampling."),
        _number("share_between_pct", "The share of the differences between targets."),
        _number("share_measurement_pct", "The share of sampling and analysis together."),
        Column("is_fit", "boolean", "Whether measurement makes at most 20 % of the total variance."),
        Column("analysis_source", "text", "Where s_analysis comes from: the `study` itself, or the laboratory's "
               "repeatability where most samples were analysed once.", choices=("study", "duplicates", "control")),
        f.flag("is_partly_classical", "Whether a robust variance fell to zero, and the classical one is used instead."),
        _number("dof", "The degrees of freedom of s_sampling."),
        f.STATUS,
        f.DOUBTS,
        f.KEY,
    ),
    key=(*f.SERIES_KEY, "estimator"),
)  # fmt: skip
