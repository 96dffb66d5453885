"""Verify, back up, restore or rebuild the lab's records."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from flows.commands.options import add_lab, lab_folder
from flows.output import progress, say

if TYPE_CHECKING:
    from warehouse.records.replacing import Outcome
    from warehouse.records.verification import Verdict

PROBLEMS_SHOWN = 200


def arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, action: Callable[[Namespace], int]) -> ArgumentParser:
        own = actions.add_parser(name, help=action.__doc__, description=action.__doc__)
        own.set_defaults(action=action)
        add_lab(own)
        return own

    add("verify", _verify).add_argument(
        "--contains",
        metavar="SHA256",
        help="a checksum that an earlier verify printed; this shows that the records up to it were not rewritten",
    )
    add("backup", _backup).add_argument(
        "folder", metavar="DIR", type=lab_folder, help="a new folder, or an earlier backup to bring up to date"
    )
    add("restore", _restore).add_argument("folder", metavar="DIR", type=lab_folder, help="the folder of the backup")
    add("rebuild", _rebuild)


def main(arguments: Namespace) -> int:
    return int(arguments.action(arguments))


def _verify(arguments: Namespace) -> int:
    """Check that no record was altered or lost. If one was, name it and exit with 1."""
    from warehouse.records.verification import has_entry, verify
    from warehouse.store.opening import store_as_it_is

    with store_as_it_is(arguments.lab) as store:
        verdict = verify(arguments.lab, store)
        if arguments.contains is not None and not has_entry(store, arguments.contains.strip().lower()):
            verdict.problems.append(f"No entry has the checksum {arguments.contains}: the chain is not the one noted.")
    return _show_verdict(verdict)


def _backup(arguments: Namespace) -> int:
    """Verify the records, and copy them and the settings to a folder."""
    from warehouse.records.backups import back_up

    verdict, n_files = back_up(arguments.lab, arguments.folder)
    status = _show_verdict(verdict)
    say(f"Backed up{', with those faults,' * status} to {arguments.folder.root}. Files copied: {n_files:,}")
    return status


def _restore(arguments: Namespace) -> int:
    """Replace the lab's database with a backup, and add the later runs that can still be recovered."""
    from warehouse.records.replacing import restore

    return _show_outcome("restored", restore(arguments.lab, arguments.folder, progress))


def _rebuild(arguments: Namespace) -> int:
    """Make the lab's database again from the archived files and the journal of what was done."""
    from warehouse.records.replacing import rebuild

    return _show_outcome("rebuilt", rebuild(arguments.lab, progress))


def _show_verdict(verdict: "Verdict") -> int:
    chain, problems = verdict.chain, verdict.problems
    if problems:
        say(f"Altered or missing: {len(problems):,}", *(f"  {problem}" for problem in problems[:PROBLEMS_SHOWN]))
        if len(problems) > PROBLEMS_SHOWN:
            say(f"  and {len(problems) - PROBLEMS_SHOWN:,} more")
        say("To get the records back: incerta store restore DIR, or incerta store rebuild")
    else:
        say(f"The records are intact. Runs: {len(chain.runs):,}. Deliveries: {len(chain.deliveries):,}.")
        if chain.last:
            say(f"The chain ends at entry {chain.last.entry_id}, with the checksum {chain.last.sha256}")
            say("Note it elsewhere: a chain that was rewritten as a whole shows only against such a note (--contains).")
    for note in verdict.notes:
        say(note)
    return int(bool(problems))


def _show_outcome(done: str, outcome: "Outcome") -> int:
    say(f"The store is {done}.", *outcome.notes, *outcome.losses)
    if outcome.aside.exists():
        say(f"What it replaces is kept in {outcome.aside}")
    say(f"The next run will be run {outcome.last_run_id + 1}. To publish now: incerta run")
    return 3 if outcome.losses else 0
