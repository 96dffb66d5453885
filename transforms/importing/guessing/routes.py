"""The routes of a description: one for each type of QC row that the table has, and can give in full."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from contracts.language import Message
from transforms.cells.units import is_recovery_unit
from transforms.cells.words import hints_at, type_of
from transforms.importing.guessing import names
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.partners import find_partner, partner_above
from transforms.importing.guessing.recognition import MOST_LEVELS
from transforms.importing.guessing.results import Results
from transforms.importing.guessing.roles import Roles
from transforms.importing.guessing.sorting import Sorting
from transforms.importing.guessing.steadiness import steady_series
from transforms.self_checks.remark import some

Route = dict[str, Any]


@dataclass
class Router:
    roles: Roles
    results: Results
    sorting: Sorting
    translate: dict[str, dict[str, str]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def routes(self) -> list[Route]:
        makers = {"control": self.controls, "blank": self._blanks, "spike": self.spikes, "duplicate": self._duplicates}
        found = [
            route for kind, make in makers.items() if self.sorting.cells[kind] for route in make(self._where(kind))
        ]
        for kind, pair in (("spike", self.spikes), ("duplicate", self._duplicates)):
            if marks := self.sorting.marks[kind]:
                found += pair({}, {side: own if own[1:] else own[0] for side, own in marks.items()})
        if self.sorting.cells["pt"]:
            found.append(self._skip(self._where("pt"), Message("PT samples"), Message("their assigned values")))
        if self.sorting.cells["skip"] and self.sorting.column:
            found.insert(0, {"where": {self.sorting.column.name: self.sorting.cells["skip"]}, "kind": "skip"})
        return found

    def _where(self, kind: str) -> dict[str, list[str]]:
        sorting = self.sorting
        assert sorting.column
        own = [cell for cell in sorting.cells[kind] if cell not in sorting.recurring]
        series = sorting.series if kind == "control" else {}
        numbered = {cell for cells in series.values() for cell in cells}
        exact = [*series, *(cell for cell in sorting.cells[kind] if cell in sorting.recurring and cell not in numbered)]
        return {sorting.column.name: [*names.patterns(own, sorting.others(kind)), *exact]}

    def _rows_of(self, kind: str) -> pl.Series:
        return self.sorting.rows_of(kind, self.roles.table)

    def _first_given(self, kind: str, *roles: str) -> Column | None:
        """Of the columns with these roles, the first that has figures on the rows of this type."""
        columns, rows = filter(None, map(self.roles.columns.get, roles)), self._rows_of(kind)
        return next((one for one in columns if self.roles.table.numbers(one).filter(rows).ne(0).any()), None)

    def _skip(self, where: dict[str, Any], what: str, lacking: str) -> Route:
        self.remarks.append(Message("The {} are skipped, as the file does not give {}.", what, lacking))
        return {"where": where, "kind": "skip"}

    def _percent_units(self, kind: str) -> list[str]:
        """The units under which a result is itself the recovery."""
        roles, table = self.roles, self.roles.table
        unit, value, recovery = roles["unit"], roles["value"], roles["recovery_pct"]
        if not (unit and value):
            return []
        units = table.rows.select(unit.text).to_series()
        found = [
            cell for cell in units.filter(self._rows_of(kind)).drop_nulls().unique().sort() if is_recovery_unit(cell)
        ]
        if recovery:
            same = (table.numbers(value) - table.numbers(recovery)).abs().filter(units == "%").drop_nulls() < 1
            found += ["%"] if len(same) and same.all() and (units.filter(self._rows_of(kind)) == "%").any() else []
        return found

    def _as_percent(self, where: dict[str, Any], kind: str) -> list[Route]:
        """Rows that give only a recovery: all of them, or those in a unit of percent."""
        roles, constants = self.roles, {"is_control": True} if kind == "control" else {}
        route = {"where": where, "kind": "recovery_runs", "constants": constants}
        if not self.results.columns:
            return [route | {"columns": roles.named(recovery_pct="recovery_pct", sample="name")}]
        unit, units = roles["unit"], self._percent_units(kind)
        columns = {"value": ""} | roles.named(recovery_pct="value", sample="name")
        return [route | {"where": where | {unit.name: units}, "columns": columns}] if unit and units else []

    def controls(self, where: dict[str, Any], material: Route | None = None) -> list[Route]:
        routes = self._as_percent(where, "control")
        if not self.results.columns:
            return routes
        if where and not self._has_results("control"):
            return [self._skip(where, Message("controls"), Message("their results"))]
        columns = self.roles.named(run="run", level="level") | ({} if self._is_batch() else self.roles.named(lot="lot"))
        if len(self.results.columns) == 1 and (target := self._first_given("control", "target_value", "added")):
            columns |= {"target_value": target.name}
            columns = ({"level": target.name} if self._has_few_targets(target) else {}) | columns
        route: Route = {"where": where, "kind": "control_results"} | (
            material
            or self._material("target_value" in columns, columns.get("level") == columns.get("target_value", ""))
        )
        return [*routes, route | {"columns": route.get("columns", {}) | columns}]

    def _has_results(self, kind: str) -> bool:
        """Whether any row of this type has a result, or a flag in its place."""
        columns = [*self.results.columns, *filter(None, [self.roles["qualifier"]])]
        rows = self.roles.table.rows.filter(self._rows_of(kind))
        return bool(rows.select(pl.any_horizontal(one.text.is_not_null() for one in columns).any()).item())

    def _is_batch(self) -> bool:
        """A "lot" that the samples have too is their batch, and not that of a control material."""
        lot, samples = self.roles["lot"], self.sorting.cells["sample"] + self.sorting.cells["unknown"]
        if not (lot and self.sorting.column):
            return False
        is_sample, cell = self.sorting.column.text.is_in(samples), lot.text
        shared = cell.filter(pl.lit(self._rows_of("control"))).is_in(cell.filter(is_sample).implode())
        return bool((self.roles.table.rows.select(shared.mean()).item() or 0) > MOSTLY)

    def _has_few_targets(self, target: Column) -> bool:
        """A target that changes with each batch, as for dry weight, is no level."""
        analyte = self.roles["analyte"]
        rows = self.roles.table.rows.filter(self._rows_of("control"))
        counts = rows.group_by(analyte.text if analyte else pl.lit(0)).agg(n=target.text.n_unique())
        is_named = self.roles["name"] and self._recur(self.roles["name"]) and self.sorting.column is self.roles["name"]
        return bool((counts["n"] <= MOST_LEVELS).all()) and not (is_named or self.roles["material"])

    def _recur(self, column: Column) -> bool:
        """Whether the controls' names come back, and so are those of materials."""
        analyte, date = self.roles["analyte"], self.roles["measured_at"]
        rows = self.roles.table.rows.filter(self._rows_of("control"))
        days = date.day if date else pl.lit(0)
        seen = pl.len() if rows.select(days.n_unique()).item() == 1 else days.n_unique()
        counts = rows.group_by(column.text.alias("name"), *([analyte.text.alias("analyte")] if analyte else [])).agg(
            seen=seen, n=pl.len()
        )
        return bool(counts.select(pl.col("n").filter(pl.col("seen") > 1).sum() > MOSTLY * pl.col("n").sum()).item())

    def _names_samples_too(self, name: Column) -> bool:
        """Whether controls and samples share these names, as with `plasma`. Such a name is no control material."""
        table = self.roles.table
        if not self.sorting.cells["sample"]:
            return False
        cells = table.rows.select(name.text).to_series()
        own, samples = (cells.filter(self._rows_of(kind)).drop_nulls() for kind in ("control", "sample"))
        return own.is_in(samples.unique().implode()).sum() > MOSTLY * len(own)

    def _by_patterns(self, column: Column, patterns: list[str]) -> Route:
        """The names that fit one pattern are one material."""
        self.translate["material"] = {one: one.replace("*", "").strip(" _-.") for one in patterns}
        return {"columns": {"material": column.name}}

    def _material(self, has_target: bool, is_told_by_target: bool) -> Route:
        """Where the controls' name comes from. Names that differ only by a serial number are made one."""
        column = self.sorting.column
        assert column
        if material := self.roles["material"]:
            return {
                "columns": {"material": material.name if material is column else f"{{{material.name}|{column.name}}}"}
            }
        name = self.roles["name"] or (None if has_target else column)
        if self.sorting.series:
            by_word = [cell for cell in self.sorting.cells["control"] if cell not in self.sorting.recurring]
            serial = [] if self._recur(column) else [one for one in names.materials(by_word) if "*" in one]
            return self._by_patterns(column, [*self.sorting.series, *serial])
        if column is not self.roles["type"] and column is not name:
            return {"columns": {"material": column.name}}
        if name and name is not column and not has_target and self._names_samples_too(name):
            return {"columns": {"material": column.name}}
        if name and self._recur(name) and (column is name or not has_target):
            return {"columns": {"material": name.name}}
        if column is name and is_told_by_target and not self.sorting.recurring:
            return {"constants": {"material": min(map(names.qc_word, self.sorting.cells["control"]), key=len)}}
        if column is name or (name and not has_target):
            assert name
            cells = self.roles.table.rows.filter(self._rows_of("control")).select(name.text).to_series().drop_nulls()
            materials = names.materials(cells.unique(maintain_order=True).to_list())
            date = self.roles["measured_at"]
            n_days = (
                self.roles.table.rows.filter(self._rows_of("control")).select(date.day.n_unique()).item() if date else 1
            )
            if column is name and n_days == 1 and not all(map(type_of, materials.values())):
                return self._by_patterns(name, self._numbered_materials(name))
            if column is name or (0 < len(materials) <= max(MOST_LEVELS, len(cells) / 2) and all(materials.values())):
                self.translate["material"] = {one: other for one, other in materials.items() if other and one != other}
                return {"columns": {"material": name.name}}
        if has_target:
            return {"constants": {"material": min(self.sorting.cells["control"], key=len).rstrip("0123456789 -_")}}
        return {"columns": {"material": column.name}}

    def _numbered_materials(self, name: Column) -> list[str]:
        """The patterns of names whose numbers count the injections of one material.

        Many results that agree show that. Three could still be levels that lie close together.
        """
        cells = self.sorting.cells["control"]
        series = steady_series(self.roles, self.results, name, cells)
        doubtful = [one for one, own in series.items() if len(own) <= 3]
        listed = some((some(series[one]) for one in doubtful), between="; ")
        text = Message("do these names count the measurements of one control material: {}?", listed)
        is_so = doubtful and self.roles.dialogue.is_yes(self.roles.table.file, "numbered", text)
        return [one for one in series if is_so or one not in doubtful]

    def _blanks(self, where: dict[str, Any]) -> list[Route]:
        unit, units = self.roles["unit"], self._percent_units("blank")
        unless = {unit.name: units} if unit and units else {}
        if (types := self.roles["type"]) and self.sorting.calibration:
            unless = {types.name: names.patterns(self.sorting.calibration, [])}
        route = {"where": where, "unless": unless, "kind": "control_results"}
        constants = {"material": "Blank", "target_value": 0}
        return (
            [route | {"constants": constants, "columns": self.roles.named(run="run")}] if self.results.columns else []
        )

    def spikes(self, where: dict[str, Any], pairs: Route | None = None) -> list[Route]:
        roles, routes = self.roles, [] if pairs else self._as_percent(where, "spike")
        if not self.results.columns:
            return routes
        amount = self._first_given("spike", "added", "target_value")
        columns = ({"added": amount.name} if amount else {}) | roles.named(recovery_pct="recovery_pct", sample="name")
        route = {"where": where, "kind": "recovery_runs", "columns": columns}
        marks = self.sorting.marks["spike"]
        marked = [*(f"*{word}" for word in marks.get("suffix", [])), *(f"{word}*" for word in marks.get("prefix", []))]
        where = where or {one.name: marked for one in [roles["name"]] if one and marked}
        has_recovery = self._first_given("spike", "recovery_pct")
        has_amount = amount and (amount is roles["added"] or not hints_at(amount.header, "spiked_total"))
        if len(self.results.columns) > 1 or not (has_amount or has_recovery):
            return [*routes, self._skip(where, Message("spikes"), Message("the amount added"))]
        if roles["native"]:
            return [*routes, route | {"where": where, "columns": columns | roles.named(native="native")}]
        if "added" in columns and (partner := find_partner(self.roles, self.sorting, "spike", pairs)):
            return [*routes, route | partner | {"columns": columns | partner["columns"]}]
        if has_recovery or not where:
            return [*routes, route | {"where": where}]
        return [*routes, self._skip(where, Message("spikes"), Message("what the sample held before"))]

    def _duplicates(self, where: dict[str, Any], pairs: Route | None = None) -> list[Route]:
        if self.results.columns and (partner := find_partner(self.roles, self.sorting, "duplicate", pairs)):
            return [{"where": where, "kind": "duplicate_pairs"} | partner]
        if self.roles["native"] and self.roles["value"]:
            columns = self.roles.named(value_1="native", value_2="value", qualifier_2="qualifier", sample="name")
            return [{"where": where, "kind": "duplicate_pairs", "columns": columns}]
        if self.results.columns and (partner := partner_above(self.roles, self.results, self.sorting)):
            return [{"where": where, "kind": "duplicate_pairs"} | partner]
        return [self._skip(where, Message("duplicates"), Message("their first results"))]
