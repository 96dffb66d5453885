"""Every frame that passes between the steps of the statistics is as `transforms.frame_types` describes it."""

import inspect
import pkgutil
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import is_dataclass
from datetime import date, datetime
from functools import cache, cached_property
from importlib import import_module
from types import UnionType
from typing import Annotated, Union, get_args, get_origin, get_type_hints

import polars as pl
import pytest

import transforms
from tests.support import varied_lab
from tests.support.stores import opened
from transforms import frame_types
from transforms.approaches.candidate import Groundwork
from transforms.budget.evaluation import Budgets
from transforms.comparison.selection import Comparison
from transforms.decisions.register import Register
from transforms.doubts.doubt import Case
from transforms.estimation import Estimates
from transforms.frame_types.description import Frame, FramesByName
from transforms.frame_types.evidence import EVIDENCE
from transforms.frame_types.precision import PAIRS, RUN_MEANS
from transforms.frame_types.studies import UNFITTED_DESIGNS
from transforms.frame_types.tables import TABLES
from transforms.precision import duplicates
from transforms.precision.runs import AnalyticalRuns
from transforms.precision.ties import pair_ties
from transforms.qc_data.evidence import Moment
from transforms.studies.sampling_term import Sampling
from warehouse.stock import load
from warehouse.workbench import work_out

DESCRIPTIONS = {
    *(one for name in frame_types.__all__ if isinstance(one := get_args(getattr(frame_types, name))[1], Frame)),
    *EVIDENCE.frames.values(),
    *TABLES.frames.values(),
}
UNKNOWN = Frame("For a table that has no description: none of its columns is described.", "", ())


def has_type(dtype, column):
    if column.dtype == pl.Int64:
        return dtype.is_integer()
    return dtype == column.dtype or (column.dtype, dtype) == (pl.String, pl.Categorical)


def faults_of(frame, description, *, is_argument=False):
    """An argument may have more columns than its function needs, and may repeat its rows beside them."""
    schema, described = frame.schema, {one.name: one for one in (*description.columns, *description.optional)}
    yield from (f"{one.name} is missing" for one in description.columns if one.name not in schema)
    for name, dtype in schema.items():
        if name not in described:
            yield from [] if is_argument else [f"{name} is not described"]
        elif not has_type(dtype, described[name]):
            yield f"{name} has the type {dtype}"
        elif (choices := getattr(described[name], "choices", ())) and set(frame[name].unique()) - {*choices, None}:
            yield f"{name} has a value outside its choices"
    key = list(description.key)
    if key and not is_argument and set(key) <= set(schema) and frame.select(key).is_duplicated().any():
        yield "a key comes twice"


@cache
def hints_of(thing):
    return get_type_hints(thing, include_extras=True)


def described_frames(value, hint, place):
    """Each frame in a value, with its description and its place. Those in a record come with the field's name."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated and isinstance(value, pl.DataFrame):
        yield value, parts[1], place
    elif origin is Annotated and isinstance(parts[1], FramesByName) and value is not None:
        yield from ((frame, parts[1].frames.get(name, UNKNOWN), f"{place}[{name}]") for name, frame in value.items())
    elif origin in (Union, UnionType, Iterator):
        yield from described_frames(value, parts[0], place)
    elif origin is tuple and isinstance(value, tuple):
        for one, part in zip(value, parts, strict=False):
            yield from described_frames(one, part, place)
    elif is_record(hint) and isinstance(value, hint):
        for name, part in hints_of(hint).items():
            yield from described_frames(getattr(value, name), part, f"field {hint.__name__}.{name}")


def is_record(hint):
    return inspect.isclass(hint) and (is_dataclass(hint) or hasattr(hint, "_fields"))


def functions_in(owner, module):
    for thing in vars(owner).values():
        thing = thing.func if isinstance(thing, cached_property) else thing
        if getattr(thing, "__module__", None) == module:
            if inspect.isclass(thing):
                yield from functions_in(thing, module)
            elif inspect.isfunction(thing) and thing.__code__.co_filename.endswith(".py"):
                yield thing


MODULES = [import_module(one.name) for one in pkgutil.walk_packages(transforms.__path__, "transforms.")]
FUNCTIONS = {id(one.__code__): one for module in MODULES for one in functions_in(module, module.__name__)}


class Watch:
    """While it is on, checks what goes into and comes out of every function whose signature names a description."""

    def __init__(self):
        self.faults, self.columns_seen, self.checked, self.begun = set(), defaultdict(set), {}, set()

    def __enter__(self):
        threading.setprofile(self.on_event)
        sys.setprofile(self.on_event)
        return self

    def __exit__(self, *_):
        sys.setprofile(None)
        threading.setprofile(None)

    def on_event(self, call, event, returned):
        if event not in ("call", "return") or not (function := FUNCTIONS.get(id(call.f_code))):
            return
        if event == "return":
            values = {"return": returned}
        elif call in self.begun:  # a generator that goes on
            return
        else:
            values = call.f_locals
            if inspect.isgeneratorfunction(function):
                self.begun.add(call)
        for name, hint in hints_of(function).items():
            if name in values:
                place = f"{function.__module__}.{function.__qualname__}, {name}"
                for found in described_frames(values[name], hint, place):
                    self.check(*found, is_argument=event == "call" and found[2].startswith(place))

    def check(self, frame, description, place, is_argument):
        if (key := (id(frame), description, is_argument)) not in self.checked:
            self.checked[key] = frame  # kept, so that its id stays its own
            self.faults |= {f"{place}: {one}" for one in faults_of(frame, description, is_argument=is_argument)}
            if frame.height and not is_argument:
                columns = (*description.columns, *description.optional)
                self.columns_seen[description] |= {one for one in columns if one.name in frame}


@pytest.fixture(scope="module")
def watch(tmp_path_factory):
    """After an empty lab, a lab with every kind of input, and a lab on a log basis have been worked out."""
    watch = Watch()
    for fill in (lambda lab: lab, varied_lab.fill, varied_lab.fill_with_log_series):
        with opened(tmp_path_factory.mktemp("lab")) as depot:
            fill(depot).night()
            budgets = {file.name: file.read_text("utf-8") for file in depot.lab.budgets.glob("*.toml")}
            stock = load(depot.store, depot.lab.settings(), budgets, register=Register(decisions=[varied_lab.DECISION]))
            with watch:
                worked = work_out(depot.store, stock, Moment(date(2024, 3, 1)))
        assert pl.concat(worked.findings).filter(code="series_withheld")["message"].to_list() == []
    return watch


def test_the_frames_of_varied_labs_are_as_described(watch):
    assert not watch.faults, "\n".join(sorted(watch.faults))


def test_the_labs_fill_every_described_frame_and_column(watch):
    """But for two: coverage needs earlier publications, and designs hardly ever fail to converge."""
    filled = DESCRIPTIONS - {TABLES.frames["coverage"], UNFITTED_DESIGNS}
    assert {one.made_by for one in filled if not watch.columns_seen[one]} == set()
    seen = set().union(*watch.columns_seen.values())
    assert {(one.made_by, column.name) for one in filled for column in one.optional if column not in seen} == set()


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda pairs: pairs.with_columns(extra=1), "extra is not described"),
        (lambda pairs: pairs.drop("d_pct"), "d_pct is missing"),
        (lambda pairs: pairs.cast({"c": pl.Int64}), "c has the type Int64"),
        (lambda pairs: pairs.with_columns(row_id=1), "a key comes twice"),
        (lambda pairs: pairs.with_columns(conditions=pl.lit("odd")), "conditions has a value outside its choices"),
    ],
)
def test_a_spoilt_result_is_found(monkeypatch, spoil, fault):
    rows = pl.DataFrame(
        {"series_id": 0, "row_id": [1, 2], "conditions": "repeatability", "value_1": 10.0, "value_2": [9.0, 11.0]}
    ).with_columns(measured_at=datetime(2024, 1, 1), is_outlier=False, unused_reason=None)
    with Watch() as sound:
        duplicates.differences(rows)
    monkeypatch.setattr(pl.DataFrame, "sort", lambda pairs, *_: spoil(pairs))  # the function's last step
    with Watch() as spoilt:
        duplicates.differences(rows)
    assert (sound.faults, spoilt.faults) == (set(), {f"transforms.precision.duplicates.differences, return: {fault}"})


def test_a_wrong_argument_and_a_wrong_field_are_found():
    pairs, runs = pl.DataFrame(schema=PAIRS.schema), pl.DataFrame(schema=RUN_MEANS.schema).with_columns(extra=1)
    with Watch() as watch:
        pair_ties(pairs.drop("smallest").with_columns(extra=1))
    assert watch.faults == {"transforms.precision.ties.pair_ties, pairs: smallest is missing"}
    record = AnalyticalRuns(materials=None, charts=None, kept=runs)
    ((frame, description, place),) = described_frames(record, AnalyticalRuns, "")
    assert (place, *faults_of(frame, description)) == ("field AnalyticalRuns.kept", "extra is not described")


@pytest.mark.parametrize("record", [Groundwork, Case, Estimates, Comparison, AnalyticalRuns, Sampling, Budgets])
def test_no_field_of_a_record_is_an_undescribed_frame(record):
    bare = (pl.DataFrame, pl.DataFrame | None, dict[str, pl.DataFrame])
    assert [name for name, hint in hints_of(record).items() if hint in bare] == []


def test_each_description_is_whole_and_names_the_function_that_makes_it():
    for one in DESCRIPTIONS:
        assert callable(getattr(maker := pkgutil.resolve_name(f"transforms.{one.made_by}"), "func", maker))
        assert len(set(one.names)) == len(one.names), one.made_by
        assert set(one.key) <= set(one.names), one.made_by
        assert [column.name for column in (*one.columns, *one.optional) if not column.description] == []
