"""A series' calculation, step by step, as an assessor would check it by hand."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

Row = Mapping[str, Any]
Section = tuple[str, list[str]]
TABLES = (
    "data_summary", "precision", "bias", "uncertainty", "range_models", "uncertainty_curves", "approaches",
    "approach_availability", "budget_inputs",
)  # fmt: skip

_ESTIMATORS = {"pooled": "√(Σd²/2n)", "range": "mean|d|/1.128", "difference_sd": "SD(d)/√2"}
_FORMS = {
    "proportional": "U = {b}·c",
    "linear": "U = {a} + {b}·c",
    "variance": "U² = {a2} + {b2}·c²",
    "power": "U = {a}·c^{b}",
}


def figure(number: float | None) -> str:
    return "–" if number is None else f"{number:.4g}" if abs(number) < 9999 else f"{number:.0f}"


class Explanation:
    """`tables` holds one series' rows of each of TABLES. `translate` gives a phrase in the reader's language."""

    def __init__(
        self, tables: Mapping[str, list[Any]], translate: Callable[[str], str] = str, decimal_mark: str = "."
    ) -> None:
        self.tables, self.translate, self.decimal_mark = tables, translate, decimal_mark
        self.unit = f" {tables['uncertainty'][0]['unit']}".rstrip()

    def sections(self) -> list[Section]:
        steps = (
            ("Data", self._data()),
            ("Precision", self._precision()),
            ("Bias", self._bias()),
            ("Combined uncertainty", self._combined()),
            ("Over the range", self._curve()),
            ("Other approaches", self._others()),
        )
        return [(self.translate(title), lines) for title, step in steps if (lines := list(step))]

    def _number(self, number: float | None) -> str:
        return figure(number).replace(".", self.decimal_mark)

    def _say(self, template: str, *values: object) -> str:
        return self.translate(template).format(
            *(self._number(v) if v is None or isinstance(v, float) else v for v in values)
        )

    def _formula(self, text: str) -> str:
        return "  " + text.replace(".", self.decimal_mark)

    def _both(self, row: Row, name: str) -> str:
        """A figure in the series' unit and in percent, as far as each is known."""
        absolute, percent = row[name], row[f"{name}_pct"]
        if absolute is None:
            return "–" if percent is None else f"{self._number(percent)} %"
        return self._number(absolute) + self.unit + ("" if percent is None else f" ({self._number(percent)} %)")

    def _place(self, row: Row) -> str:
        if row.get("range_from") is not None:
            return self._say("From {} to {}", row["range_from"], row["range_to"]) + self.unit
        if row["level"] is None:
            return self.translate("At any level")
        return self._say("At {}", row["level"]) + self.unit + (f" ({row['material']})" if row["material"] else "")

    def _data(self) -> Iterator[str]:
        for row in self.tables["data_summary"]:
            kind, reason = self.translate(row["kind"].replace("_", " ")), row["unused_reason"]
            period = self._say(", {} to {}", str(row["first_measured_at"])[:10], str(row["last_measured_at"])[:10])
            fate = (
                self._say("left out ({})", self.translate(reason.replace("_", " ")))
                if reason
                else self.translate("used")
            )
            yield self._say("{}: {} {}", kind, row["n_rows"], fate) + (period if row["first_measured_at"] else "")

    def _precision(self) -> Iterator[str]:
        for row in self.tables["precision"]:
            if not row["is_selected"] or row["level"] is None:
                continue
            if row["source"] == "duplicates":
                name = f"s_{row['conditions']}"
                yield self._say("{} duplicate pairs ({})", row["n_runs"], self.translate(row["conditions"]))
                yield self._formula(f"s_dup = {_ESTIMATORS[row['estimator']]} = ") + self._both(row, name)
                continue
            yield (
                self._say(
                    "{}: {} results in {} runs, mean {}", row["material"], row["n_results"], row["n_runs"], row["level"]
                )
                + self.unit
            )
            if row["calculation"]:
                yield self._formula(f"{row['calculation']} = ") + self._both(row, "s_intermediate")

    def _bias(self) -> Iterator[str]:
        for row in self.tables["bias"]:
            near = "near this level" if row["is_local"] else "at all levels"
            yield self._say(
                "{}, {}: {} results {}, mean bias {}",
                self._place(row),
                self.translate(row["source"]),
                row["n"],
                self.translate(near),
                self._both(row, "mean_bias"),
            )
            yield self._formula(f"{row['calculation']} = ") + self._both(row, "u_bias")
            if row["is_selected"]:
                yield "  " + self._say("Chosen: {}", self.translate(row["choice"]))

    def _combined(self) -> Iterator[str]:
        for row in self.tables["uncertainty"]:
            yield self._say("{}, approach {}: {}", self._place(row), row["approach"], self.translate(row["status"]))
            if row["precision_calculation"]:
                yield self._formula(f"{row['precision_calculation']} = ") + self._both(row, "u_rw")
            if row["bias_source"] == "none":
                yield "  " + self.translate("u(bias) = 0, because the method defines its measurand")
            if row["status"] == "incomplete":
                yield "  " + self.translate("A component is missing, so there is no U. See the findings.")
                continue
            if row["approach"] == "budget":
                yield from self._budget()
            yield self._formula(f"{row['calculation']} = ") + self._both(row, "u_c")
            yield self._formula(f"U = {figure(row['coverage_factor'])} × u_c = ") + self._both(row, "expanded_u")
            if row["correction_factor"]:
                yield "  " + self._say("This holds for results multiplied by {}", row["correction_factor"])

    def _budget(self) -> Iterator[str]:
        for row in self.tables["budget_inputs"]:
            values = (row[name] for name in ("budget", "input", "value", "u", "sensitivity", "share_pct"))
            yield "  " + self._say("{}: {} = {}, u = {}, sensitivity {}, share {} %", *values)

    def _curve(self) -> Iterator[str]:
        for row in self.tables["range_models"]:
            a, b = row["param_a"] or 0.0, row["param_b"]
            form = _FORMS[row["model"]].format(a=figure(a), b=figure(b), a2=figure(a * abs(a)), b2=figure(b * abs(b)))
            verdict = "selected" if row["is_selected"] else "accepted" if row["is_accepted"] else "not accepted"
            yield self._say(
                "{} ({}): {}; worst gap {} %; {}",
                self.translate(row["model"]),
                self.translate(row["fit"]),
                self._formula(form).strip(),
                row["worst_gap_pct"],
                self.translate(verdict),
            )
        ways = {piece["derived_from"] for piece in self.tables["uncertainty_curves"]}
        notes = {
            "model": (
                "Of the accepted models, the one with the smallest worst gap is selected, unless the settings pin one."
            ),
            "interpolated": "Between levels, U is interpolated.",
            "range": "Each range has one figure.",
            "carried_below": "Below the lowest level, its absolute U holds.",
            "carried_above": "Above the highest level, its relative U holds (its absolute U, on an absolute basis).",
        }
        yield from (self.translate(note) for way, note in notes.items() if way in ways)

    def _others(self) -> Iterator[str]:
        for row in self.tables["approaches"]:
            if not row["is_selected"]:
                yield self._say(
                    "{}, approach {}: U = {}", self._place(row), row["approach"], self._both(row, "expanded_u")
                )
