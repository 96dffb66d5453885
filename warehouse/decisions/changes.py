"""A change that a named person makes to the lab's files, such as to its settings."""

from collections.abc import Iterator
from contextlib import contextmanager

from warehouse.chain import ledger
from warehouse.database import transaction
from warehouse.lab import Lab
from warehouse.lock import locked_briefly
from warehouse.store.opening import open_store


@contextmanager
def changing(lab: Lab, person: str, subject: str, reason: str | None = None) -> Iterator[None]:
    """Make the change inside this. No run or other change overlaps with it, and `audit_trail` names the person."""
    with locked_briefly(lab), open_store(lab) as store:
        yield
        with transaction(store):
            ledger.add(store, "change", {"person": person}, subject=subject, reason=reason)
