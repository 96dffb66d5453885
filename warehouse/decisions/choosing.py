"""Which published result a person means. Several are listed, never guessed."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from contracts.errors import UsageError
from contracts.language import Message, Word
from transforms.cells.keys import name_key
from transforms.decisions.results import DATED_KINDS, Measurement
from warehouse.publication.reader import records
from warehouse.results.lookup import PublishedSeries

LISTED = 12
_OF_THE_DAY = """
SELECT *, row_number() OVER (ORDER BY added_run_id, file, sheet, row_number) AS row_id FROM "{kind}"
WHERE analyte = $analyte AND method = $method AND matrix = $matrix AND measured_at::DATE = $day ORDER BY row_id
"""


@dataclass(frozen=True)
class Choice:
    day: date
    at: datetime | None = None
    subject: str | None = None
    """The material, sample or round."""
    value: float | None = None
    """In the series' unit, to as many digits as are given."""
    kind: str | None = None
    result_id: str | None = None
    instrument: str | None = None
    text: str | None = None
    """The whole of its results, as `Measurement.text` gives them."""


class Candidate(NamedTuple):
    kind: str
    row: dict[str, Any]
    measurement: Measurement


def results_of_the_day(series: PublishedSeries, day: date) -> list[Candidate]:
    return [
        Candidate(kind, row, Measurement.of(kind, row))
        for kind in series.present(DATED_KINDS)
        for row in records(series.database, _OF_THE_DAY.format(kind=kind), series.names | {"day": day})
    ]


def choose(series: PublishedSeries, of_the_day: list[Candidate], choice: Choice) -> list[Candidate]:
    """The result that the person means. Results that nothing tells apart are returned together."""
    fitting = [
        one for one in of_the_day if _fits(one, choice) and choice.text in (None, one.measurement.text(series.unit))
    ]
    if choice.value is not None:
        exact = [one for one in fitting if any(float(f"{x:.12g}") == choice.value for x in _numbers(one))]
        fitting = exact or [one for one in fitting if any(_rounds_to(x, choice.value) for x in _numbers(one))]
    if not of_the_day:
        raise UsageError(Message("{} has no result on {}. Check the date.", series.title, choice.day))
    if not fitting:
        listed = _listed(of_the_day, series.unit)
        raise UsageError(Message("{} has no such result on {}. That day has:{}", series.title, choice.day, listed))
    if len({str(_traits(one, series.unit)) for one in fitting}) > 1:
        raise UsageError(
            Message(
                "{} has several such results on {}. Nothing was decided. Choose one with --material, --value, --kind, "
                "--result-id, --instrument, or a time in --date:{}", series.title, choice.day,
                _listed(fitting, series.unit),
            )
        )  # fmt: skip
    return fitting


def _fits(one: Candidate, choice: Choice) -> bool:
    row = one.measurement
    subjects = {name_key(part) for part in (row.subject, *row.subject.split(" / "))}
    return (
        choice.kind in (None, one.kind)
        and choice.at in (None, row.measured_at)
        and (choice.subject is None or name_key(choice.subject) in subjects)
        and choice.result_id in (None, row.result_id)
        and (choice.instrument is None or name_key(choice.instrument) == name_key(row.instrument))
    )


def _numbers(one: Candidate) -> list[float]:
    return [number for _, number in one.measurement.readings if number is not None]


def _rounds_to(number: float, typed: float) -> bool:
    last_place = min(int(Decimal(repr(typed)).normalize().as_tuple().exponent), 0)
    return bool(abs(number - typed) <= 0.5 * 10.0**last_place)


def _traits(one: Candidate, unit: str) -> list[Any]:
    row = one.measurement
    traits = [Word(one.kind), str(row.measured_at).removesuffix(" 00:00:00"), row.subject, row.text(unit)]
    return list(filter(None, [*traits, row.result_id, row.instrument]))


def _listed(candidates: list[Candidate], unit: str) -> Message:
    listed = Message("{}", "\n  …" if len(candidates) > LISTED else "")
    for one in reversed(candidates[:LISTED]):
        place = Message("{}, row {}", one.row["file"], one.row["row_number"])
        listed = Message("{}{} ({}){}", "\n  ", _traits(one, unit), place, listed)
    return listed
