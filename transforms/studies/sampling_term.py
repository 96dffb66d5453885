"""Sampling as a term of u_c, for the series whose settings ask for it.

Only s_sampling is added: the repeatability of the analysis is in u(Rw) already.
"""

from dataclasses import dataclass

import polars as pl

from transforms.doubts.doubt import SCHEMA
from transforms.doubts.marking import with_doubts
from transforms.doubts.sampling import KIND, sampling_doubts
from transforms.formulas import effective_dof, quadrature
from transforms.frame_types import (
    BudgetInputs,
    Doubts,
    ExtraTerms,
    LabSeries,
    Repeatability,
    SamplingEstimates,
    SamplingTerms,
    TypedSampling,
)
from transforms.frame_types.studies import SAMPLING_TERMS
from transforms.levels import absolute
from transforms.log_axis import LN10, from_axis, log_series
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import among
from transforms.studies.sampling import sampling_uncertainty
from transforms.wording import worked

_SAMPLING = "sampling|[ée]chantillonnage|pr[ée]l[èe]vement|proben?nahme|muestreo|campionamento|monstername|bemonstering"
_IN_THE_LAB = rf"(sub|sous|sotto|auto|lab\w*)[\s_-]*({_SAMPLING})"


@dataclass
class Sampling:
    """What the sampling duplicates show, and what that adds to u_c."""

    estimates: SamplingEstimates | None
    """None for a laboratory without usable sampling duplicates."""
    doubts: Doubts
    typed: TypedSampling
    terms: SamplingTerms

    def doubts_on_u(self, others: Doubts) -> Doubts:
        """All the doubts that apply to U. Those about sampling duplicates apply only where U includes sampling."""
        return pl.concat([others, self.doubts]).filter(pl.col("kind").ne_missing(KIND) | among(self.terms))

    def tables(self, others: Doubts) -> dict[str, pl.DataFrame]:
        if self.estimates is None:
            return {}
        own = pl.concat([others.filter(kind=KIND), self.doubts])
        return {"sampling_uncertainty": with_doubts(self.estimates, own, "level")}


def study_sampling(
    evidence: Evidence,
    repeatability: Repeatability,
    extra_terms: ExtraTerms,
    budget_inputs: BudgetInputs,
    series: LabSeries,
) -> Sampling:
    rows, estimates, doubts = evidence[KIND], None, pl.DataFrame(schema=SCHEMA)
    if "is_log" in series.columns:
        series = series.with_columns(basis=pl.when("is_log").then(pl.lit("log")).otherwise("basis"))
    if rows.height and rows.filter(IS_USED).height:
        estimates = sampling_uncertainty(
            rows, _in_unit(_with_test_portions(repeatability, extra_terms), series), series
        )
        doubts = sampling_doubts(estimates, rows)
    typed = _typed(extra_terms, budget_inputs, series)
    wanted = series.filter("include_sampling").select("series_id", "basis")
    terms = _terms(wanted, estimates, typed) if wanted.height else pl.DataFrame(schema=SAMPLING_TERMS.schema)
    return Sampling(estimates=estimates, doubts=doubts, typed=typed, terms=terms)


def _with_test_portions(repeatability: Repeatability, extra_terms: ExtraTerms) -> pl.DataFrame:
    """Add the homogeneity study's terms to a control's repeatability.

    Field duplicates differ by their test portions too, and a control does not. Those terms are in u_c already, so they
    must be subtracted from sampling together with the repeatability.
    """
    portions = extra_terms.filter(pl.col("name").is_in(["heterogeneity", "preparation"]))
    sums = portions.group_by("series_id").agg(pl.col("u", "u_pct").pow(2).sum(), own_source=pl.lit("control"))
    u2, u2_pct, hundredth = pl.col("u").fill_null(0), pl.col("u_pct").fill_null(0), pl.col("own_level") / 100
    more = u2 + u2_pct * hundredth.pow(2)
    return repeatability.join(sums, on=["series_id", "own_source"], how="left").with_columns(
        own=(pl.col("own").pow(2) + more).sqrt(), own_pct=(pl.col("own_pct").pow(2) + more / hundredth.pow(2)).sqrt()
    )


def _in_unit(repeatability: Repeatability, series: LabSeries) -> pl.DataFrame:
    """Convert the repeatability of log series from log10 to their unit, which is that of the sampling duplicates."""
    share, level = ((pl.col("own") * LN10).pow(2).exp() - 1).sqrt(), from_axis(pl.col("own_level"))
    columns = {"own_level": level, "own": share * level, "own_pct": 100 * share}
    is_log = among(log_series(series))
    return repeatability.with_columns(
        pl.when(is_log).then(new).otherwise(name).alias(name) for name, new in columns.items()
    )


def _typed(extra_terms: ExtraTerms, budget_inputs: BudgetInputs, series: LabSeries) -> TypedSampling:
    """The extra components, and inputs of a budget in use, whose name means sampling but not subsampling."""
    inputs = budget_inputs.filter(among(series.filter(approach="budget"))).select("series_id", name="input")
    terms, name = pl.concat([extra_terms.select("series_id", "name"), inputs]), pl.col("name").str.to_lowercase()
    named = terms.filter(name.str.contains(_SAMPLING), ~name.str.contains(_IN_THE_LAB))
    return named.group_by("series_id").agg(typed=pl.col("name").min())


def _terms(wanted: pl.DataFrame, estimates: SamplingEstimates | None, typed: TypedSampling) -> SamplingTerms:
    figures = dict.fromkeys(("level", "s_sampling", "s_sampling_pct", "dof"), pl.Float64)
    if estimates is None:
        estimates = pl.DataFrame(
            schema={"series_id": pl.Int32, "estimator": pl.String, "is_selected": pl.Boolean, **figures}
        )
    is_absolute, s, s_pct = pl.col("basis") != "relative", pl.col("s_sampling"), pl.col("s_sampling_pct")
    lack = (
        pl.when(pl.col("typed").is_not_null()).then(pl.lit("typed"))
        .when(~among(estimates)).then(pl.lit("targets"))
        .when(pl.col("estimator").is_null()).then(pl.lit("logarithms"))
        .when(s.is_null()).then(pl.lit("repeatability"))
        .when((pl.col("basis") != "absolute") & s_pct.is_null()).then(pl.lit("level"))
    )  # fmt: skip
    in_unit = pl.when(estimator="log").then(s_pct * pl.col("level") / 100).otherwise(s)
    in_unit = pl.when(basis="log").then((s_pct / 100).pow(2).log1p().sqrt() / LN10).otherwise(in_unit)
    selected = estimates.filter("is_selected").select("series_id", "estimator", *figures)
    return (
        wanted.join(typed, on="series_id", how="left")
        .join(selected, on="series_id", how="left")
        .select(
            "series_id",
            "typed",
            lack=lack,
            term=pl.when(lack.is_null() & is_absolute).then(in_unit),
            term_pct=pl.when(lack.is_null() & ~is_absolute).then(s_pct),
            term_dof="dof",
        )
    )


def with_sampling(levels: pl.DataFrame, sampling: Sampling | None) -> pl.DataFrame:
    """Add the sampling term to u_c and to u_extra. A series that asks for the term and lacks it gets no u_c.

    `includes_sampling` is also true where the lab has entered such a term itself, except for a validation study's
    figure.
    """
    is_typed = among(sampling.typed) & (pl.col("approach") != "validation") if sampling else pl.lit(False)
    levels = levels.with_columns(includes_sampling=is_typed, u_sampling=pl.lit(None, pl.Float64))
    if not sampling or (terms := sampling.terms).is_empty():
        return levels
    is_asked, u_c, u = among(terms), pl.col("u_c"), pl.col("u_sampling")

    def where_asked(**columns: pl.Expr) -> list[pl.Expr]:
        return [pl.when(is_asked).then(new).otherwise(name).alias(name) for name, new in columns.items()]

    step = worked(";  + u_sampling: √({}² + {}²)", u_c, u)
    return (
        levels.join(terms.drop("typed", "lack"), on="series_id", how="left", maintain_order="left")
        .with_columns(
            u_sampling=pl.coalesce(pl.when(pl.col("level").is_not_null()).then("term"), absolute(pl.col("term_pct")))
        )
        .with_columns(
            *where_asked(
                calculation=pl.concat_str("calculation", step, ignore_nulls=True),
                u_extra=pl.when(u.is_not_null()).then(quadrature(pl.col("u_extra"), u)).otherwise("u_extra"),
                u_c=quadrature(u_c, u),
                dof=effective_dof((u_c, pl.col("dof")), (u, pl.col("term_dof"))),
                includes_sampling=u.is_not_null(),
            )
        )
        .drop("term", "term_pct", "term_dof")
    )
