"""Interlaboratory studies: precision and outlier tests (ISO 5725-2), and robust statistics (ISO 13528)."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms import critical_values as critical
from transforms.formulas import NOISE, effective_dof, percent, ratio
from transforms.frame_types import Laboratories, Trials
from transforms.frame_types.studies import LABORATORIES, TRIALS
from transforms.qc_data.evidence import IS_USED

TRIAL = ["series_id", "study", "sample", "technique"]
LEVELS = {"5": 0.05, "1": 0.01}
_N, _MEAN, _VARIANCE, _P = pl.col("n_results"), pl.col("mean"), pl.col("variance"), pl.col("n_laboratories")


def algorithm_a(values: NDArray[np.float64]) -> tuple[float, float]:
    """The robust mean and SD by Algorithm A of ISO 13528.

    Values beyond 1.5 SD are drawn in to that limit, and the SD is multiplied by 1.134, until nothing changes. Here no
    value is that far out:

    >>> import numpy as np
    >>> algorithm_a(np.array([9.0, 10, 11]))
    (10.0, 1.134)
    """
    centre = float(np.median(values))
    spread = 1.483 * float(np.median(np.abs(values - centre))) or float(values.std(ddof=1))
    for _ in range(500):
        drawn_in = np.clip(values, centre - 1.5 * spread, centre + 1.5 * spread)
        before, centre, spread = (centre, spread), float(drawn_in.mean()), 1.134 * float(drawn_in.std(ddof=1))
        if np.allclose(before, (centre, spread), rtol=1e-12, atol=0):
            break
    return centre, spread


def analyse_trials(results: pl.DataFrame) -> tuple[Trials, Laboratories]:
    """One row a trial, and one a laboratory in it. Each sample is a trial as a whole, and for each technique."""
    cells = _cells(results.filter(IS_USED))
    trials = cells.group_by(TRIAL).agg(**_precision(), **_outlier_statistics(), means=_MEAN.sort())
    robust = [algorithm_a(means.to_numpy()) if len(means) > 2 else (None, None) for means in trials["means"]]
    trials = trials.hstack(pl.DataFrame(robust, {"robust_mean": pl.Float64, "robust_sd": pl.Float64}, orient="row"))
    p, n = pl.col("n_variances"), pl.col("usual_n")
    trials = trials.with_columns(
        *(
            percent(pl.col(name), pl.col("level")).alias(f"{name}_pct")
            for name in ("s_repeatability", "s_reproducibility")
        ),
        *(
            value.alias(f"{name}_critical_{suffix}")
            for suffix, alpha in LEVELS.items()
            for name, value in (
                ("cochran", critical.cochran(p, n, alpha)),
                ("grubbs", critical.grubbs(_P, alpha)),
                ("grubbs_double", critical.grubbs_double(_P, alpha)),
                ("mandel_h", critical.mandel_h(_P, alpha)),
                ("mandel_k", critical.mandel_k(p, n, alpha)),
            )
        ),
        u_robust_mean=1.25 * pl.col("robust_sd") / _P.sqrt(),
    )
    return TRIALS.only(trials), LABORATORIES.only(_laboratories(cells, trials))


def _cells(results: pl.DataFrame) -> pl.DataFrame:
    names = ("study", "sample", "technique", "laboratory")
    results = results.with_columns(
        pl.col(name).first().over("series_id", pl.col(name).str.to_lowercase()) for name in names
    )
    value = pl.col("value")
    cells = results.group_by(*TRIAL, "laboratory").agg(
        n_results=pl.len().cast(pl.Float64), mean=value.mean(), variance=value.var() * (value.min() != value.max())
    )
    return pl.concat([cells.with_columns(technique=pl.lit("")), cells.drop_nulls("technique")])


def _precision() -> dict[str, pl.Expr]:
    """s_r² is the pooled variance; s_L² = max(0, (s_d² − s_r²)/n̄); s_R² = s_r² + s_L². So s_R ≥ s_r."""
    p, total = pl.len() - 0.0, _N.sum()
    level = (_N * _MEAN).sum() / total
    within = ratio(((_N - 1) * _VARIANCE).sum(), total - p)
    between = ratio((_N * (_MEAN - level).pow(2)).sum(), p - 1)
    n0 = ratio(total - _N.pow(2).sum() / total, p - 1)
    s_r2 = within.fill_null(0)
    parts = ((between / n0).sqrt(), p - 1), (((1 - 1 / n0).clip(0) * within).sqrt(), total - p)
    return {
        "level": level,
        "n_laboratories": p,
        "n_results": total,
        "s_repeatability": within.sqrt(),
        "s_reproducibility": (s_r2 + ((between - s_r2) / n0).clip(lower_bound=0)).sqrt(),
        "dof": pl.when(between > s_r2).then(effective_dof(*parts)).when(total > p).then(total - p),
        "median": _MEAN.median(),
        "made": 1.483 * (_MEAN - _MEAN.median()).abs().median(),
        "niqr": 0.7413 * (_MEAN.quantile(0.75, "linear") - _MEAN.quantile(0.25, "linear")),
    }


def _outlier_statistics() -> dict[str, pl.Expr]:
    p = pl.len() - 0.0
    sd = pl.when(_MEAN.std() > NOISE * _MEAN.mean().abs()).then(_MEAN.std())

    def without_two(*, highest: bool) -> pl.Expr:
        return pl.when(p > 3).then(_MEAN.sort(descending=highest).slice(2).var() * (p - 3) / (sd.pow(2) * (p - 1)))

    return {
        "mean_of_means": _MEAN.mean(),
        "sd_of_means": sd,
        "mean_variance": _VARIANCE.mean(),
        "n_variances": _VARIANCE.count() - 0.0,
        "usual_n": _N.filter(_N > 1).mode().min(),
        "cochran": pl.when(_VARIANCE.count() > 1).then(ratio(_VARIANCE.max(), _VARIANCE.sum())),
        "grubbs_low": pl.when(p > 2).then((_MEAN.mean() - _MEAN.min()) / sd),
        "grubbs_high": pl.when(p > 2).then((_MEAN.max() - _MEAN.mean()) / sd),
        "grubbs_double_low": without_two(highest=False),
        "grubbs_double_high": without_two(highest=True),
    }


def _laboratories(cells: pl.DataFrame, trials: pl.DataFrame) -> pl.DataFrame:
    """Each laboratory's statistics and verdict. Grubbs' double test applies only if the single one finds nothing."""
    low, high = _MEAN.rank("min").over(TRIAL), _MEAN.rank("min", descending=True).over(TRIAL)
    no_single = pl.max_horizontal("grubbs_low", "grubbs_high") <= pl.col("grubbs_critical_1")

    def is_beyond(suffix: str) -> pl.Expr:
        cochran, single, double = (
            pl.col(f"{name}_critical_{suffix}") for name in ("cochran", "grubbs", "grubbs_double")
        )
        return pl.any_horizontal(
            (_VARIANCE.max().over(TRIAL) == _VARIANCE) & (pl.col("cochran") > cochran),
            *((rank == 1) & (pl.col(f"grubbs_{end}") > single) for rank, end in ((low, "low"), (high, "high"))),
            *(
                no_single & (rank <= 2) & (pl.col(f"grubbs_double_{end}") < double)
                for rank, end in ((low, "low"), (high, "high"))
            ),
        )

    verdict = pl.when(is_beyond("1")).then(pl.lit("outlier")).when(is_beyond("5")).then(pl.lit("straggler"))
    return (
        cells.join(trials.drop("n_results", "means"), on=TRIAL)
        .with_columns(
            sd=_VARIANCE.sqrt(),
            mandel_h=(_MEAN - pl.col("mean_of_means")) / pl.col("sd_of_means"),
            mandel_k=ratio(_VARIANCE, pl.col("mean_variance")).sqrt(),
            verdict=verdict.otherwise(pl.lit("ok")),
        )
        .sort(*TRIAL, "laboratory")
    )
