"""The `incerta` command."""

import argparse
import atexit
import gc
import io
import os
import sys
import traceback
from importlib import import_module
from importlib.metadata import version
from keyword import iskeyword

from contracts.errors import RunError, UsageError
from contracts.language import ENGLISH, Language
from flows.operation.environment import prepare_own_process
from flows.output import progress
from warehouse.lab import Lab

COMMANDS = (
    "app",
    "demo",
    "init",
    "import",
    "run",
    "query",
    "check",
    "retract",
    "approve",
    "decide",
    "lookup",
    "annotate",
    "explain",
    "review",
    "round",
    "steps",
    "sampling",
    "serve",
    "deploy",
    "worker",
    "status",
    "replay",
    "backfill",
    "store",
    "validate",
    "simulate",
)
"""Each is a module of flows.commands with a docstring, `arguments(parser)` and `main(arguments)`."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="incerta",
        description="Measurement uncertainty from a laboratory's own QC data.",
        epilog="To see it work: incerta demo demo-lab",
    )
    parser.add_argument("--version", action="version", version=f"incerta {version('incerta')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"flows.commands.{name}{'_' * iskeyword(name)}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.arguments(command)
        command.set_defaults(main=module.main)
    return parser


def main(argv: list[str] | None = None) -> int:
    prepare_own_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    gc.set_threshold(100_000, 50)  # the libraries' imports make millions of objects, and none is garbage
    atexit.register(gc.freeze)  # nor need they be searched on the way out
    arguments = build_parser().parse_args(argv)
    try:
        return int(arguments.main(arguments))
    except (UsageError, RunError) as error:
        progress(f"incerta: {_language(arguments).message(error)}")
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        progress("incerta: interrupted. The last publication stands.")
        return 130
    except Exception as error:
        progress(f"incerta: {_explain(error)}")
        return 1


def _language(arguments: argparse.Namespace) -> Language:
    lab: Lab | None = getattr(arguments, "lab", None)
    return lab.language() if lab else ENGLISH


def _explain(error: Exception) -> str:
    import duckdb

    if isinstance(error, OSError | duckdb.IOException | duckdb.TransactionException | duckdb.FatalException):
        return f"{error}\nCheck the free disk space and the folder's permissions. The last publication stands."
    return f"an unexpected fault; please report it. The last publication stands.\n{traceback.format_exc()}"
