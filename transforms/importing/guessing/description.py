"""From a table to the `[[sources]]` block that reads it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from contracts.errors import UsageError
from contracts.language import Message, Word, joined
from contracts.settings.reading import Dialect
from contracts.settings.sources import Route as RouteModel
from contracts.settings.sources import mappable
from transforms.cells.dates import look_like_dates, parse_dates
from transforms.cells.words import hints_at
from transforms.importing.analytes import known_as
from transforms.importing.guessing.across import routes_across, samples_across
from transforms.importing.guessing.answers import controls_in_other_columns, require_types_taken, skipped_by_answer
from transforms.importing.guessing.columns import Column, is_any_unit
from transforms.importing.guessing.families import for_each_group
from transforms.importing.guessing.field_duplicates import field_routes, lab_or_field, pair_routes
from transforms.importing.guessing.laboratories import STUDY, ask_for_laboratory, other_laboratories, study_routes
from transforms.importing.guessing.leftovers import (
    other_lines,
    other_than_samples,
    overlooked,
    rows_left,
    sort_the_rest,
    takes,
    within_controls,
)
from transforms.importing.guessing.levels import as_one_material, unread_target, with_levels
from transforms.importing.guessing.one_kind import (
    find_spike_figures,
    pt_routes,
    second_results,
    usual_columns,
    what_it_holds,
)
from transforms.importing.guessing.recognition import find_unit, recognise_columns
from transforms.importing.guessing.repeated import repeated_samples
from transforms.importing.guessing.results import Results, find_results
from transforms.importing.guessing.roles import JUST, MOST_LISTED, Roles, fitting, grade, has_unit, listed, rank
from transforms.importing.guessing.routes import Route, Router
from transforms.importing.guessing.side_columns import (
    confirmed_repeats,
    nominal_levels,
    routes_of_repeats,
    routes_of_runs,
    runs_across,
)
from transforms.importing.guessing.sorting import Sorting, ask_for_controls, sort_rows
from transforms.importing.guessing.steadiness import is_one_steady_material
from transforms.importing.guessing.table import Label, Table
from transforms.importing.guessing.targets import find_targets, unswapped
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
    draft.is_for_one_file = bool((samples or runs) and not roles["measured_at"])
    if samples:
        routes = routes_across(roles, samples, draft.router.remarks)
    elif own_laboratory == STUDY:
        routes, draft.is_for_one_file = study_routes(roles), True
    else:
        routes = draft.runs(runs) if runs else for_each_group(roles, draft.routes())
    results = draft.results
    require_types_taken(roles, routes)
    draft.complete(routes)
    if not (samples or runs or draft.constants.get("analyte") == _UNANSWERED):
        as_one_material(draft.router, routes)
        draft.router.remarks += unread_target(roles, routes)
        routes = with_levels(roles, results, routes, draft.router.translate.get("material", {}))
    skips = [*other_laboratories(roles, own_laboratory), *other_lines(roles, results, routes)]
    routes = [*skips, *skipped_by_answer(roles, routes), *routes]
    known = {name for route in routes if route["kind"] != "skip" for name in mappable(RouteModel(**_filled(route)))}
    source = {
        "header_row": table.header_row if not table.header_row or draft.is_anchored or table.names_row else None,
        "names_row": table.names_row,
        "units_in_headers": table.units_in_headers or _has_units_after_stars(results) or None,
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


def _has_units_after_stars(results: Results) -> bool:
    """`* Conc` fits `Cu Conc (ppm)` only in a description that allows for units."""
    return any("*" in text for text in results.named.values()) and any(has_unit(one.header) for one in results.columns)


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
        find_targets(roles, results)
        if true_results := unswapped(roles):
            results = self._read_instead(true_results)
            self.router.remarks += results.remarks
        holds = what_it_holds(roles, results)
        if holds == "pt":
            return pt_routes(roles)
        if holds == "duplicates":
            results = self._read_instead(second_results(roles, results))
        if results.are_pairs and (holds or not self._names_controls()):
            columns = roles.named(sample="name") | usual_columns(roles, "duplicate_pairs")
            return [*other_than_samples(self.router), *pair_routes(roles, results, columns)]
        if results.are_pairs:
            results.keys["across"] = [self.columns.pop(name) for name in results.named]
        if holds == "spikes":
            find_spike_figures(roles)
            return self.router.spikes({})
        if holds == "controls":
            return self.router.controls({}, self._one_material()) if results.columns else self._control_recoveries()
        self.router.sorting = sorting = sort_rows(roles, results)
        first = [*controls_in_other_columns(self.router), *field_routes(roles, results, sorting)]
        couples = confirmed_repeats(roles, results.columns) if "wide" in results.keys else []
        repeated = [*other_than_samples(self.router), *routes_of_repeats(roles, couples)] if couples else []
        if sorting.has_qc() or any(route["kind"] != "skip" for route in first):
            results.keys |= {"wide": [one.name for one in results.columns]} if couples else {}
            return [*self._marked_routes(first), *repeated]
        if couples:
            results.keys = {}
            return repeated
        return self._unmarked_routes()

    def _control_recoveries(self) -> list[Route]:
        """A recovery has no material, so a name that a person gives for it is kept as that of its sample."""
        (route,), roles = self.router.controls({}), self.roles
        if name := roles.dialogue.said(self.table.file, "material"):
            self.is_for_one_file = True
            route["columns"].pop("sample", None)
            route["constants"]["sample"] = name
        return [route]

    def _read_instead(self, results: Results) -> Results:
        self.columns = {name: text for name, text in self.columns.items() if name != "value"} | results.named
        self.results = self.router.results = results
        return results

    def _marked_routes(self, first: list[Route]) -> list[Route]:
        """By the column that sorts the rows, and then by the names of those that are left."""
        roles, router, sorting = self.roles, self.router, self.router.sorting
        routes = router.routes()
        at = bool(sorting.cells["skip"])  # after what a person said to skip
        routes[at:at] = [*first, *within_controls(router)]
        by_name = replace(router, sorting=sort_the_rest(roles, self.results, sorting)).routes()
        routes += lab_or_field(router, by_name)
        if all(route["kind"] == "skip" for route in routes):
            raise NoQcData(Message("all its QC rows would be skipped ({})", joined(" ", router.remarks)))
        if all(route["kind"] != "duplicate_pairs" for route in routes):
            routes += repeated_samples(router, rows_left(roles, sorting, routes))
        router.remarks += overlooked(roles, rows_left(roles, sorting, routes))
        return routes

    def _unmarked_routes(self) -> list[Route]:
        """Nothing marks a row as QC. Then either all are, or a person must name them."""
        roles, router, sorting = self.roles, self.router, self.router.sorting
        target = roles["target_value"]
        if roles["native"] or not self.results.columns or (target and hints_at(target.header, "added")):
            router.sorting = Sorting()
            return router.spikes({})
        samples = list(self.table.values(sorting.column)) if sorting.column else []
        if samples[1:] and (routes := repeated_samples(router, rows_left(roles, sorting, []))):
            return [*router.routes(), *routes]
        if not (samples[1:] and sorting.column) or sorting.column.is_number:
            router.sorting = Sorting()
            return router.controls({}, self._one_material())
        if not roles.maybe_controls and not self.table.is_one_of_several:
            if is_one_steady_material(roles, self.results) and not roles.dialogue.said(self.table.file, "controls"):
                router.sorting = Sorting()
                return router.controls({}, self._ask_for_material())
            ask_for_controls(roles, self.results, sorting, samples[:MOST_LISTED])
        if sorting.has_qc():
            return self._marked_routes([])
        raise NoQcData(
            Message(
                'no controls, duplicates, spikes or PT results were found in it: no value of "{}" names one. If some '
                "rows are QC, say which, as in --answer type.NAME=control. If all are, say what they are with "
                "--answer holds=controls, duplicates, spikes or pt",
                sorting.column.name,
            )
        )

    def runs(self, runs: list[Column]) -> list[Route]:
        self.roles.give(
            "target_value", fitting("target_value", self.roles.numbers(), JUST) or nominal_levels(self.roles, runs)
        )
        is_told_by_level = self.roles["target_value"] and not self.roles["name"]
        material = {"constants": {"material": "Level"}} if is_told_by_level else self._one_material()
        return routes_of_runs(self.roles, runs, material)

    def _names_controls(self) -> bool:
        name = self.roles["name"]
        is_long = len(self.results.columns) == 2 and "*" not in self.results.named["value_1"]
        return bool(name and is_long and grade(name.header, "material") <= JUST)

    def _one_material(self) -> Route:
        roles = self.roles
        if (name := roles["material"] or roles["name"]) and (roles["material"] or not name.is_number):
            return {"columns": {"material": name.name}}
        if roles["level"]:
            return {"constants": {"material": "Level"}}
        if label := self._label("material"):
            return {"columns": {"material": label}}
        return self._ask_for_material()

    def _ask_for_material(self) -> Route:
        text = Message(
            "nothing in it says what was measured. If every row is a result on one control material, what is its name?"
        )
        return self._name_or_column("material", text, Message("several materials"))

    def _name_or_column(self, key: str, text: str, several: str) -> Route:
        """Ask for a name that holds for every row. The answer can also be the header of a column of such names."""
        groups = self.roles.groupings()
        if groups:
            text = Message("{} If a column tells {} apart, give its header instead: {}", text, several, listed(groups))
        is_label = key == "material" and not groups  # then any name serves
        meanwhile = "Control" if is_label else _UNANSWERED
        answer = self.roles.dialogue.ask(self.table.file, Question(key, text), meanwhile, is_likely=is_label)
        labels = self.roles.free(lambda one: (one.is_text or len(one.counts) <= one.n / 2) and not has_unit(one.header))
        columns = [*groups, *labels, *filter(None, (self.roles["name"], self.roles["method"]))]
        if header := meant_by(answer, list(dict.fromkeys(one.name for one in columns))):
            self.roles.give(key, [one for one in columns if one.name == header])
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
        if not any(
            route["kind"] == "interlab_results" or "measured_at" in route.get("constants", {}) for route in routes
        ):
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
        is_taken = pl.any_horizontal(False, *(takes(self.roles, one) for one in routes if one["kind"] != "skip"))
        dates = self.table.rows.filter(is_taken).select(date.text).to_series() if date else pl.Series([])
        if date and (dates.is_empty() or dates.count()):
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
        if date:
            text = Message(
                'its QC rows have no dates in "{}". On what day was the last of them measured, roughly? Write it like '
                "2025-03-14.",
                date.name,
            )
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
