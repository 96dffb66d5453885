"""A simulated lab that random things happen to, night after night."""

import random
from contextlib import contextmanager, suppress
from datetime import date, datetime, time, timedelta

from contracts.errors import UsageError
from tests.support.labs import Bench
from warehouse.decisions import deciding, desk
from warehouse.decisions.approving import Terms, approve
from warehouse.decisions.choosing import Choice
from warehouse.publication.reader import records
from warehouse.results.lookup import find_series
from warehouse.retrospect import backfill
from warehouse.store import history, runs
from warehouse.store.opening import existing_store
from warehouse.store.retraction import retract

SERIES = ("Lead", "Copper", "Zinc", "Nitrate", "Arsenic", "Boron")
STRAYS = ("Leads", "Copper total", "Nitrates")
SAMPLING = '[[series]]\nanalyte = "Copper"\ninclude_sampling = true'
SETTINGS = (
    SAMPLING,
    '[[series]]\nanalyte = "Zinc"\ncoverage_factor = 3',
    '[[series]]\nanalyte = "Lead"\nunit = "µg/L"\nloq = 20',
    '[[series]]\nanalyte = "Boron"\nstale_after_days = 3\nprecision_window_months = 1',
    '[[series]]\nanalyte = "Tin"\ntarget_u_pct = 5',
    '[aliases.analyte]\nLeads = "Lead"',
    '[aliases.material]\nHigh = "Top"',
    '[defaults]\nlanguage = "fr"',
    "[publish]\nreport = false",
)


def set_today(monkeypatch, today):
    noon = datetime.combine(today, time(12))
    for module in (runs, desk):
        monkeypatch.setattr(module, "date", type("Date", (date,), {"today": staticmethod(lambda: today)}))
    monkeypatch.setattr(history, "datetime", type("Clock", (datetime,), {"now": staticmethod(lambda: noon)}))


class Story:
    def __init__(self, root, seed):
        self.bench, self.dice, self.today, self.as_of = Bench(root), random.Random(seed), date(2024, 4, 1), None
        self.files, self.settings, self.retracted = {}, set(), set()
        for analyte in SERIES:
            self.deliver("control_results", [row for ago in range(4, 70, 6) for row in self.controls(analyte, ago)])
        self.deliver("pt_rounds", [self.pt(analyte, 20 + 30 * n) for analyte in SERIES[:4] for n in range(6)])

    def result(self, level):
        return round(self.dice.gauss(level, 0.04 * level), 3)

    def row(self, analyte, ago, **more):
        return {"analyte": analyte, "unit": "mg/L", "measured_at": self.today - timedelta(days=ago), **more}

    def controls(self, analyte, ago, **more):
        return [
            self.row(analyte, ago, material=name, value=self.result(level), **more)
            for name, level in (("Low", 2), ("High", 20))
        ]

    def pt(self, analyte, ago, level=10):
        return self.row(analyte, ago, round=self.dice.randrange(10**6), value=self.result(level), assigned_value=10)

    def deliver(self, kind, rows):
        name = f"{kind}/{len(self.files)}.csv"
        self.files[name] = rows
        self.bench.put(name, rows)

    def any_series(self):
        return self.dice.choice(SERIES)

    def new_controls(self):
        more = self.dice.choice([{}, {}, {"operator": "AB"}, {"lot": "B"}, {"method": "other"}])
        self.deliver("control_results", self.controls(self.any_series(), self.dice.choice([0, 1, 1, -1, -4]), **more))

    def new_pt(self):
        self.deliver(
            "pt_rounds", [self.pt(self.any_series(), self.dice.choice([0, 1, 12]), self.dice.choice([10, 14]))]
        )

    def stray_pt(self):
        name = self.dice.choice(STRAYS)
        self.deliver("pt_rounds", [self.pt(name, 9 * n, level=6) for n in range(5)])

    def controls_for_a_stray(self):
        name = self.dice.choice(STRAYS)
        self.deliver("control_results", [row for ago in range(1, 9) for row in self.controls(name, ago)])

    def certificate(self):
        material = self.dice.choice(["High", "high.", "Low"])
        row = {"analyte": self.any_series(), "material": material, "certified_value": 20.2, "expanded_uncertainty": 0.4}
        self.deliver("reference_materials", [row])

    def pairs(self):
        analyte = self.any_series()
        rows = [self.row(analyte, n, value_1=self.result(5 + n), value_2=self.result(5 + n)) for n in range(9)]
        self.deliver("duplicate_pairs", rows)

    def field_duplicates(self):
        analyte, dated = self.dice.choice(["Copper", "Copper", self.any_series()]), self.dice.choice([True, False])
        rows = [
            self.row(analyte, n, target=f"Site {n}", sample=sample, value=self.result(5 + n))
            | ({} if dated else {"measured_at": ""})
            for n in range(self.dice.choice([3, 9]))
            for sample in "112"
        ]
        self.deliver("sampling_duplicates", rows)
        self.settings |= {SAMPLING} if self.dice.random() < 0.7 else set()
        self.bench.settings("\n".join(sorted(self.settings)))

    def wrong_unit(self):
        self.deliver("control_results", self.controls(self.any_series(), 2, unit=self.dice.choice(["mg/kg", "%"])))

    def correction(self):
        name = self.dice.choice([name for name, rows in self.files.items() if "value" in rows[0]])
        self.dice.choice(self.files[name]).update(self.dice.choice([{"value": 11}, {"excluded": "spilt"}]))
        self.bench.put(name, self.files[name])

    def deleted_row(self):
        name = self.dice.choice([name for name, rows in self.files.items() if len(rows) > 4])
        del self.files[name][2]
        self.bench.put(name, self.files[name])

    def retraction(self):
        with existing_store(self.bench.lab) as store:
            known = store.sql(
                "SELECT file, bool_and(is_retracted) FROM deliveries GROUP BY ALL ORDER BY ALL"
            ).fetchall()
            name, is_retracted = self.dice.choice(known)
            retract(self.bench.lab, store, name, all_versions=True, undo=is_retracted)

    def setting(self):
        self.settings ^= {self.dice.choice(SETTINGS)}
        self.bench.settings("\n".join(sorted(self.settings)))

    def budget(self):
        analyte, u = self.dice.choice([*SERIES, "Tin"]), self.dice.choice([0.5, 1])
        text = f'analyte = "{analyte}"\nmodel = "x"\ninputs.x = {{value = 10, u = {u}}}'
        self.bench.budget(self.dice.choice("abc"), self.dice.choice([text, text, text, "no series ="]))

    @contextmanager
    def at_the_desk(self):
        """What is refused, such as an approval after a change of settings, simply does not happen."""
        with suppress(UsageError), desk.open_desk(self.bench.lab, desk.Signature("a reason", "QM")) as at:
            yield at

    def any_published(self, at, table):
        rows = records(at.published, f"FROM {table} WHERE analyte IS NOT NULL ORDER BY ALL")
        row = self.dice.choice(rows)
        return row, find_series(at.published, row["analyte"], row["method"], row["matrix"])

    def approval(self):
        terms = Terms(None, self.dice.choice([None, 9, 60]), self.today + timedelta(days=2), True, True)
        with self.at_the_desk() as at:
            approve(at, self.dice.choice([None, [(self.any_series(), "", "")]]), terms)

    def verdict(self):
        with self.at_the_desk() as at:
            row, series = self.any_published(at, "control_results")
            choice = Choice(row["measured_at"].date(), subject=row["material"], value=row["value"])
            deciding.decide_on_result(at, self.dice.choice(["exclude", "keep"]), series, choice)

    def acknowledgement(self):
        with self.at_the_desk() as at:
            deciding.acknowledge(at, self.any_published(at, "findings")[0]["code"])

    def retirement(self):
        with self.at_the_desk() as at:
            deciding.retire(at, self.any_published(at, "uncertainty")[1])

    def second_thoughts(self):
        with self.at_the_desk() as at:
            deciding.undo(at, [self.dice.randint(1, len(at.register.decisions) or 1)])

    def time_passes(self):
        self.today += timedelta(days=self.dice.choice([3, 40, -2]))

    def cut_off(self):
        self.as_of = None if self.as_of else self.today - timedelta(days=10)

    def reconstruction(self):
        lab = self.bench.lab
        with existing_store(lab) as store:
            backfill(store, lab.settings(), lab.budget_texts(), self.today - timedelta(days=35), lambda _: None)

    def nothing(self):
        pass

    def nights(self, count):
        """Each kind of event comes once before any comes again. Yields the names of each night's."""
        common = [self.new_controls, self.new_pt, self.stray_pt, self.correction, self.setting, self.retraction]
        rare = [
            self.controls_for_a_stray, self.certificate, self.pairs, self.wrong_unit, self.deleted_row, self.budget,
            self.time_passes, self.cut_off, self.reconstruction, self.nothing, self.approval, self.approval,
            self.verdict, self.acknowledgement, self.retirement, self.second_thoughts, self.field_duplicates,
        ]  # fmt: skip
        deck = []
        for _ in range(count):
            self.today += timedelta(days=1)
            deck = deck or self.dice.sample([*common, *common, *rare], 2 * len(common) + len(rare))
            events = [deck.pop() for _ in range(min(len(deck), self.dice.choice([1, 2, 3, 4])))]
            for event in events:
                event()
            yield [event.__name__ for event in events]
