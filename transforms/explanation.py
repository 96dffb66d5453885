"""Each series' calculation, step by step, as an assessor would check it by hand."""

from collections.abc import Mapping

import polars as pl

from contracts.language import translatable
from contracts.language.messages import split_template
from transforms.reporting.sampling_notes import SAMPLING_NOTES
from transforms.wording import figure

TABLES = (
    "data_summary",
    "precision",
    "bias",
    "uncertainty",
    "range_models",
    "uncertainty_curves",
    "approaches",
    "budget_inputs",
    "sampling_uncertainty",
)

_ESTIMATORS = {"pooled": "√(Σd²/2n)", "range": "mean|d|/1.128", "difference_sd": "SD(d)/√2"}
CURVE_NOTES = {
    "model": translatable(
        "Of the accepted models, the one with the smallest worst gap is selected, unless the settings pin one."
    ),
    "interpolated": translatable("Between levels, U is interpolated."),
    "range": translatable("Each range has one figure."),
    "carried_below": translatable("Below the lowest level, its absolute U holds."),
    "detection_limit": translatable("Far below the lowest level, U² = (k·s₀)² + (U%·c)², where s₀ is LOD/3 or LOQ/10."),
    "carried_above": translatable(
        "Above the highest level, its relative U holds (its absolute U, on an absolute basis)."
    ),
}
_UNIT = pl.when(pl.col("unit") != "").then(" " + pl.col("unit")).otherwise(pl.lit(""))


class Explanation:
    """`tables` holds the published TABLES, each with a `series_id`. `phrases` translates from English."""

    def __init__(self, tables: Mapping[str, pl.DataFrame], phrases: Mapping[str, str], decimal_mark: str = ".") -> None:
        self.tables, self.phrases, self.decimal_mark = tables, phrases, decimal_mark

    def sections(self) -> pl.DataFrame:
        """`series_id`, `section` and its `text`, in order. A line that starts with spaces belongs to the one above."""
        steps = (
            (self.t("Data"), [self._data()]),
            (self.t("Precision"), [self._precision()]),
            (self.t("Bias"), [self._bias()]),
            (self.t("Sampling"), [self._sampling()]),
            (self.t("Combined uncertainty"), [self._budget(), self._combined()]),
            (self.t("Over the range"), [self._models(), self._curve(), self._support()]),
            (self.t("Other approaches"), [self._others()]),
        )
        lines = pl.concat(part.with_columns(section=pl.lit(title)) for title, parts in steps for part in parts)
        sections = lines.group_by("series_id", "section", maintain_order=True).agg("text")
        return sections.with_columns(pl.col("text").list.join("\n"))

    def t(self, phrase: str) -> str:
        return self.phrases.get(phrase, phrase)

    def say(self, template: str, *values: pl.Expr | str) -> pl.Expr:
        texts, order = split_template(self.t(template))
        return pl.format("{}".join(texts), *(values[index] for index in order))

    def _word(self, column: str) -> pl.Expr:
        return pl.col(column).replace(dict(self.phrases)).str.replace_all("_", " ")

    def _in_mark(self, text: pl.Expr) -> pl.Expr:
        return text if self.decimal_mark == "." else text.str.replace_all(".", self.decimal_mark, literal=True)

    def _number(self, number: pl.Expr | str) -> pl.Expr:
        return self._in_mark(figure(number))

    def _both(self, name: str) -> pl.Expr:
        """A figure in the series' unit and in percent, as far as each is known."""
        absolute, percent = self._number(name) + _UNIT, self._number(f"{name}_pct") + " %"
        return pl.coalesce(pl.format("{} ({})", absolute, percent), absolute, percent)

    def _worked(self, formula: pl.Expr, name: str) -> pl.Expr:
        """A line with a formula and its result. On a log basis both are in log10."""
        in_log = self.say("{} in log10", self._number(pl.coalesce(pl.selectors.matches(f"^{name}_log$"), None)))
        return pl.format("  {} = {}", self._in_mark(formula), pl.coalesce(in_log, self._both(name)))

    def _place(self) -> pl.Expr:
        span = self.say("From {} to {}", self._number("range_from"), self._number("range_to").fill_null("∞")) + _UNIT
        level = self.say("At {}", self._number("level")) + _UNIT + pl.format(" ({})", "material").fill_null("")
        return pl.coalesce(span, level, pl.lit(self.t("At any level")))

    def _lines(self, table: str, *lines: pl.Expr, where: pl.Expr | None = None) -> pl.DataFrame:
        rows = self.tables[table].lazy().filter(pl.lit(True) if where is None else where)
        return rows.select("series_id", text=pl.concat_str(lines, separator="\n", ignore_nulls=True)).collect()

    def _data(self) -> pl.DataFrame:
        count = pl.coalesce(
            self.say("{} left out ({})", "n_rows", self._word("unused_reason")), self.say("{} used", "n_rows")
        )
        period = self.say(", {} to {}", pl.col("first_measured_at").dt.date(), pl.col("last_measured_at").dt.date())
        return self._lines("data_summary", self.say("{}: {}", self._word("kind"), count) + period.fill_null(""))

    def _precision(self) -> pl.DataFrame:
        formula = "s_dup = " + pl.col("estimator").replace(_ESTIMATORS)
        of_pairs = pl.coalesce(self._worked(formula, "s_repeatability"), self._worked(formula, "s_intermediate"))
        return self._lines(
            "precision",
            self.say(
                "{}: n = {}, runs = {}, mean {}", "material", "n_results", "n_runs", self._number("level") + _UNIT
            ),
            self._worked(pl.col("calculation"), "s_intermediate"),
            "  " + self.say("Lots: {}; SD between them {}", self._word("lots"), self._both("s_between_lots")),
            self.say("Duplicates ({}): pairs = {}", self._word("conditions"), "n_runs"),
            pl.when(pl.col("source") == "duplicates").then(of_pairs),
            where=pl.col("is_selected") & pl.col("level").is_not_null(),
        )

    def _bias(self) -> pl.DataFrame:
        reach = pl.when("is_local").then(pl.lit(self.t("near this level"))).otherwise(pl.lit(self.t("at all levels")))
        return self._lines(
            "bias",
            self.say(
                "{}, {}: n = {} {}, mean bias {}",
                self._place(),
                self._word("source"),
                "n",
                reach,
                self._both("mean_bias").fill_null("–"),
            ),
            self._worked(pl.col("calculation"), "u_bias"),
            "  " + self.say("Chosen: {}", self._word("choice")),
        )

    def _sampling(self) -> pl.DataFrame:
        if "sampling_uncertainty" not in self.tables:
            return pl.DataFrame(schema=self._data().schema)

        def component(name: str) -> pl.Expr:
            in_logs = self.say("{} in natural logarithms ({} %)", self._number(name), self._number(f"{name}_pct"))
            return f"  {name} = " + pl.when(estimator="log").then(in_logs).otherwise(self._both(name))

        counts = ("n_targets", "n_samples", "n_results")
        source = pl.when(pl.col("analysis_source") != "study").then(self._word("analysis_source"))
        return self._lines(
            "sampling_uncertainty",
            self.say("Estimator {}: {} targets, {} samples, {} results", self._word("estimator"), *counts),
            *map(component, ("s_analysis", "s_sampling", "s_measurement", "s_between")),
            "  " + self.say("s_analysis is the laboratory's own repeatability ({}).", source),
            "  " + self.say("Measurement makes {} % of the total variance.", self._number("share_measurement_pct")),
            where=pl.col("is_selected"),
        )

    def _budget(self) -> pl.DataFrame:
        numbers = map(self._number, ("value", "u", "sensitivity", "share_pct"))
        line = self.say("{}: {} = {}, u = {}, sensitivity {}, share {} %", "budget", "input", *numbers)
        chosen = self.tables["uncertainty"].filter(pl.col("approach") == "budget")["series_id"]
        return self._lines("budget_inputs", line, where=pl.col("series_id").is_in(chosen.implode()))

    def _combined(self) -> pl.DataFrame:
        def note(holds: pl.Expr, text: str) -> pl.Expr:
            return pl.when(holds).then(pl.lit(f"  {text}"))

        return self._lines(
            "uncertainty",
            self.say("{}, approach {}: {}", self._place(), "approach", self._word("status")),
            "  " + self.say("Doubts: {}", "doubts"),
            self._worked(pl.col("precision_calculation"), "u_rw"),
            note(pl.col("bias_source") == "none", self.t("u(bias) = 0, because the method defines its measurand")),
            note(
                pl.col("status") == "incomplete", self.t("A component is missing, so there is no U. See the findings.")
            ),
            self._worked(pl.col("calculation"), "u_c"),
            self._worked(pl.format("U = {} × u_c", figure("coverage_factor")), "expanded_u"),
            pl.when(pl.col("basis") == "log").then(
                "  "
                + self.say(
                    "The interval runs from result/{} to result × {}. Its wider half is {}.",
                    *[self._number("uncertainty_factor")] * 2,
                    self._both("expanded_u"),
                )
            ),
            note(
                pl.col("approach") == "iso_19036",
                self.t("ISO 19036, from transcriptions: no term for bias. A lookup adds each count's own terms."),
            ),
            pl.when((pl.col("curve_u") / pl.col("expanded_u") - 1).abs() > 1e-4).then(
                "  " + self.say("The range model, and so a lookup, gives {}", self._both("curve_u"))
            ),
            *(
                note(
                    pl.col("includes_sampling").eq_missing(includes) & (pl.col("status") != "incomplete"), self.t(text)
                )
                for includes, text in SAMPLING_NOTES.items()
            ),
            "  " + self.say("Incerta's own rules used here: {}", "own_rules"),
            "  " + self.say("This holds for results multiplied by {}", self._number("correction_factor")),
        )

    def _models(self) -> pl.DataFrame:
        a, b, model = pl.col("param_a"), pl.col("param_b"), pl.col("model")
        form = (
            pl.when(model == "proportional").then(pl.format("U = {}·c", figure(b)))
            .when(model == "linear").then(pl.format("U = {} + {}·c", figure(a), figure(b)))
            .when(model == "variance").then(pl.format("U² = {} + {}·c²", figure(a * a.abs()), figure(b * b.abs())))
            .otherwise(pl.format("U = {}·c^{}", figure(a), figure(b)))
        )  # fmt: skip
        verdict = (
            pl.when("is_selected").then(pl.lit(self.t("selected")))
            .when("is_accepted").then(pl.lit(self.t("accepted")))
            .otherwise(pl.lit(self.t("not accepted")))
        )  # fmt: skip
        gap = self._number("worst_gap_pct").fill_null("–")
        return self._lines(
            "range_models",
            self.say(
                "{} ({}): {}; worst gap {} %; {}",
                self._word("model"),
                self._word("fit"),
                self._in_mark(form),
                gap,
                verdict,
            ),
        )

    def _curve(self) -> pl.DataFrame:
        notes = pl.col("derived_from").replace({way: self.t(note) for way, note in CURVE_NOTES.items()})
        is_carried = pl.col("derived_from").str.starts_with("carried") & pl.coalesce(
            pl.selectors.matches("^is_log$"), False
        )
        notes = (
            pl.when(is_carried)
            .then(pl.lit(self.t("Beyond the levels, the nearest one's factor holds.")))
            .otherwise(notes)
        )
        return self._lines("uncertainty_curves", notes, where=pl.col("derived_from").is_not_null()).unique(
            maintain_order=True
        )

    def _support(self) -> pl.DataFrame:
        ends = (self._number("supported_from"), self._number("supported_to") + _UNIT)
        return self._lines(
            "uncertainty_curves",
            self.say("The QC data supports U from {} to {}. Outside that it is provisional.", *ends),
            self.say("A result under the LOQ, {}, is reported as under it.", self._number("loq") + _UNIT),
            where=pl.col("concentration_from").is_null() & pl.col("supported_to").is_not_null(),
        )

    def _others(self) -> pl.DataFrame:
        line = self.say("{}, approach {}: {}", self._place(), "approach", "U = " + self._both("expanded_u"))
        return self._lines("approaches", line, where=~pl.col("is_selected"))
