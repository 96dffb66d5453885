"""A note of the last run, beside the store. It can be read while a run holds the store, or when that is damaged."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim

from contracts.settings.operation import Schedule
from warehouse.durable import drafted
from warehouse.lab import Lab


@dataclass(frozen=True)
class LastRun:
    status: str
    """running, published, partial or failed."""
    started_at: str
    run_id: int | None = None
    message: str | None = None

    @property
    def started(self) -> datetime:
        return datetime.fromisoformat(self.started_at)


def _places(lab: Lab) -> tuple[Path, Path]:
    """Where the note is kept: in the warehouse, or in a second place while the warehouse cannot be written to."""
    return lab.warehouse / "last_run.json", lab.root / ".last_run.json"


def read_last_run(lab: Lab) -> LastRun | None:
    notes = []
    for path in reversed(_places(lab)):
        with suppress(OSError, ValueError, TypeError):
            note = LastRun(**json.loads(path.read_text(encoding="utf-8")))
            notes.append((note.started.timestamp(), note))
    return max(notes, key=lambda dated: dated[0])[1] if notes else None


def write_last_run(lab: Lab, run: LastRun) -> None:
    """On a full disk the note stays as it was: `running`, or soon overdue."""
    usual, spare = _places(lab)
    try:
        _write(usual, run)
    except OSError:
        with suppress(OSError):
            _write(spare, run)
    else:
        with suppress(OSError):
            spare.unlink(missing_ok=True)


def _write(path: Path, run: LastRun) -> None:
    with drafted(path) as draft:
        draft.write_text(json.dumps(asdict(run)), encoding="utf-8")


def zone_name(schedule: Schedule) -> str:
    from tzlocal import get_localzone_name

    return schedule.timezone or get_localzone_name() or "UTC"


def is_missed(last: LastRun | None, schedule: Schedule, grace: timedelta = timedelta()) -> bool:
    """Whether the schedule has come round since the last run started."""
    if last is None:
        return True
    due: datetime = next(CronSim(schedule.cron, last.started.astimezone(ZoneInfo(zone_name(schedule)))))
    return due + grace < datetime.now(UTC)
