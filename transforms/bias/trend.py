"""A bias that changes with the level, as a straight line through the deviations in percent.

A bias of a + β·c, as from a wrong blank, is a line in 1/c. A bent calibration gives a line in c, or in log c.
"""

import polars as pl

from transforms.critical_values import student_t
from transforms.formulas import ratio

POWERS = (-1, 0, 1)
"""The powers of c that a line is tried in. 0 means the logarithm of c."""
FEWEST_DEVIATIONS = 3
SMALLEST_SPAN = 2
PLAIN_T = 4
EXTENDED_BY = 10
LEAST_RECOVERY = 0.02
_B, _C, _X, _WEIGHT = pl.col("b"), pl.col("c"), pl.col("x"), pl.col("trend_weight")


def _abscissa(c: pl.Expr) -> pl.Expr:
    return pl.when(pl.col("power") == 0).then(c.log()).otherwise(c.pow(pl.col("power")))


def fit_trends(rows: pl.DataFrame, confidence: float, offset_handicap: float = 0) -> pl.DataFrame:
    """The line that fits best, for each series where its slope is significant at this two-sided confidence.

    Each deviation `b`, at the concentration `c`, is weighted by its `variance`. `unexplained` is the mean square
    about the line beyond the deviations' `noise`, by their `weight`.
    """

    def mean(value: pl.Expr) -> pl.Expr:
        return (_WEIGHT * value).sum() / _WEIGHT.sum()

    n, line, weight = pl.len().cast(pl.Float64), ["series_id", "power"], pl.col("weight")
    points = (
        rows.select("series_id", _B, _C, "noise", weight, trend_weight=ratio(pl.lit(1.0), pl.col("variance")))
        .filter(_C > 0, _WEIGHT.is_not_null())
        .filter(((n >= FEWEST_DEVIATIONS) & (_C.max() >= SMALLEST_SPAN * _C.min())).over("series_id"))
        .join(pl.DataFrame({"power": POWERS}, {"power": pl.Float64}), how="cross")
        .with_columns(x=_abscissa(_C))
        .with_columns(dx=_X - mean(_X).over(line), db=_B - mean(_B).over(line))
        .with_columns(slope=(mean(pl.col("dx") * pl.col("db")) / mean(pl.col("dx").pow(2))).over(line))
        .with_columns(square=(pl.col("db") - pl.col("slope") * pl.col("dx")).pow(2))
    )
    chi_squared = pl.col("misfit") * (pl.col("n") - 2) + offset_handicap * (pl.col("power") < 0)
    misfit, t = pl.col("misfit").clip(lower_bound=1), pl.col("t")
    return (
        points.group_by(line)
        .agg(
            pl.col("slope").first(), n=n, lowest_c=_C.min(), highest_c=_C.max(), centre_x=mean(_X), centre_b=mean(_B),
            misfit=(_WEIGHT * pl.col("square")).sum() / (n - 2), total=_WEIGHT.sum(),
            reach=(_WEIGHT * pl.col("dx").pow(2)).sum(),
            unexplained=(weight * (pl.col("square") * n / (n - 2) - pl.col("noise"))).sum() / weight.sum(),
        )
        .sort(chi_squared.round_sig_figs(9), "power")
        .unique("series_id", keep="first")
        .with_columns(centre_variance=misfit / pl.col("total"), slope_variance=misfit / pl.col("reach"))
        .with_columns(t=pl.col("slope").abs() / pl.col("slope_variance").sqrt())
        .filter(t > student_t(pl.col("n") - 2, 0.5 + confidence / 2))
        .drop("n", "misfit", "total", "reach")
    )  # fmt: skip


def along_the_trend(true: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The line's bias at a true value, and its variance.

    Beyond its evidence the line is held constant. A clear trend (t > 4) is first followed for a further factor of 10.
    """
    reach = pl.when(pl.col("t") > PLAIN_T).then(EXTENDED_BY).otherwise(1)
    dx = _abscissa(true.clip(pl.col("lowest_c") / reach, pl.col("highest_c") * reach)) - pl.col("centre_x")
    return pl.col("centre_b") + pl.col("slope") * dx, pl.col("centre_variance") + pl.col("slope_variance") * dx.pow(2)


def recovery(bias_pct: pl.Expr) -> pl.Expr:
    """The ratio of a result to its true value, for a bias in percent."""
    return (1 + bias_pct / 100).clip(lower_bound=LEAST_RECOVERY)
