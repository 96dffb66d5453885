"""Carry out the runs that such a Prefect server schedules.

It takes them from a work pool of the server at PREFECT_API_URL, until you stop it. See `incerta deploy`.
"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from flows.commands.options import add_pool


def arguments(parser: ArgumentParser) -> None:
    add_pool(parser)


def main(arguments: Namespace) -> int:
    from flows.operation import processes
    from flows.operation.prefect_setup import configure_for_server

    configure_for_server()
    processes.stop_on_signals()
    with (
        suppress(KeyboardInterrupt),
        processes.prefect_process(*processes.worker_arguments(arguments.pool, arguments.queue)) as worker,
    ):
        processes.watch({"worker": worker})
    return 0
