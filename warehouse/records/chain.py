"""What the entries of the chain add up to: the state that the store should be in."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from warehouse.chain.ledger import Entry, Facts


@dataclass
class Chain:
    last: Entry | None = None
    settings: Entry | None = None
    backfill: Entry | None = None
    starts: dict[int, Entry] = field(default_factory=dict)
    runs: dict[int, Entry] = field(default_factory=dict)
    resealed: dict[int, Facts] = field(default_factory=dict)
    """What a run stored, where a rebuild gave other rows than it had."""
    deliveries: dict[int, Facts] = field(default_factory=dict)
    retracted: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> "Chain":
        chain = cls()
        for entry in entries:
            chain.take(entry)
        return chain

    def take(self, entry: Entry) -> None:
        self.last, run_id = entry, entry.run_id or 0
        match entry.kind:
            case "settings":
                self.settings = entry
            case "backfill":
                self.backfill = entry
            case "start":
                self.starts[run_id] = entry
            case "run":
                self.runs[run_id] = entry
                self.deliveries |= {one["delivery_id"]: one for one in entry.facts["deliveries"]}
                self.retracted |= {one["delivery_id"] for one in entry.facts["deliveries"] if one["is_retracted"]}
            case "retraction":
                self.retracted |= set(entry.facts["deliveries"])
            case "undo_retraction":
                self.retracted -= set(entry.facts["deliveries"])
            case "restore" | "rebuild":
                self.resealed |= {int(run_id): stored for run_id, stored in entry.facts["resealed"].items()}

    def stored(self, run_id: int) -> Facts:
        """As `sealing.stored_by` gave it."""
        facts = self.resealed.get(run_id) or self.runs[run_id].facts
        return {name: facts[name] for name in ("ended", "read", "seals")}

    @property
    def unsealed(self) -> list[int]:
        return sorted(set(self.starts) - set(self.runs))
