"""From a table to the `[[sources]]` block that reads it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from contracts.errors import UsageError
from contracts.inputs import KINDS
from contracts.language import Message, Word, joined
from contracts.settings.reading import Dialect
from contracts.settings.sources import Route as RouteModel
from contracts.settings.sources import mappable
from transforms.cells.dates import look_like_dates, parse_dates
from transforms.cells.words import hints_at, tokens
from transforms.importing.analytes import known_as
from transforms.importing.guessing.across import routes_across, samples_across
from transforms.importing.guessing.columns import Column, is_any_unit
from transforms.importing.guessing.families import for_each_group
from transforms.importing.guessing.field_duplicates import field_routes, lab_or_field
from transforms.importing.guessing.laboratories import STUDY, ask_for_laboratory, other_laboratories, study_routes
from transforms.importing.guessing.leftovers import overlooked, rows_left, sort_the_rest
from transforms.importing.guessing.levels import with_levels
from transforms.importing.guessing.recognition import find_unit, recognise_columns
from transforms.importing.guessing.repeated import repeated_samples
from transforms.importing.guessing.results import Results, find_results
from transforms.importing.guessing.roles import EXACT, JUST, NOT, Roles, fitting, grade, has_unit, listed, rank
from transforms.importing.guessing.routes import Route, Router
from transforms.importing.guessing.side_columns import (
    nominal_levels,
    repeats,
    routes_of_repeats,
    routes_of_runs,
    runs_across,
)
from transforms.importing.guessing.sorting import Sorting, sort_rows
from transforms.importing.guessing.table import Label, Table
from transforms.importing.questions import Dialogue, NoQcData, Question, meant_by

_UNANSWERED = "?"
_SHARED = ("analyte", "method", "matrix", "fraction", "unit", "qualifier", "status", "excluded", "result_id",
           "operator", "instrument", "reporting_limit", "detection_limit")  # fmt: skip
"""The columns that every route reads alike."""


@dataclass
class Description:
    source: dict[str, Any] = field(default_factory=dict)
    """Its keys, but for those that say which files it reads."""
    remarks: list[str] = field(default_factory=list)
    is_for_one_file: bool = False
    """It holds an answer that another file of this layout would not share."""


def describe(table: Table, dialogue: Dialogue) -> Description:
    roles = recognise_columns(table, dialogue)
    own_laboratory = ask_for_laboratory(roles)
    runs = runs_across(roles)
    samples = [] if runs else samples_across(roles)
    results = Results(runs or samples, {"ignore": ["*"]}) if runs or samples else find_results(roles)
    if not results.columns and not roles["recovery_pct"]:
        raise NoQcData(
            Message("no column of results was found in it. If it has one, name it: --answer column.value=HEADER")
        )
    find_unit(roles)
    draft = _Draft(roles, results)
    draft.is_for_one_file = bool(samples and not roles["measured_at"])
    if samples:
        routes = routes_across(roles, samples, draft.router.remarks)
    elif own_laboratory == STUDY:
        routes, draft.is_for_one_file = study_routes(roles), True
    else:
        routes = draft.runs(runs) if runs else for_each_group(roles, draft.routes())
    draft.complete(routes)
    if not (samples or runs or draft.constants.get("analyte") == _UNANSWERED):
        routes = with_levels(roles, results, routes, draft.router.translate.get("material", {}))
    routes = [*other_laboratories(roles, own_laboratory), *routes]
    known = {name for route in routes if route["kind"] != "skip" for name in mappable(RouteModel(**_filled(route)))}
    source = {
        "header_row": table.header_row if not table.header_row or draft.is_anchored or table.names_row else None,
        "names_row": table.names_row,
        "units_in_headers": table.units_in_headers or None,
        "only_named": True,
        **results.keys,
        "columns": {name: text for name, text in draft.columns.items() if name in known},
        "constants": draft.constants,
        "translate": _filled(draft.router.translate),
        "routes": list(map(_filled, routes)),
    }
    if len(routes) == 1 and not (routes[0].get("where") or "pairs" in routes[0]):
        source |= {key: source[key] | routes[0].get(key, {}) for key in ("columns", "constants")}
        source |= {"kind": routes[0]["kind"], "routes": None}
    return Description(_filled(source), draft.router.remarks, draft.is_for_one_file)


def _filled(keys: dict[str, Any]) -> dict[str, Any]:
    """Without the empty keys. An empty `pairs` is kept, as it means that rows are paired by their sample's name."""
    return {key: value for key, value in keys.items() if value not in (None, {}, []) or key == "pairs"}


class _Draft:
    def __init__(self, roles: Roles, results: Results) -> None:
        self.roles, self.results, self.table = roles, results, roles.table
        self.columns = roles.named(**{role: role for role in _SHARED}) | results.named
        self.constants: dict[str, Any] = {}
        self.router = Router(roles, results, Sorting(), remarks=[*results.remarks])
        self.is_for_one_file = self.is_anchored = False

    def routes(self) -> list[Route]:
        roles, results = self.roles, self.results
        if not results.are_pairs and (pt := self._pt()):
            return pt
        numbers = roles.free(lambda column: column.is_number and not hints_at(column.header, "not_value"))
        if not roles.is_wide:
            roles.give("target_value", fitting("added", numbers, EXACT) or fitting("target_value", numbers))
            roles.give("target_value", fitting("assigned_value", numbers))
        if results.are_pairs and not self._names_controls():
            return [{"kind": "duplicate_pairs", "columns": roles.named(sample="name") | self._exact("duplicate_pairs")}]
        if results.are_pairs:
            results.keys["across"] = [self.columns.pop(name) for name in results.named]
        self.router.sorting = sorting = sort_rows(roles, results)
        from_the_field = field_routes(roles, results, sorting)
        has_qc = sorting.has_qc() or any(route["kind"] != "skip" for route in from_the_field)
        couples = repeats(roles.numbers()) if "wide" in results.keys else []
        if couples and not has_qc:
            results.keys = {}
            return routes_of_repeats(roles, couples)
        if couples:
            text = Message("Check: {} may hold duplicates, and is not read.", [second.name for _, second in couples])
            self.router.remarks.append(text)
        if has_qc:
            routes = self.router.routes()
            at = bool(sorting.cells["skip"])  # after what a person said to skip
            routes[at:at] = from_the_field
            by_name = replace(self.router, sorting=sort_the_rest(roles, results, sorting)).routes()
            routes += lab_or_field(self.router, by_name)
            if all(route["kind"] == "skip" for route in routes):
                raise NoQcData(Message("all its QC rows would be skipped ({})", joined(" ", self.router.remarks)))
            if all(route["kind"] != "duplicate_pairs" for route in routes):
                routes += repeated_samples(self.router, rows_left(roles, sorting, routes))
            self.router.remarks += overlooked(roles, rows_left(roles, sorting, routes))
            return routes
        target = roles["target_value"]
        if roles["native"] or not results.columns or (target and grade(target.header, "added") < NOT):
            self.router.sorting = Sorting()
            return self.router.spikes({})
        has_samples = sorting.column and len(self.table.values(sorting.column)) > 1
        if has_samples and (routes := repeated_samples(self.router, rows_left(roles, sorting, []))):
            return [*self.router.routes(), *routes]
        if has_samples and sorting.column and not sorting.column.is_number:
            raise NoQcData(
                Message(
                    'no controls, duplicates, spikes or PT results were found in it: no value of "{}" '
                    "names one or comes back. If it has some, say which: --answer type.NAME=control",
                    sorting.column.name,
                )
            )
        self.router.sorting = Sorting()
        return self.router.controls({}, self._one_material())

    def runs(self, runs: list[Column]) -> list[Route]:
        self.roles.give("target_value", nominal_levels(self.roles, runs))
        is_told_by_level = self.roles["target_value"] and not self.roles["name"]
        material = {"constants": {"material": "Level"}} if is_told_by_level else self._one_material()
        return routes_of_runs(self.roles, runs, material)

    def _names_controls(self) -> bool:
        name = self.roles["name"]
        is_long = len(self.results.columns) == 2 and "*" not in self.results.named["value_1"]
        return bool(name and is_long and grade(name.header, "material") <= JUST)

    def _exact(self, kind: str) -> dict[str, str]:
        """The kind's other columns, where they have their usual headers."""
        for column in KINDS[kind].own_columns:
            if not column.name.startswith("value"):
                self.roles.give(column.name, fitting(column.name, self.roles.free(), EXACT))
        return self.roles.named(**{c.name: c.name for c in KINDS[kind].own_columns if not c.name.startswith("value")})

    def _pt(self) -> list[Route]:
        """The routes of a PT table. Rounds or participants tell it from a control chart with a target and z-scores."""
        roles = self.roles
        numbers = roles.free(lambda column: column.is_number)
        assigned = fitting("assigned_value", numbers) or fitting("target_value", numbers)
        rounds = fitting("round", roles.free())
        is_scored = any(hints_at(column.header, "z_score") for column in numbers)
        is_pt = rounds or (is_scored and fitting("participants", numbers))
        if not (roles["value"] and (roles["assigned_value"] or (assigned and is_pt))):
            return []
        roles.choose(
            "assigned_value", assigned, Message("which column holds the assigned value to compare results with?")
        )
        words = set(tokens(roles.columns["assigned_value"].header))
        for role in ("sd_pt", "participants"):
            found = fitting(role, roles.free(lambda one: one.is_number and "pct" not in tokens(one.header)))
            roles.give(role, sorted(found, key=lambda one: -len(words & set(tokens(one.header)))))
        roles.give("round", rounds)
        columns = roles.named(round="measured_at") | roles.named(round="name", sample="name") | self._exact("pt_rounds")
        route = {"kind": "pt_rounds", "columns": columns, "constants": {} if "round" in columns else {"round": "1"}}
        return [*self._without_words(), route]

    def _without_words(self) -> list[Route]:
        """Analytes whose results are all words, such as positive and negative."""
        analyte, value = self.roles["analyte"], self.roles.columns["value"]
        if not analyte:
            return []
        has_digit = value.text.str.contains(r"^\W*\d").any().alias("has_digit")
        worded = self.table.rows.group_by(analyte.text.alias("name"), maintain_order=True).agg(has_digit).drop_nulls()
        cells = worded.remove("has_digit")["name"].to_list()
        return [{"where": {analyte.name: cells}, "kind": "skip"}] if cells else []

    def _one_material(self) -> Route:
        roles = self.roles
        if (name := roles["name"]) and not name.is_number:
            return {"columns": {"material": name.name}}
        if roles["level"]:
            return {"constants": {"material": "Level"}}
        if label := self._label("material"):
            return {"columns": {"material": label}}
        text = Message(
            "nothing in it says what was measured. If every row is a result on one control material, what is its name?"
        )
        return self._name_or_column("material", text, Message("several materials"))

    def _name_or_column(self, key: str, text: str, several: str) -> Route:
        """Ask for a name that holds for every row. The answer can also be the header of a column of such names."""
        groups = self.roles.groupings()
        if groups:
            text = Message("{} If a column tells {} apart, give its header instead: {}", text, several, listed(groups))
        answer = self.roles.dialogue.ask(self.table.file, Question(key, text), _UNANSWERED)
        if header := meant_by(answer, [one.name for one in groups]):
            self.roles.give(key, [one for one in groups if one.name == header])
            return {"columns": {key: header}}
        self.is_for_one_file = True
        return {"constants": {key: answer}}

    def _ask(self, question: Question, meanwhile: str) -> str:
        self.is_for_one_file = True
        return self.roles.dialogue.ask(self.table.file, question, meanwhile)

    def _label(self, role: str, labels: list[Label] | None = None) -> str | None:
        """The cell above the table that gives this, for every row."""
        ranked = [(rank(label.word, role), label) for label in self.table.labels if grade(label.word, role) <= JUST]
        found = labels if labels is not None else [label for _, label in sorted(ranked)]
        self.is_anchored |= bool(found)
        return found[0].template if found else None

    def complete(self, routes: list[Route]) -> None:
        """Find an analyte, unit or date that no column gives: above the table, in the file's name, or by asking."""
        roles, table = self.roles, self.table
        for name in ("unit", "method", "matrix"):
            if name not in self.columns and (answer := roles.dialogue.said(table.file, name)):
                self.constants[name] = answer
        is_starred = bool(roles.family) or "*" in self.columns.get("value_1", "")
        has_analytes = "analyte" in self.columns or "wide" in self.results.keys or is_starred
        if not (has_analytes or all("analyte" in route.get("constants", {}) for route in routes)):
            self._one_analyte()
        self._unit()
        if all(route["kind"] != "interlab_results" for route in routes):
            self._date(roles["measured_at"], roles["time"], routes)
        certified = [label.word for label in table.labels if hints_at(label.word, "target_value")]
        if certified:
            self.router.remarks.append(
                Message(
                    '"{}", above the table, is not read. To use a certified value, deliver it with its '
                    "uncertainty as reference_materials.",
                    certified[0],
                )
            )

    def _unit(self) -> None:
        """Results without a unit can be used, but cannot be compared with those of another file."""
        if "unit" in (*self.columns, *self.constants) or any(has_unit(one.header) for one in self.results.columns):
            return
        units = [label for label in self.table.labels if is_any_unit(label.value)]
        is_one_unit = len({label.value for label in units}) == 1 or len(self.results.columns) == 1
        if unit := self._label("unit") or self._label("unit", units if is_one_unit else []):
            self.columns["unit"] = unit
        elif self.results.columns:
            self.router.remarks.append(Message("No unit was found. If the results have one, say --answer unit=UNIT."))

    def _one_analyte(self) -> None:
        answer = self.roles.dialogue.said(self.table.file, "analyte")
        stem = self.table.file.rpartition(".")[0].replace("_", " ").split()
        in_name = [f"{{file {at}}}" for at, word in enumerate(stem[:9], 1) if len(word) > 1 and known_as(word)]
        is_sure = len(in_name) == 1 and self.table.header_row and not self._may_hold_several_analytes(stem)
        in_sheet = "{sheet}" if known_as(self.table.sheet or "") else None
        if not answer and (found := self._label("analyte") or in_sheet or (in_name[0] if is_sure else None)):
            self.columns["analyte"] = found
        else:
            shown = listed(self.results.columns[:3] or [self.roles.columns["recovery_pct"]])
            text = Message("which analyte are these results of: {}?", shown)
            given = self._name_or_column("analyte", text, Message("several analytes"))
            self.columns |= given.get("columns", {})
            self.constants |= given.get("constants", {})

    def _may_hold_several_analytes(self, words: list[str]) -> bool:
        """The file's name holds another formula, or a column that is not read sorts its rows into a few groups."""
        formulas = [word for word in words if known_as(word) or re.fullmatch(r"(?:[A-Z][a-z]?\d?){1,3}\d", word)]
        return len(formulas) > 1 or any(1 < len(one.counts) <= one.n / 3 for one in self.roles.texts())

    def _date(self, date: Column | None, time: Column | None, routes: list[Route]) -> None:
        if date:
            self.columns["measured_at"] = f"{date.in_braces} {time.in_braces}" if time else date.name
            return
        labels = [one for one in self.table.labels if not hints_at(one.word, "other_date")]
        are_dates = look_like_dates(pl.Series([label.value for label in labels], dtype=pl.String))
        if label := self._label(
            "measured_at", [one for one, is_date in zip(labels, are_dates, strict=True) if is_date]
        ):
            self.columns["measured_at"] = label
            return
        text = Message("it has no dates. On what day was the last result measured, roughly? Write it like 2025-03-14.")
        answer = self._ask(Question("date", text), "2000-01-01")
        if (
            parse_dates(pl.Series("date", [answer]), Dialect(date_order="ymd"))[0]["moment"].has_nulls()
            or answer[4:5] != "-"
        ):
            raise UsageError(Message('"{}" is not a date. Write it like 2025-03-14.', answer))
        self.constants["measured_at"] = answer
        for route in (route for route in routes if route["kind"] == "control_results"):
            part = "column" if "run" in route.get("constants", {}) else "row"
            if part == "row":
                route["columns"] = {"run": "row {row}"} | route.get("columns", {})
            self.router.remarks.append(
                Message(
                    "Without dates, each {} counts as a run of its own, in the order of the file. Nothing shows that "
                    "the runs span several days, so U stays provisional.",
                    Word("row" if part == "row" else "column"),
                )
            )
