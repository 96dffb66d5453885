"""What a person needs in order to record something: the lock, the store, the register and the publication."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from contracts.errors import UsageError
from contracts.language import Message
from contracts.settings import Settings
from transforms.decisions.register import Record, Register
from warehouse.chain import ledger
from warehouse.chain.register import read_register
from warehouse.database import Connection, scalar, transaction
from warehouse.lab import Lab
from warehouse.lock import locked_briefly
from warehouse.publication.reader import has_table, open_published
from warehouse.store.opening import open_store, require_store
from warehouse.store.release import recover

LONGEST_TEXT = 2_000


@dataclass(frozen=True)
class Signature:
    """Who, and why. Without a name it is the account's."""

    reason: str
    by: str | None = None

    def checked(self) -> "Signature":
        reason, by = (
            text.encode(errors="replace").decode().strip()
            for text in (self.reason, ledger.who()[0] or "" if self.by is None else self.by)
        )
        if not reason:
            raise UsageError(Message("the reason is empty. Say why in a few words."))
        if not by:
            raise UsageError(Message("the name is empty. Say who you are."))
        if max(len(reason), len(by)) > LONGEST_TEXT:
            raise UsageError(Message("a reason or a name can have {} characters at most. Shorten it.", LONGEST_TEXT))
        return replace(self, reason=reason, by=by)


@dataclass
class Desk:
    lab: Lab
    settings: Settings
    store: Connection
    register: Register
    published: Connection
    """The publication as it was when the person asked, even if a run has replaced it while they waited."""
    signature: Signature

    @property
    def run_id(self) -> int:
        """The last run of that publication."""
        return int(scalar(self.published, "SELECT max(run_id) FROM runs"))

    @contextmanager
    def recording(self) -> Iterator[None]:
        """A transaction for adding entries. Afterwards the register is read again, so that the next get new numbers."""
        with transaction(self.store):
            yield
        self.register = read_register(self.store, self.settings.aliases)

    def stamp(self, verb: str) -> Record:
        """When, by whom and why. A clock that has gone back does not put a record before an earlier one."""
        last = [
            (rows[-1][f"{name}_at"], rows[-1][f"{name}_on"])
            for name, rows in (("approved", self.register.approvals), ("decided", self.register.decisions))
            if rows
        ]
        account, machine = ledger.who()
        return {
            f"{verb}_at": max([ledger.utc_now(), *(at + ledger.TICK for at, _ in last)]),
            f"{verb}_on": max([date.today(), *(on for _, on in last)]),
            f"{verb}_by": self.signature.by,
            "reason": self.signature.reason,
            "account": account,
            "machine": machine,
        }


@contextmanager
def open_desk(lab: Lab, signature: Signature, on_waiting: Callable[[], None] = lambda: None) -> Iterator[Desk]:
    """Waits for a run that is in progress, after calling `on_waiting`."""
    signature, settings = signature.checked(), lab.settings()
    require_store(lab)
    with TemporaryDirectory() as folder, ExitStack() as held:
        seen = lab

        def keep_a_copy() -> None:
            nonlocal seen
            if lab.database.exists():  # to hold the file itself open would keep the run from replacing it on Windows
                seen = Lab(Path(folder))
                seen.published.mkdir()
                copyfile(lab.database, seen.database)
            on_waiting()

        held.enter_context(locked_briefly(lab, keep_a_copy))
        store = held.enter_context(open_store(lab))
        recover(lab, store)
        published = held.enter_context(open_published(seen))
        if not has_table(published, "decisions"):
            raise UsageError(Message("the publication is from an earlier Incerta. First make a new one: incerta run"))
        yield Desk(lab, settings, store, read_register(store, settings.aliases), published, signature)
